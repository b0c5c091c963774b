import java.net.InetAddress;
import java.net.NetworkInterface;
import java.util.Arrays;

/** Prints what isReachable does for each argument, which is "address interface ttl timeout" with "-" for no interface. */
public class Reachable {
  public static void main(String[] args) {
    Arrays.stream(args).map(Reachable::ask).forEachOrdered(System.out::println);
  }

  private static String ask(String question) {
    String[] words = question.split(" ");
    try {
      NetworkInterface netif = words[1].equals("-") ? null : NetworkInterface.getByName(words[1]);
      int ttl = Integer.parseInt(words[2]);
      int timeout = Integer.parseInt(words[3]);
      return String.valueOf(InetAddress.getByName(words[0]).isReachable(netif, ttl, timeout));
    } catch (Exception error) {
      return error instanceof IllegalArgumentException ? "illegal" : "throws";
    }
  }
}

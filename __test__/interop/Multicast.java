import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import java.net.StandardProtocolFamily;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.DatagramChannel;
import java.nio.channels.MembershipKey;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;

/** A DatagramChannel on eth0 that answers each line of its input with one line. Keys are known by number. */
public class Multicast {
  static final List<MembershipKey> keys = new ArrayList<>();
  static DatagramChannel channel;
  static NetworkInterface link;

  public static void main(String[] args) throws Exception {
    link = NetworkInterface.getByName("eth0");
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) {
      try {
        System.out.println(obey(line.split(" ")));
      } catch (Exception failure) {
        System.out.println(failure.getClass().getSimpleName());
      }
    }
  }

  static Object obey(String[] words) throws Exception {
    switch (words[0]) {
      case "open":
        keys.clear();
        channel = DatagramChannel.open(words[1].equals("4") ? StandardProtocolFamily.INET : StandardProtocolFamily.INET6);
        channel.setOption(StandardSocketOptions.IP_MULTICAST_IF, link);
        channel.bind(new InetSocketAddress(Integer.parseInt(words[2])));
        return "ok";
      case "close":
        channel.close();
        return "ok";
      case "join":
        InetAddress group = InetAddress.getByName(words[1]);
        MembershipKey key =
            words.length > 2 ? channel.join(group, link, InetAddress.getByName(words[2])) : channel.join(group, link);
        if (!keys.contains(key)) keys.add(key);
        return keys.indexOf(key) + " " + key;
      case "send":
        InetSocketAddress to = new InetSocketAddress(words[1], Integer.parseInt(words[2]));
        return channel.send(StandardCharsets.UTF_8.encode(words[3].repeat(Integer.parseInt(words[4]))), to);
      case "receive":
        ByteBuffer buffer = ByteBuffer.allocate(65536);
        InetSocketAddress from = (InetSocketAddress) channel.receive(buffer);
        return from.getAddress().getHostAddress() + " " + StandardCharsets.UTF_8.decode(buffer.flip());
      default:
        return onKey(words, keys.get(Integer.parseInt(words[1])));
    }
  }

  static boolean onKey(String[] words, MembershipKey key) throws Exception {
    if (words[0].equals("drop")) key.drop();
    if (words[0].equals("block")) key.block(InetAddress.getByName(words[2]));
    if (words[0].equals("unblock")) key.unblock(InetAddress.getByName(words[2]));
    return key.isValid();
  }
}

import java.io.*;
import java.net.*;
import java.util.*;

/** Prints what the JDK makes of each host on standard input, or of the interfaces. names.test.mjs does the same. */
public class Names {
  public static void main(String[] args) throws Exception {
    if (args[0].equals("interfaces")) {
      for (NetworkInterface each : Collections.list(NetworkInterface.getNetworkInterfaces())) print(each);
      return;
    }
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in, "UTF-8"));
    for (String host; (host = input.readLine()) != null; ) {
      try {
        StringJoiner line = new StringJoiner(" ");
        for (InetAddress each : InetAddress.getAllByName(host)) {
          line.add(args[0].equals("names") ? names(each) : describe(each));
        }
        System.out.println(line);
      } catch (UnknownHostException error) {
        System.out.println("unknown");
      }
    }
  }

  static String describe(InetAddress a) {
    String zone = a instanceof Inet6Address six
        ? join(six.getScopeId(), six.getScopedInterface(), six.isIPv4CompatibleAddress()) : "";
    return join(a, HexFormat.of().formatHex(a.getAddress()), a.hashCode(), zone, a.isAnyLocalAddress(),
        a.isLoopbackAddress(), a.isLinkLocalAddress(), a.isSiteLocalAddress(), a.isMulticastAddress(), a.isMCGlobal(),
        a.isMCNodeLocal(), a.isMCLinkLocal(), a.isMCSiteLocal(), a.isMCOrgLocal());
  }

  static String names(InetAddress a) {
    return join(a.toString(), a.getHostName(), a.getCanonicalHostName(), a.toString());
  }

  static void print(NetworkInterface n) throws Exception {
    byte[] mac = n.getHardwareAddress();
    Object[] addresses = n.getInterfaceAddresses().stream().map(a -> a + "#" + a.hashCode()).sorted().toArray();
    System.out.println(join(n, n.hashCode(), n.getIndex(), n.getMTU(), mac == null ? null : HexFormat.of().formatHex(mac),
        n.isUp(), n.isLoopback(), n.isPointToPoint(), n.isVirtual(), n.supportsMulticast(), n.getParent(), join(addresses)));
    for (NetworkInterface child : Collections.list(n.getSubInterfaces())) print(child);
  }

  static String join(Object... values) {
    return String.join(",", Arrays.stream(values).map(String::valueOf).toList());
  }
}

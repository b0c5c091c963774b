import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import java.net.StandardSocketOptions;
import java.nio.channels.DatagramChannel;
import java.util.Scanner;
import org.glassfish.grizzly.Buffer;
import org.glassfish.grizzly.filterchain.BaseFilter;
import org.glassfish.grizzly.filterchain.FilterChainBuilder;
import org.glassfish.grizzly.filterchain.FilterChainContext;
import org.glassfish.grizzly.filterchain.NextAction;
import org.glassfish.grizzly.filterchain.TransportFilter;
import org.glassfish.grizzly.memory.Buffers;
import org.glassfish.grizzly.nio.transport.UDPNIOTransportBuilder;
import org.glassfish.grizzly.strategies.SameThreadIOStrategy;

/**
 * A Grizzly connection on the port given, which prints each datagram that it reads as text. Each line of input is
 * `join GROUP [SOURCE]` or `send ADDRESS PORT TEXT...`, and is answered with `done`.
 */
final class GrizzlyPeer extends BaseFilter {
  public static void main(String[] arguments) throws Exception {
    var transport = UDPNIOTransportBuilder.newInstance()
        .setIOStrategy(SameThreadIOStrategy.getInstance())
        .setSelectorRunnersCount(1)
        .setProcessor(FilterChainBuilder.stateless().add(new TransportFilter()).add(new GrizzlyPeer()).build())
        .build();
    transport.start();
    var connection = transport.bind(new InetSocketAddress(Integer.parseInt(arguments[0])));
    var link = NetworkInterface.getByName("eth0");
    connection.setReadBufferSize(65_536);
    ((DatagramChannel) connection.getChannel())
        .setOption(StandardSocketOptions.SO_RCVBUF, 4 << 20)
        .setOption(StandardSocketOptions.IP_MULTICAST_IF, link)
        .setOption(StandardSocketOptions.IP_MULTICAST_LOOP, false);
    System.out.println("done");

    for (var input = new Scanner(System.in); input.hasNextLine(); System.out.println("done")) {
      var words = input.nextLine().split(" ");
      var address = InetAddress.getByName(words[1]);
      if (words[0].equals("join")) {
        connection.join(address, link, words.length > 2 ? InetAddress.getByName(words[2]) : null);
        continue;
      }
      var to = new InetSocketAddress(address, Integer.parseInt(words[2]));
      for (int index = 3; index < words.length; index++) {
        connection.write(to, Buffers.wrap(transport.getMemoryManager(), words[index]), null);
      }
    }
    transport.shutdownNow();
  }

  @Override
  public NextAction handleRead(FilterChainContext context) {
    System.out.println("read " + context.<Buffer>getMessage().toStringContent());
    return context.getStopAction();
  }
}

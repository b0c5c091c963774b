import java.net.InetSocketAddress;
import java.net.StandardSocketOptions;
import java.nio.channels.DatagramChannel;
import org.glassfish.grizzly.Buffer;
import org.glassfish.grizzly.filterchain.BaseFilter;
import org.glassfish.grizzly.filterchain.FilterChainBuilder;
import org.glassfish.grizzly.filterchain.FilterChainContext;
import org.glassfish.grizzly.filterchain.NextAction;
import org.glassfish.grizzly.filterchain.TransportFilter;
import org.glassfish.grizzly.nio.transport.UDPNIOTransportBuilder;
import org.glassfish.grizzly.strategies.SameThreadIOStrategy;

/** Grizzly with one selector thread that also runs the filter, so that no datagram is handed to a worker. */
final class Grizzly extends BaseFilter {
  public static void main(String[] arguments) throws Exception {
    var transport = UDPNIOTransportBuilder.newInstance()
        .setIOStrategy(SameThreadIOStrategy.getInstance())
        .setSelectorRunnersCount(1)
        .setProcessor(FilterChainBuilder.stateless().add(new TransportFilter()).add(new Grizzly()).build())
        .build();
    transport.start();
    var connection = transport.bind(new InetSocketAddress(Feed.PORT));
    // Grizzly has one setting for the kernel's buffer and for what it allocates to each read: keep the second small.
    connection.setReadBufferSize(Feed.SLOT);
    ((DatagramChannel) connection.getChannel()).setOption(StandardSocketOptions.SO_RCVBUF, Feed.BUFFER);
    connection.join(Feed.address("GROUP"), Feed.link(), Feed.address("SOURCE"));
    Feed.ready();
    Thread.currentThread().join();
  }

  @Override
  public NextAction handleRead(FilterChainContext context) {
    Buffer data = context.getMessage();
    int start = data.position();
    double sent = Feed.TIMED ? Double.longBitsToDouble(Long.reverseBytes(data.getLong(start + 8))) : 0;
    Feed.take(Integer.reverseBytes(data.getInt(start)), sent);
    data.tryDispose();
    return context.getStopAction();
  }
}

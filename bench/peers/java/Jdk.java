import java.net.InetSocketAddress;
import java.net.StandardProtocolFamily;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.DatagramChannel;

/** A blocking DatagramChannel that reads into one direct buffer: no selector, no copy and no garbage. */
final class Jdk {
  public static void main(String[] arguments) throws Exception {
    var channel = DatagramChannel.open(StandardProtocolFamily.INET);
    channel.setOption(StandardSocketOptions.SO_RCVBUF, Feed.BUFFER).bind(new InetSocketAddress(Feed.PORT));
    channel.join(Feed.address("GROUP"), Feed.link(), Feed.address("SOURCE"));
    var buffer = ByteBuffer.allocateDirect(Feed.SLOT).order(ByteOrder.LITTLE_ENDIAN);
    Feed.ready();
    while (true) {
      channel.receive(buffer.clear());
      Feed.take(buffer.getInt(0), Feed.TIMED ? buffer.getDouble(8) : 0);
    }
  }
}

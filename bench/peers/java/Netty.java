import io.netty.bootstrap.Bootstrap;
import io.netty.buffer.PooledByteBufAllocator;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelOption;
import io.netty.channel.FixedRecvByteBufAllocator;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.epoll.EpollChannelOption;
import io.netty.channel.epoll.EpollDatagramChannel;
import io.netty.channel.epoll.EpollIoHandler;
import io.netty.channel.socket.DatagramPacket;
import io.netty.channel.socket.SocketProtocolFamily;

/** Netty's epoll transport with recvmmsg, 64 datagrams a call, into pooled direct buffers, without safety checks. */
final class Netty extends ChannelInboundHandlerAdapter {
  public static void main(String[] arguments) throws Exception {
    System.setProperty("io.netty.leakDetection.level", "disabled");
    System.setProperty("io.netty.buffer.checkAccessible", "false");
    System.setProperty("io.netty.buffer.checkBounds", "false");
    System.setProperty("io.netty.noUnsafe", "false");
    var channel = (EpollDatagramChannel) new Bootstrap()
        .group(new MultiThreadIoEventLoopGroup(1, EpollIoHandler.newFactory()))
        .channelFactory(() -> new EpollDatagramChannel(SocketProtocolFamily.INET))
        .option(ChannelOption.SO_RCVBUF, Feed.BUFFER)
        .option(ChannelOption.ALLOCATOR, new PooledByteBufAllocator(true))
        .option(ChannelOption.RECVBUF_ALLOCATOR, new FixedRecvByteBufAllocator(64 * Feed.SLOT).maxMessagesPerRead(16))
        .option(EpollChannelOption.MAX_DATAGRAM_PAYLOAD_SIZE, Feed.SLOT)
        .handler(new Netty())
        .bind(Feed.PORT)
        .sync()
        .channel();
    channel.joinGroup(Feed.address("GROUP"), Feed.link(), Feed.address("SOURCE")).sync();
    Feed.ready();
  }

  @Override
  public void channelRead(ChannelHandlerContext context, Object message) {
    var data = ((DatagramPacket) message).content();
    int start = data.readerIndex();
    Feed.take(data.getIntLE(start), Feed.TIMED ? data.getDoubleLE(start + 8) : 0);
    data.release();
  }
}

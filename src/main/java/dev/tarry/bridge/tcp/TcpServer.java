package dev.tarry.bridge.tcp;

import dev.tarry.topics.StartupException;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.buffer.PooledByteBufAllocator;
import io.netty.channel.AdaptiveRecvByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoop;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.SocketChannel;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.net.InetSocketAddress;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;

/** The bound port and the event loop. Clients wait in the system's backlog until {@link #accept}. */
@SuppressWarnings("FutureReturnValueIgnored") // Nothing follows from how a close went.
public final class TcpServer implements AutoCloseable {
    private static final int BACKLOG = 8192;
    /** A connection that is held back keeps at most one read. */
    private static final int MAX_READ_BYTES = 16 << 10;

    private static final int READS_A_TURN = 4;

    private final EventLoopGroup group = new MultiThreadIoEventLoopGroup(
            1, new DefaultThreadFactory("tarry-bridge", true), NioIoHandler.newFactory());
    private final Channel server;
    private final InetSocketAddress address;
    private volatile Consumer<SocketChannel> acceptor = SocketChannel::close;

    public TcpServer(InetSocketAddress bind) {
        ChannelFuture bound = new ServerBootstrap()
                .group(group)
                .channel(NioServerSocketChannel.class)
                .option(ChannelOption.AUTO_READ, false)
                .option(ChannelOption.SO_BACKLOG, BACKLOG)
                .childOption(ChannelOption.ALLOW_HALF_CLOSURE, true)
                .childOption(ChannelOption.SO_KEEPALIVE, true)
                .childOption(ChannelOption.TCP_NODELAY, true)
                .childOption(ChannelOption.ALLOCATOR, PooledByteBufAllocator.DEFAULT)
                .childHandler(new ChannelInitializer<SocketChannel>() {
                    @Override
                    protected void initChannel(SocketChannel channel) {
                        channel.config()
                                .setRecvByteBufAllocator(new AdaptiveRecvByteBufAllocator(256, 1024, MAX_READ_BYTES)
                                        .maxMessagesPerRead(READS_A_TURN));
                        acceptor.accept(channel);
                    }
                })
                .bind(bind)
                .awaitUninterruptibly();
        if (!bound.isSuccess()) {
            close();
            throw new StartupException(
                    "The bridge cannot listen on " + bind.getHostString() + ":" + bind.getPort() + " ("
                            + bound.cause().getMessage() + "). Stop what uses that port, or set bridge.bind.",
                    bound.cause());
        }
        server = bound.channel();
        address = (InetSocketAddress) server.localAddress();
    }

    public InetSocketAddress address() {
        return address;
    }

    public EventLoop loop() {
        return group.next();
    }

    public void accept(Consumer<SocketChannel> admit) {
        acceptor = admit;
        server.config().setAutoRead(true);
    }

    public void stopAccepting() {
        server.close().awaitUninterruptibly(2, TimeUnit.SECONDS);
    }

    /** Closes every socket. */
    @Override
    public void close() {
        group.shutdownGracefully(0, 2, TimeUnit.SECONDS).awaitUninterruptibly(3, TimeUnit.SECONDS);
    }
}

package dev.tarry.http.server;

import dev.tarry.access.ServerTls;
import dev.tarry.config.FileDescriptorBudget;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.SocketChannel;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.handler.codec.http.HttpResponseEncoder;
import io.netty.handler.ssl.SslHandler;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.Optional;
import java.util.concurrent.TimeUnit;

/** The listening socket, its event loop, and the pipeline of each connection. */
public final class HttpServerBootstrap implements AutoCloseable {
    private static final long DEADLINE_CHECK_MS = 500;

    private final EventLoopGroup loop =
            new MultiThreadIoEventLoopGroup(1, new DefaultThreadFactory("tarry-http"), NioIoHandler.newFactory());
    private final FileDescriptorBudget.Port share;
    private final Channel socket;

    @SuppressWarnings("FutureReturnValueIgnored") // The check ends with the event loop.
    public HttpServerBootstrap(InetSocketAddress address, Optional<ServerTls> tls, Router router, HttpLimits limits)
            throws IOException {
        share = FileDescriptorBudget.ofProcess().openPort("the HTTP port " + address.getPort(), limits.connections());
        OpenConnections connections = new OpenConnections(limits, share::connections);
        ChannelFuture bound = new ServerBootstrap()
                .group(loop)
                .channel(NioServerSocketChannel.class)
                .childHandler(new ChannelInitializer<SocketChannel>() {
                    @Override
                    protected void initChannel(SocketChannel channel) {
                        accept(channel, tls, router, connections);
                    }
                })
                .bind(address)
                .awaitUninterruptibly();
        socket = bound.channel();
        if (!bound.isSuccess()) {
            close();
            throw new IOException(bound.cause().getMessage(), bound.cause());
        }
        loop.scheduleWithFixedDelay(
                connections::closeOverdue, DEADLINE_CHECK_MS, DEADLINE_CHECK_MS, TimeUnit.MILLISECONDS);
    }

    public InetSocketAddress address() {
        return (InetSocketAddress) socket.localAddress();
    }

    @Override
    public void close() {
        loop.shutdownGracefully(0, 2, TimeUnit.SECONDS).awaitUninterruptibly();
        share.close();
    }

    private static void accept(
            SocketChannel channel, Optional<ServerTls> tls, Router router, OpenConnections connections) {
        tls.ifPresent(own -> channel.pipeline().addLast(new SslHandler(own.newEngine())));
        PausingRequestDecoder decoder = new PausingRequestDecoder();
        HttpChannelHandler connection = new HttpChannelHandler(channel, decoder, router, connections);
        channel.pipeline().addLast(decoder, new HttpResponseEncoder(), connection);
        connections.add(connection);
    }
}

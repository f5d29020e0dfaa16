package dev.tarry.bridge.tcp;

import dev.tarry.access.AllowedHosts;
import dev.tarry.bridge.common.BridgeContext;
import dev.tarry.bridge.common.LogRateLimiter;
import dev.tarry.bridge.common.MonotonicClock;
import dev.tarry.bridge.kafka.RetryPublisher;
import dev.tarry.config.Keys;
import dev.tarry.schedule.ErrorCode;
import dev.tarry.schedule.Refusal;
import io.netty.buffer.Unpooled;
import io.netty.channel.socket.SocketChannel;
import io.netty.handler.ssl.SslHandler;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLEngine;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Lets connections in or turns them away, and keeps those that are in. For the event loop only, but for the counts. */
@SuppressWarnings("FutureReturnValueIgnored") // Nothing follows from how a close went.
public final class ConnectionAcceptor {
    private static final Logger LOG = LoggerFactory.getLogger(ConnectionAcceptor.class);

    /** @param handshakes runs the costly part of TLS, away from the event loop */
    public record Access(AllowedHosts hosts, Optional<SSLContext> tls, Executor handshakes) {}

    private final BridgeContext bridge;
    private final ConnectionSettings connectionSettings;
    private final Access access;
    private final DeliveryBalancer balancer;
    private final RetryPublisher retryPublisher;
    private final int maxConnections;
    private final Set<ClientChannelHandler> connections = new HashSet<>();
    private final LogRateLimiter warnings = new LogRateLimiter();
    private volatile int count;
    private volatile int inFlight;

    public ConnectionAcceptor(
            BridgeContext bridge, Access access, DeliveryBalancer balancer, RetryPublisher retryPublisher) {
        this.bridge = bridge;
        this.connectionSettings = ConnectionSettings.of(bridge.settings());
        this.access = access;
        this.balancer = balancer;
        this.retryPublisher = retryPublisher;
        maxConnections = bridge.settings().get(Keys.BRIDGE_MAX_CONNECTIONS);
    }

    public void admit(SocketChannel channel) {
        if (!access.hosts().allows(channel.remoteAddress().getAddress())) {
            String host = channel.remoteAddress().getAddress().getHostAddress();
            turnAway(channel, ErrorCode.FORBIDDEN, host + " may not connect; add it to bridge.allowed.hosts");
            return;
        }
        if (count >= maxConnections) {
            turnAway(
                    channel,
                    ErrorCode.UNAVAILABLE,
                    "this bridge has " + count + " connections; try again, or raise bridge.max.connections");
            return;
        }
        access.tls().ifPresent(context -> {
            SSLEngine engine = context.createSSLEngine();
            engine.setUseClientMode(false);
            channel.pipeline().addLast(new SslHandler(engine, access.handshakes()));
        });
        ClientChannelHandler connection =
                new ClientChannelHandler(channel, bridge, connectionSettings, balancer, retryPublisher);
        channel.pipeline().addLast(connection);
        connections.add(connection);
        count = connections.size();
        channel.closeFuture().addListener(closed -> {
            connections.remove(connection);
            count = connections.size();
        });
    }

    public void tick() {
        long nowMs = MonotonicClock.nowMs();
        forEach(connection -> connection.tick(nowMs));
        countInFlight();
    }

    public void countInFlight() {
        inFlight = connections.stream().mapToInt(ClientChannelHandler::inFlight).sum();
    }

    /** The action may close the connection. */
    public void forEach(Consumer<ClientChannelHandler> action) {
        List.copyOf(connections).forEach(action);
    }

    public int count() {
        return count;
    }

    /** As of the last tick. */
    public int inFlight() {
        return inFlight;
    }

    private void turnAway(SocketChannel channel, ErrorCode code, String why) {
        bridge.metrics().refusedConnections.increment();
        if (warnings.allows()) {
            LOG.warn("Refused a connection: {}", why);
        }
        if (access.tls().isEmpty()) {
            channel.writeAndFlush(
                    Unpooled.wrappedBuffer(ReplyEncoder.error(new Refusal(code, why), null), new byte[] {'\n'}));
        }
        channel.close();
    }
}

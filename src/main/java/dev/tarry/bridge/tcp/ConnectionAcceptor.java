package dev.tarry.bridge.tcp;

import dev.tarry.access.BridgeAllowedHosts;
import dev.tarry.access.ServerTls;
import dev.tarry.bridge.common.BridgeMetrics;
import dev.tarry.config.FileDescriptorBudget;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.loop.LogRateLimiter;
import dev.tarry.loop.MonotonicClock;
import io.netty.buffer.Unpooled;
import io.netty.channel.socket.SocketChannel;
import io.netty.handler.ssl.SslHandler;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Accepts or refuses new connections, and keeps the open ones. For the event loop only, except the counts. */
@SuppressWarnings("FutureReturnValueIgnored") // Nothing follows from how a close went.
public final class ConnectionAcceptor {
    private static final Logger LOG = LoggerFactory.getLogger(ConnectionAcceptor.class);

    /** @param handshakes runs the costly part of TLS, away from the event loop */
    public record Access(BridgeAllowedHosts hosts, Optional<ServerTls> tls, Executor handshakes) {}

    private final Access access;
    private final FileDescriptorBudget.Port share;
    private final ClientHandlerFactory handlers;
    private final BridgeMetrics metrics;
    private final Set<ClientChannelHandler> connections = new HashSet<>();

    /** Those that may have a timeout running. With thousands of idle connections, a tick need not visit them all. */
    private final Set<ClientChannelHandler> busy = new HashSet<>();

    /** Oldest first. Those that have since presented a token are removed when one is looked for. */
    private final Set<ClientChannelHandler> anonymous = new LinkedHashSet<>();

    private final LogRateLimiter warnings = new LogRateLimiter();
    private volatile int count;
    private volatile int inFlight;

    public ConnectionAcceptor(
            Access access, FileDescriptorBudget.Port share, ClientHandlerFactory handlers, BridgeMetrics metrics) {
        this.access = access;
        this.share = share;
        this.handlers = handlers;
        this.metrics = metrics;
    }

    public void admit(SocketChannel channel) {
        if (!access.hosts().allows(channel.remoteAddress().getAddress())) {
            String host = channel.remoteAddress().getAddress().getHostAddress();
            refuse(channel, ErrorCode.FORBIDDEN, host + " may not connect; add it to bridge.allowed.hosts");
            return;
        }
        if (count >= share.connections() && !closeOldestAnonymous()) {
            refuse(
                    channel,
                    ErrorCode.UNAVAILABLE,
                    "this bridge has " + count + " connections; try again, or raise " + limitName());
            return;
        }
        access.tls().ifPresent(own -> channel.pipeline().addLast(new SslHandler(own.newEngine(), access.handshakes())));
        ClientChannelHandler connection = handlers.create(channel);
        connection.whenBusy(() -> busy.add(connection));
        channel.pipeline().addLast(connection);
        connections.add(connection);
        if (connection.isAnonymous()) {
            anonymous.add(connection);
        }
        count = connections.size();
        channel.closeFuture().addListener(closed -> {
            connections.remove(connection);
            anonymous.remove(connection);
            count = connections.size();
        });
    }

    public void tick() {
        long nowMs = MonotonicClock.nowMs();
        busy.removeIf(connection -> connection.isIdle() || !connections.contains(connection));
        List.copyOf(busy).forEach(connection -> connection.tick(nowMs));
        countInFlight();
    }

    public void countInFlight() {
        inFlight = busy.stream().mapToInt(ClientChannelHandler::inFlight).sum();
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

    /** Makes room at the limit, so that connections without a token cannot keep out those that have one. */
    private boolean closeOldestAnonymous() {
        while (!anonymous.isEmpty()) {
            ClientChannelHandler oldest = anonymous.iterator().next();
            anonymous.remove(oldest);
            if (oldest.isAnonymous()) {
                countRefusal(limitName() + " is reached, so the oldest connection without a token was closed");
                oldest.close();
                return true;
            }
        }
        return false;
    }

    private String limitName() {
        return share.isLowered() ? "the bridge's limit on open files (ulimit -n)" : "bridge.max.connections";
    }

    private void countRefusal(String why) {
        metrics.refusedConnections.increment();
        if (warnings.allows()) {
            LOG.warn("Refused a connection: {}", why);
        }
    }

    private void refuse(SocketChannel channel, ErrorCode code, String why) {
        countRefusal(why);
        if (access.tls().isEmpty()) {
            channel.writeAndFlush(
                    Unpooled.wrappedBuffer(ReplyEncoder.error(new Refusal(code, why), null), new byte[] {'\n'}));
        }
        channel.close();
    }
}

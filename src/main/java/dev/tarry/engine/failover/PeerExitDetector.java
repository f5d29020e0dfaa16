package dev.tarry.engine.failover;

import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;
import java.nio.channels.UnresolvedAddressException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.common.utils.Utils;
import org.apache.kafka.streams.state.HostInfo;
import org.jspecify.annotations.Nullable;

/**
 * Notices at once when another engine's process ends, long before its group session does. It keeps an idle connection to
 * each one's advertised HTTP port, and sends nothing. An engine is lost if that closes and a new one is refused.
 *
 * <p>This is only a hint. An engine that has no port, is frozen or has lost its machine is never reported. For one thread.
 */
final class PeerExitDetector implements AutoCloseable {
    private static final int CONNECT_TIMEOUT_MS = 200;
    private static final long CONNECT_AGAIN_NANOS = TimeUnit.SECONDS.toNanos(2);
    private static final long REPORT_NANOS = TimeUnit.SECONDS.toNanos(3);

    private final Map<HostInfo, Peer> peers = new HashMap<>();
    private final ByteBuffer discarded = ByteBuffer.allocate(1_024);

    private static final class Peer {
        @Nullable
        SocketChannel channel;

        long connectAtNanos = System.nanoTime();
        long reportUntilNanos = connectAtNanos;
    }

    /** The partitions of those engines that were lost in the last few seconds. */
    Set<Integer> lostPartitions(Map<HostInfo, Set<Integer>> partitionsByPeer) {
        peers.entrySet().removeIf(peer -> {
            boolean gone = !partitionsByPeer.containsKey(peer.getKey());
            if (gone) {
                disconnect(peer.getValue());
            }
            return gone;
        });
        Set<Integer> lost = new HashSet<>();
        partitionsByPeer.forEach((host, partitions) -> {
            if (isLost(host, peers.computeIfAbsent(host, key -> new Peer()))) {
                lost.addAll(partitions);
            }
        });
        return lost;
    }

    @Override
    public void close() {
        peers.values().forEach(PeerExitDetector::disconnect);
    }

    private boolean isLost(HostInfo host, Peer peer) {
        SocketChannel channel = peer.channel;
        if (channel != null ? isClosed(channel) : System.nanoTime() - peer.connectAtNanos >= 0) {
            disconnect(peer);
            peer.channel = connect(host);
            peer.connectAtNanos = System.nanoTime() + CONNECT_AGAIN_NANOS;
            if (channel != null && peer.channel == null) {
                peer.reportUntilNanos = System.nanoTime() + REPORT_NANOS;
            }
        }
        return peer.channel == null && System.nanoTime() - peer.reportUntilNanos < 0;
    }

    private boolean isClosed(SocketChannel channel) {
        try {
            return channel.read(discarded.clear()) < 0;
        } catch (IOException reset) {
            return true;
        }
    }

    private static @Nullable SocketChannel connect(HostInfo host) {
        SocketChannel channel = null;
        try {
            channel = SocketChannel.open();
            channel.socket().connect(new InetSocketAddress(host.host(), host.port()), CONNECT_TIMEOUT_MS);
            channel.configureBlocking(false);
            return channel;
        } catch (IOException | UnresolvedAddressException unreachable) {
            Utils.closeQuietly(channel, "a connection to another engine");
            return null;
        }
    }

    private static void disconnect(Peer peer) {
        Utils.closeQuietly(peer.channel, "a connection to another engine");
        peer.channel = null;
    }
}

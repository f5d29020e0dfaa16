package dev.tarry.engine.failover;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.fixtures.Scratch;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.Map;
import java.util.Set;
import org.apache.kafka.streams.state.HostInfo;
import org.junit.jupiter.api.Test;

class PeerExitDetectorTest {
    private final int port = Scratch.port();
    private final Map<HostInfo, Set<Integer>> peer = Map.of(new HostInfo("127.0.0.1", port), Set.of(3));

    @Test
    void anEngineThatNeverHadAPortIsNotReported() {
        try (PeerExitDetector peers = new PeerExitDetector()) {
            assertThat(peers.lostPartitions(peer)).isEmpty();
        }
    }

    @Test
    void anEngineIsLostWhenItsPortClosesButNotWhenItOnlyClosesAnIdleConnection() throws IOException {
        try (PeerExitDetector peers = new PeerExitDetector()) {
            try (ServerSocket server = new ServerSocket(port, 5, InetAddress.getLoopbackAddress())) {
                server.setSoTimeout(50);
                assertThat(peers.lostPartitions(peer)).isEmpty();
                server.accept().close();
                Socket second = await().ignoreExceptionsInstanceOf(IOException.class)
                        .until(
                                () -> {
                                    assertThat(peers.lostPartitions(peer)).isEmpty();
                                    return server.accept();
                                },
                                Socket::isConnected);
                second.close();
            }
            await().until(() -> peers.lostPartitions(peer).equals(Set.of(3)));
        }
    }
}

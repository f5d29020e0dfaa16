package dev.tarry.bridge.kafka;

import static org.assertj.core.api.Assertions.assertThat;

import java.net.InetSocketAddress;
import org.junit.jupiter.api.Test;

class BridgeIdTest {
    private static final InetSocketAddress BIND = new InetSocketAddress("0.0.0.0", 7000);

    @Test
    void aRestartSucceedsABridgeButAnotherContainerWithItsHostNameAndPortDoesNot() {
        String first = BridgeId.at("tarry", "net:[1]", BIND).instanceId();

        assertThat(BridgeId.at("tarry", "net:[1]", BIND).succeeds(first)).isTrue();
        assertThat(BridgeId.at("tarry", "net:[2]", BIND).succeeds(first)).isFalse();
    }
}

package dev.tarry.bridge.tcp;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.bridge.common.ByteBudget;
import org.junit.jupiter.api.Test;

class ClientSharesTest {
    private final ByteBudget bridge = new ByteBudget(8000);
    private final ClientMemoryLimits shares = new ClientMemoryLimits(bridge, true, 100);

    @Test
    void theConnectionsOfOneTokenShareHalfOfTheBudget() {
        withToken("a").take(4000);

        assertThat(withToken("a").isShareUsedUp()).isTrue();
        assertThat(withToken("b").free()).isEqualTo(4000);
    }

    @Test
    void whatAConnectionHoldsMovesWithItToItsTokensShare() {
        ConnectionBudget connection = shares.newConnection();
        connection.take(600);
        assertThat(shares.newConnection().free()).isEqualTo(400);

        connection.moveTo(shares.of("a"));
        assertThat(shares.newConnection().free()).isEqualTo(1000);
        assertThat(shares.of("a").used()).isEqualTo(600);

        connection.release(600);
        assertThat(shares.of("a").used()).isZero();
        assertThat(bridge.used()).isZero();
    }

    private ConnectionBudget withToken(String token) {
        ConnectionBudget connection = shares.newConnection();
        connection.moveTo(shares.of(token));
        return connection;
    }
}

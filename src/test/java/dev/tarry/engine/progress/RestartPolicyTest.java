package dev.tarry.engine.progress;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.loop.MovedClock;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;

class RestartPolicyTest {
    private static final Stall UNEXPLAINED = new Stall("nothing fires", null);

    private final MovedClock clock = new MovedClock();
    private @Nullable String kafkaFault;
    private final RestartPolicy policy = new RestartPolicy(clock, () -> kafkaFault);

    @Test
    void anUnexplainedStallGetsTwoRestartsAndThenTheEngineIsNotLive() {
        assertThat(restartsIn(75, UNEXPLAINED)).isZero();
        assertThat(policy.describeStall()).isEqualTo("nothing fires");
        for (int restart = 1; restart <= 2; restart++) {
            assertThat(restartsIn(1, UNEXPLAINED)).isOne();
            assertThat(policy.needsProcessRestart()).isFalse();
            // A new run of Streams is not yet seen to be stalled.
            restartsIn(20, null);
            assertThat(restartsIn(75, UNEXPLAINED)).isZero();
        }
        restartsIn(1, UNEXPLAINED);
        assertThat(policy.needsProcessRestart()).isTrue();

        restartsIn(1, null);
        assertThat(policy.needsProcessRestart()).isFalse();
        assertThat(policy.describeStall()).isNull();
    }

    @Test
    void stallsThatARestartMendsNeverAddUp() {
        for (int i = 0; i < 5; i++) {
            assertThat(restartsIn(76, UNEXPLAINED)).isOne();
            assertThat(policy.needsProcessRestart()).isFalse();
            restartsIn(60, null);
        }
    }

    @Test
    void aStallWithAnOutsideCauseIsOnlyReported() {
        assertThat(restartsIn(3_600, new Stall("nothing fires", "the disk is full")))
                .isZero();
        assertThat(policy.describeStall()).isEqualTo("nothing fires; the disk is full");
        assertThat(policy.needsProcessRestart()).isFalse();
    }

    @Test
    void whileANewClientCannotUseKafkaEitherTheEngineStaysLive() {
        kafkaFault = "no broker answers";
        assertThat(restartsIn(3_601, UNEXPLAINED)).isZero();
        assertThat(policy.describeStall()).isEqualTo("nothing fires; no broker answers");
        assertThat(policy.needsProcessRestart()).isFalse();

        kafkaFault = null;
        assertThat(restartsIn(75, UNEXPLAINED)).isZero();
        assertThat(restartsIn(75, UNEXPLAINED)).isOne();
    }

    private int restartsIn(int seconds, @Nullable Stall stall) {
        int restarts = 0;
        for (int i = 0; i < seconds; i++) {
            clock.advance(Duration.ofSeconds(1));
            restarts += policy.shouldRestart(stall) ? 1 : 0;
        }
        return restarts;
    }
}

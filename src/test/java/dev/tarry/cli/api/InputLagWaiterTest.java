package dev.tarry.cli.api;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.OptionalLong;
import org.junit.jupiter.api.Test;

class InputLagWaiterTest implements SleepClock {
    private final List<String> notices = new ArrayList<>();
    private long nowMs;

    @Test
    void itWaitsUntilWhatWasWrittenBeforeItBeganIsApplied() {
        // The engines start 8 s behind, and apply three seconds of input in each second.
        InputLagWaiter wait = new InputLagWaiter(() -> OptionalLong.of(8_000 - 2 * nowMs), this, notices::add);

        assertThat(wait.await()).isNull();
        assertThat(nowMs).isBetween(2_667L, 3_000L);
        assertThat(notices).containsExactly("Waiting, because the engines are 4s behind their input.");
    }

    @Test
    void itGivesUpWithTheReason() {
        assertThat(new InputLagWaiter(() -> OptionalLong.of(5_000 + nowMs), this, notices::add).await())
                .isEqualTo("the engines are 15s behind their input");
        assertThat(new InputLagWaiter(OptionalLong::empty, this, notices::add).await())
                .contains("neither /v1/status nor /metrics");
    }

    @Override
    public long nowMs() {
        return nowMs;
    }

    @Override
    public void sleep(long ms) {
        nowMs += ms;
    }
}

package dev.tarry.cli.api;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.loop.LoopClock;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalLong;
import org.junit.jupiter.api.Test;

class InputLagWaiterTest implements LoopClock {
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
    public long nanoTime() {
        return nowMs * 1_000_000;
    }

    @Override
    public void parkMs(long ms) {
        nowMs += ms;
    }
}

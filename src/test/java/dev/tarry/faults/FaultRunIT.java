package dev.tarry.faults;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.guarantees.Guarantee;
import dev.tarry.guarantees.Verdict;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.ThreadLocalRandom;
import org.junit.jupiter.api.Test;

class FaultRunIT {

    /** {@code -Dseed=N} repeats a run's plan. */
    @Test
    void everyGuaranteeHoldsWhileEnginesABrokerAndTheBridgeAreKilledPausedAndWiped() throws IOException {
        long seed = Long.getLong("seed", ThreadLocalRandom.current().nextInt(1_000_000));
        Path logs = Files.createDirectories(Path.of("target", "fault-runs", "suite-" + seed));

        Verdict verdict = new FaultRun(new FaultRun.Plan(seed, 10_000, 5, 2, Duration.ofSeconds(15), true, logs)).run();

        verdict.assertAllHold();
        assertThat(verdict.judged(Guarantee.NEVER_LOST)).isGreaterThan(5_000);
        assertThat(verdict.judged(Guarantee.CANCEL_COUNTS)).isPositive();
        assertThat(verdict.judged(Guarantee.IN_ORDER)).isPositive();
    }
}

package dev.tarry.faults;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.guarantees.Guarantee;
import dev.tarry.guarantees.Verdict;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("alone")
class FaultRunIT {
    private static final long DEFAULT_SEED = 1;
    private static final List<Fault> KINDS = Stream.of(
                    Fault.EVICT_HOLDING_PRODUCE,
                    Fault.RESTORE_STARTS_OVER,
                    Fault.NAME_DOES_NOT_RESOLVE,
                    Fault.CLOCK_BACK,
                    Fault.CLOCK_FORWARD,
                    Fault.NO_DESCRIPTORS,
                    Fault.DISK_FULL,
                    Fault.LATENCY,
                    Fault.STALL_ANSWERS,
                    Fault.HOLD_END_TXN,
                    Fault.DROP_ANSWER,
                    Fault.RESET,
                    Fault.MOVE_CHANGELOG_LEADERS,
                    Fault.KILL_ENGINE_AND_BROKER,
                    Fault.PAUSE_ENGINE,
                    Fault.BRIDGE_KILL,
                    Fault.BRIDGE_HOLD_PRODUCE,
                    Fault.BRIDGE_DROP_ANSWER)
            // Under CI, a missing program fails the test.
            .filter(kind -> kind.isAvailable() || System.getenv("CI") != null)
            .toList();

    /** {@code -Dseed=N} gives the same kinds in another order, with other random choices. */
    @Test
    void everyGuaranteeHoldsUnderNetworkFaultsAndWhileProcessesAreKilledAndPaused() throws IOException {
        long seed = Long.getLong("seed", DEFAULT_SEED);
        FaultRun.Plan plan = new FaultRun.Plan(
                seed,
                4_000,
                FaultMix.choose(KINDS, KINDS.size(), seed),
                Duration.ofSeconds(25),
                Timeouts.SHORT,
                // Six cold JVMs can overload a shared machine for a while. A real stall does not end at all.
                FaultRun.RECOVERY.multipliedBy(2),
                3,
                Collections.nCopies(2, System.getProperty("java.class.path")),
                2,
                Files.createDirectories(Path.of("target", "fault-runs", "suite-" + seed)));

        FaultRun.Result result = new FaultRun(plan).run();

        Verdict verdict = result.verdict().assertAllHold();
        assertThat(verdict.judged(Guarantee.NEVER_LOST)).isGreaterThan(2_000);
        assertThat(verdict.judged(Guarantee.CANCEL_COUNTS)).isPositive();
        assertThat(verdict.judged(Guarantee.DUPLICATES_DROPPED)).isPositive();
        assertThat(verdict.judged(Guarantee.CHANGE_COUNTS)).isGreaterThan(50);
        assertThat(verdict.judged(Guarantee.IN_ORDER)).isPositive();
        assertThat(verdict.judged(Guarantee.PAUSE_COUNTS)).isPositive();
        assertThat(verdict.judged(Guarantee.NEVER_STUCK)).isGreaterThan(2_000);
        assertThat(KINDS)
                .as(result.tally().toString())
                .allMatch(kind -> result.tally().hits(kind) > 0);
    }
}

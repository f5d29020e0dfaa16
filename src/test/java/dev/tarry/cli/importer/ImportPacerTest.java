package dev.tarry.cli.importer;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.cli.terminal.CliException;
import dev.tarry.loop.LoopClock;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.OptionalLong;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Runs the pacer in simulated time, against a model of an engine that commits, and samples its lag, as the real one does. */
class ImportPacerTest {
    private static final int WRITTEN_PER_MS = 500;

    private final List<String> notices = new ArrayList<>();
    private final SimulatedEngine engine = new SimulatedEngine();

    @ParameterizedTest
    @ValueSource(ints = {10, 30, 100})
    void theLagStaysNearHalfASecondAndAtLeastHalfOfTheEnginesRateIsUsed(int appliedPerMs) {
        engine.appliedPerMs = appliedPerMs;
        importRows(pacer(true), 60_000L * appliedPerMs);
        assertThat(engine.peakLagMs).isLessThanOrEqualTo(700);
        assertThat(engine.nowMs).isLessThan(60_000 * 2);
        assertThat(notices).singleElement().asString().contains("Waiting", "--full-speed");
    }

    @Test
    void atFullSpeedTheSameImportLeavesTheEngineFarBehind() {
        engine.appliedPerMs = 20;
        importRows(pacer(false), 1_200_000);
        engine.parkMs(60_000);
        assertThat(engine.peakLagMs).isGreaterThan(30_000);
        assertThat(notices).isEmpty();
    }

    @Test
    void whenTheEngineSlowsDownTheImportFollows() {
        ImportPacer pacer = pacer(true);
        engine.appliedPerMs = 100;
        importRows(pacer, 1_000_000);
        engine.appliedPerMs = 10;
        importRows(pacer, 100_000);
        engine.peakLagMs = 0;
        importRows(pacer, 100_000);
        assertThat(engine.peakLagMs).isLessThanOrEqualTo(700);
    }

    @Test
    void anEngineThatIsFarBehindButMovingIsWaitedFor() {
        engine.appliedPerMs = 1;
        for (int second = 0; second < 100; second++) {
            engine.written += 10_000;
            engine.parkMs(1000);
        }
        importRows(pacer(true), 10_000);
        assertThat(engine.nowMs).isGreaterThan(1_000_000);
    }

    @Test
    void aStuckEngineIsReportedEveryTenSecondsAndEndsTheImportAfterFiveMinutes() {
        assertThatThrownBy(() -> importRows(pacer(true), 100_000))
                .isInstanceOf(CliException.class)
                .hasMessageContainingAll("no input for 5m", "--full-speed");
        assertThat(engine.written).isLessThanOrEqualTo(2000);
        assertThat(engine.nowMs).isBetween(300_000L, 301_000L);
        assertThat(notices).hasSize(30).allMatch(notice -> notice.contains("behind"));
    }

    @Test
    void withNoLagToReadItWarnsOnceAndGoesOn() {
        importRows(new ImportPacer(true, OptionalLong::empty, engine, notices::add), 100_000);
        assertThat(notices).singleElement().asString().contains("warning", "full speed");
    }

    private ImportPacer pacer(boolean enabled) {
        return new ImportPacer(enabled, () -> OptionalLong.of(engine.lagMs()), engine, notices::add);
    }

    private void importRows(ImportPacer pacer, long rows) {
        for (long left = rows; left > 0; ) {
            long batch = Math.min(left, Math.min(5000, pacer.batchWeight()));
            pacer.awaitRoom(batch);
            engine.written += batch;
            engine.parkMs(1 + batch / WRITTEN_PER_MS);
            pacer.stored(batch);
            left -= batch;
        }
    }

    private static final class SimulatedEngine implements LoopClock {
        private record Sample(long atMs, long written) {}

        private final Deque<Sample> samples = new ArrayDeque<>();
        private long appliedThroughMs;
        private long applied;
        private long committed;
        private long nextSampleMs;
        long appliedPerMs;
        long written;
        long nowMs;
        long peakLagMs;

        long lagMs() {
            return nowMs - appliedThroughMs;
        }

        @Override
        public long nanoTime() {
            return nowMs * 1_000_000;
        }

        @Override
        public void parkMs(long ms) {
            for (long i = 0; i < ms; i++) {
                nowMs++;
                applied = Math.min(written, applied + appliedPerMs);
                peakLagMs = Math.max(peakLagMs, lagMs());
                committed = nowMs % 100 == 0 ? applied : committed;
                if (nowMs >= nextSampleMs) {
                    samples.add(new Sample(nowMs, written));
                    while (!samples.isEmpty() && samples.getFirst().written() <= committed) {
                        appliedThroughMs = samples.removeFirst().atMs();
                    }
                    nextSampleMs = nowMs + (samples.isEmpty() ? 310 : 110);
                }
            }
        }
    }
}

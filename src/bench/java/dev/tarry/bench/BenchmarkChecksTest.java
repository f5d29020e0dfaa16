package dev.tarry.bench;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.bench.load.Arrivals;
import dev.tarry.bench.load.FixedRateRun;
import dev.tarry.bench.load.Load;
import dev.tarry.bench.results.Comparison;
import dev.tarry.bench.results.DocsWriter;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.Provenance;
import dev.tarry.bench.results.Results;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Tables;
import dev.tarry.bench.results.Target;
import dev.tarry.bench.scenarios.Scenario;
import dev.tarry.bench.usage.ThreadCpu;
import dev.tarry.bench.usage.ThreadKind;
import dev.tarry.bench.usage.Usage;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.Future;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** The benchmark's figures are worth only as much as its checks, so each check is shown to fail. */
class BenchmarkChecksTest {
    private static final long DUE_MS = 1_900_000_000_000L;
    private static final long DUE_MICROS = 1_000 * DUE_MS;

    private final Load load = new Load(3);
    private final Arrivals arrivals = new Arrivals(load);

    BenchmarkChecksTest() {
        IntStream.range(0, load.count()).forEach(index -> load.setDue(index, DUE_MS));
        arrivals.startAt(DUE_MS);
    }

    @Test
    void anIdIsAUuidThatNamesItsScheduleAndNoOtherLoads() {
        assertThat(UUID.fromString(load.id(2)).version()).isEqualTo(4);
        assertThat(load.indexOf(load.id(2))).isEqualTo(2);
        assertThat(load.indexOf(new Load(3).id(2))).isEqualTo(-1);
        assertThat(load.payload(1)).hasSize(100).isNotEqualTo(load.payload(2));
    }

    @Test
    void rightDeliveriesPassAndTheirLatenessIsKept() {
        arrive(0, 0);
        arrive(1, 1_000);
        arrive(2, 2_000);
        arrivals.check();
        assertThat(FixedRateRun.millis(arrivals.lateness(0, 1), 50)).isEqualTo(1.0);
    }

    @Test
    void earlyRepeatedAndMissingDeliveriesFail() {
        arrive(0, -1);
        arrive(1, 5);
        arrive(1, 5);
        arrivals.checkTimestamp(load.id(1), DUE_MS - 1);
        assertThatThrownBy(arrivals::check)
                .hasMessageEndingWith("1 delivered again, 1 early, 1 fired early, 1 missing");
    }

    @Test
    void cancelledChangedAndUnknownDeliveriesFail() {
        load.cancel(0);
        arrive(0, 5);
        arrivals.arrive(load.id(1), load.payload(2), DUE_MICROS);
        arrive(2, 5);
        arrivals.arrive(UUID.randomUUID().toString(), null, DUE_MICROS);
        assertThatThrownBy(arrivals::check)
                .hasMessageEndingWith(
                        "1 delivered though cancelled or postponed, 1 never scheduled, 1 with a changed payload");
    }

    @Test
    void aScheduleThatWasCancelledTooLateMayArriveOnce() {
        load.cancel(0);
        IntStream.range(0, 3).forEach(index -> arrive(index, 5));
        arrivals.allowDespiteCancel(0);
        arrivals.check();

        arrive(0, 5);
        assertThatThrownBy(arrivals::check).hasMessageEndingWith(": 1 delivered again");
    }

    @Test
    void aComparisonDividesFiguresOfTheSameRoundAndShowsHowFarApartIdenticalBuildsWere() {
        Comparison comparison = new Comparison("working tree", "abc");
        comparison.add(rate(50), rate(100), rate(60));
        comparison.add(rate(10), rate(20), rate(10));
        comparison.add(rate(22), rate(40), rate(20));

        assertThat(comparison.table())
                .contains("| measure | working tree | abc | ratio | resolution |")
                .contains("| rate | 21/s (10 to 60) | 40/s (20 to 100) | 0.50 | 10% |");
    }

    @Test
    void buildsThatRunTogetherAgreeOnAValueAndDoNotWaitForOneThatFailed() throws Exception {
        StepBarrier barrier = new StepBarrier(2);
        Future<Double> other = Waiting.inBackground("other", () -> barrier.greatest(7));
        assertThat(barrier.greatest(3)).isEqualTo(other.get()).isEqualTo(7);

        Future<Boolean> waiting = Waiting.inBackground("other", () -> barrier.all(true));
        barrier.abort();
        assertThatThrownBy(waiting::get).hasRootCauseMessage("another build has failed");
    }

    @Test
    @EnabledOnOs(OS.LINUX)
    void aThreadsCpuIsCountedForItsKind() throws Exception {
        Usage before = ThreadCpu.of(ProcessHandle.current(), "orders");
        Usage after = Waiting.inBackground("orders-1-StreamThread-1", () -> {
                    while (ManagementFactory.getThreadMXBean().getCurrentThreadCpuTime() < 100_000_000) {
                        Thread.onSpinWait();
                    }
                    return ThreadCpu.of(ProcessHandle.current(), "orders");
                })
                .get();

        assertThat(after.since(before).cpuSeconds(ThreadKind.STREAM)).isGreaterThan(0.08);
        assertThat(after.since(before).cpuSeconds(ThreadKind.PRODUCER)).isZero();
    }

    @Test
    void publishingReplacesTheScenariosThatRanAndKeepsTheOthers(@TempDir Path docs) throws IOException {
        copyPages(docs);
        DocsWriter.publish(results(Scenario.THROUGHPUT, 40), docs);
        DocsWriter.publish(results(Scenario.STEADY, 49), docs);
        DocsWriter.publish(results(Scenario.THROUGHPUT, 60), docs);
        assertThat(docs.resolve(DocsWriter.PAGE))
                .content(UTF_8)
                .contains("| throughput | 60/s (1 to 900) | copy: 100/s | 0.60 |  |\n")
                .contains("| steady | 49/s (1 to 900) | copy: 100/s | 0.49 | **ratio at least 0.5** |\n")
                .doesNotContain("| 40/s");
        assertThat(Tables.comparisons(Results.read(docs.resolve(DocsWriter.DATA))))
                .contains("| 0.60 | ratio at least 0.5 | met |", "| 0.49 | ratio at least 0.5 | **missed** |");
    }

    @Test
    void aLesserScenarioIsOnTheMainPageOnlyWhileItMissesItsTarget(@TempDir Path docs) throws IOException {
        copyPages(docs);
        DocsWriter.publish(results(Scenario.ROUTES, 40), docs);
        assertThat(docs.resolve(DocsWriter.PAGE)).content(UTF_8).contains("| routes |");
        assertThat(docs.resolve(DocsWriter.FURTHER_PAGE)).content(UTF_8).doesNotContain("| routes |");

        DocsWriter.publish(results(Scenario.ROUTES, 60), docs);
        assertThat(docs.resolve(DocsWriter.PAGE)).content(UTF_8).doesNotContain("| routes |");
        assertThat(docs.resolve(DocsWriter.FURTHER_PAGE)).content(UTF_8).contains("| routes |");
    }

    @Test
    void resultsFromAnotherJdkAreNotPublished() {
        Options options = new Options();
        options.publish = true;
        options.check();

        options.java = Path.of("another-jdk");
        assertThatThrownBy(options::check).hasMessageStartingWith("--publish is for default settings");
    }

    @Test
    void thePagesShowTheRecordedResultsAndNoOthers() throws IOException {
        Results recorded = Results.read(Path.of("docs", DocsWriter.DATA));
        String page = Files.readString(Path.of("docs", DocsWriter.PAGE));
        String further = Files.readString(Path.of("docs", DocsWriter.FURTHER_PAGE));

        assertThat(page).isEqualTo(DocsWriter.render(page, recorded));
        assertThat(further).isEqualTo(DocsWriter.renderFurther(further, recorded));
    }

    private void arrive(int index, long lateMicros) {
        arrivals.arrive(load.id(index), load.payload(index), DUE_MICROS + lateMicros);
    }

    private static void copyPages(Path docs) throws IOException {
        for (String page : List.of(DocsWriter.PAGE, DocsWriter.FURTHER_PAGE)) {
            Files.copy(Path.of("docs", page), docs.resolve(page));
        }
    }

    private static Findings rate(double value) {
        Findings findings = new Findings();
        findings.note("rate", Sample.one("/s", value));
        return findings;
    }

    private static Results results(Scenario scenario, double median) {
        Findings findings = new Findings();
        findings.compare(
                scenario.toString(),
                new Sample("/s", List.of(900.0, median, 1.0)),
                "copy",
                Sample.one("/s", 100),
                Target.atLeast(0.5));
        Results results = new Results();
        results.put(findings.section(scenario, new Provenance("today", 1, "abc", "", "a machine")));
        return results;
    }
}

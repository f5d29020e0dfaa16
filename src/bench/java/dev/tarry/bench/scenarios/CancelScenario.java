package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.Log;
import dev.tarry.bench.Sizes;
import dev.tarry.bench.Waiting;
import dev.tarry.bench.load.Arrivals;
import dev.tarry.bench.load.FixedRateRun;
import dev.tarry.bench.load.KafkaSession;
import dev.tarry.bench.load.Load;
import dev.tarry.bench.processes.EngineProcess;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Target;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Future;
import java.util.function.IntConsumer;
import java.util.function.ToDoubleFunction;
import java.util.stream.IntStream;

/** Timeouts: nine in ten are cancelled before they are due, for ten minutes. */
final class CancelScenario {
    private static final int RATE = 10_000;
    private static final int CANCEL_AFTER_SECONDS = 2;
    private static final int PARTS = 5;

    /** Taken once a second. */
    private record Reading(double cpuSeconds, double stateBytes, double changelogBytes) {}

    private CancelScenario() {}

    static void run(BenchmarkContext context, Findings findings) throws Exception {
        Sizes sizes = context.sizes();
        int part = (int) Math.max(2, sizes.seconds(600) / PARTS);
        int seconds = PARTS * part;
        int timeoutSeconds = (int) Math.max(CANCEL_AFTER_SECONDS + 3, 10 * sizes.scale());
        Load load = new Load(RATE * (timeoutSeconds + seconds));
        Arrivals arrivals = new Arrivals(load);
        List<Reading> readings;
        try (EngineProcess engine = EngineProcess.startAlone(context, "cancel")) {
            FixedRateRun.run("warm-up", engine::session, RATE, 0, sizes.warmUpSeconds(30), true);
            Log.say("cancelling nine in ten for %d s", seconds);
            try (KafkaSession session = engine.session(load, arrivals)) {
                Future<List<Reading>> sampling =
                        Waiting.inBackground("disk", () -> readEachSecond(engine, timeoutSeconds, seconds));
                send(session, load, arrivals, timeoutSeconds);
                session.finish();
                readings = sampling.get();
            }
        }
        FixedRateRun run = new FixedRateRun(arrivals, RATE, timeoutSeconds, seconds);
        String what = "nine in ten of " + NumberFormats.count(RATE) + "/s cancelled, for " + seconds + " s: ";
        Sample p99 = run.percentile(99, PARTS);
        findings.compare(
                what + "p99 in the last fifth", p99.at(PARTS - 1), "first fifth", p99.at(0), Target.atMost(1.2));
        findings.compare(
                what + "CPU a schedule in the last fifth",
                cpu(readings, seconds - part, part),
                "first fifth",
                cpu(readings, 0, part),
                Target.atMost(1.2));
        comparePeaks(findings, what + "state directory", readings, Reading::stateBytes);
        comparePeaks(findings, what + "changelog", readings, Reading::changelogBytes);
        findings.note(what + "lateness of the rest", run);
    }

    private static void send(KafkaSession session, Load load, Arrivals arrivals, int timeoutSeconds) throws Exception {
        int lag = RATE * CANCEL_AFTER_SECONDS;
        IntConsumer cancelMost = index -> {
            if (index >= 0 && load.pick(index, 10) != 0) {
                session.sender().cancel(index);
            }
        };
        FixedRateRun.pace(session, load, arrivals, RATE, (index, plannedMs) -> {
            load.setDue(index, plannedMs + 1_000L * timeoutSeconds);
            session.sender().send(index);
            cancelMost.accept(index - lag);
        });
        IntStream.range(load.count() - lag, load.count()).forEach(cancelMost);
    }

    private static List<Reading> readEachSecond(EngineProcess engine, int afterSeconds, int seconds)
            throws InterruptedException {
        long startMs = System.currentTimeMillis();
        List<Reading> readings = new ArrayList<>();
        for (int second = 0; second <= seconds; second++) {
            Waiting.untilMs(startMs + 1_000L * (afterSeconds + second));
            Reading reading = new Reading(engine.child().cpuSeconds(), engine.stateBytes(), engine.changelogBytes());
            readings.add(reading);
            if (second % 60 == 0) {
                Log.say(
                        "%d s: state directory %s, changelog %s",
                        second, Sample.megabytes(reading.stateBytes), Sample.megabytes(reading.changelogBytes));
            }
        }
        return readings;
    }

    private static Sample cpu(List<Reading> readings, int from, int seconds) {
        return Sample.one(
                " µs",
                1e6 * (readings.get(from + seconds).cpuSeconds - readings.get(from).cpuSeconds) / (RATE * seconds));
    }

    /** Steady growth gives a ratio of about 1.5. */
    private static void comparePeaks(
            Findings findings, String what, List<Reading> readings, ToDoubleFunction<Reading> bytes) {
        int third = readings.size() / 3;
        double middle = readings.subList(third, 2 * third).stream()
                .mapToDouble(bytes)
                .max()
                .orElseThrow();
        double last = readings.subList(2 * third, readings.size()).stream()
                .mapToDouble(bytes)
                .max()
                .orElseThrow();
        findings.compare(
                what + " at its largest in the last third",
                Sample.megabytes(last),
                "middle third",
                Sample.megabytes(middle),
                Target.atMost(1.15));
    }
}

package dev.tarry.bench;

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
    private record Look(double cpuSeconds, double stateBytes, double changelogBytes) {}

    private CancelScenario() {}

    static void run(BenchmarkContext context, Findings findings) throws Exception {
        Sizes sizes = context.sizes();
        int part = (int) Math.max(2, sizes.seconds(600) / PARTS);
        int seconds = PARTS * part;
        int timeoutSeconds = (int) Math.max(CANCEL_AFTER_SECONDS + 3, 10 * sizes.scale());
        Load load = new Load(RATE * (timeoutSeconds + seconds));
        Arrivals arrivals = new Arrivals(load);
        List<Look> looks;
        try (EngineProcess engine = EngineProcess.startAlone(context, "cancel")) {
            LatenessScenarios.warmUp("Tarry", engine::session, sizes.warmUpSeconds(30), true);
            Log.say("cancelling nine in ten for %d s", seconds);
            try (KafkaSession session = engine.session(load, arrivals)) {
                Future<List<Look>> looking = Waiting.inBackground("disk", () -> look(engine, timeoutSeconds, seconds));
                send(session, load, arrivals, timeoutSeconds);
                session.finish();
                looks = looking.get();
            }
        }
        FixedRateRun run = new FixedRateRun(arrivals, RATE, timeoutSeconds, seconds);
        String what = "nine in ten of " + NumberFormats.count(RATE) + "/s cancelled, for " + seconds + " s: ";
        Sample p99 = run.percentile(99, PARTS);
        findings.compare(
                what + "p99 in the last fifth", p99.at(PARTS - 1), "first fifth", p99.at(0), Target.atMost(1.2));
        findings.compare(
                what + "CPU a schedule in the last fifth",
                cpu(looks, seconds - part, part),
                "first fifth",
                cpu(looks, 0, part),
                Target.atMost(1.2));
        level(findings, what + "state directory", looks, Look::stateBytes);
        level(findings, what + "changelog", looks, Look::changelogBytes);
        findings.note(what + "lateness of the rest", run);
    }

    private static void send(KafkaSession session, Load load, Arrivals arrivals, int timeoutSeconds) throws Exception {
        int lag = RATE * CANCEL_AFTER_SECONDS;
        IntConsumer settle = index -> {
            if (index >= 0 && load.pick(index, 10) != 0) {
                session.sender().cancel(index);
            }
        };
        FixedRateRun.pace(session, load, arrivals, RATE, (index, plannedMs) -> {
            load.setDue(index, plannedMs + 1_000L * timeoutSeconds);
            session.sender().send(index);
            settle.accept(index - lag);
        });
        IntStream.range(load.count() - lag, load.count()).forEach(settle);
    }

    private static List<Look> look(EngineProcess engine, int afterSeconds, int seconds) throws InterruptedException {
        long startMs = System.currentTimeMillis();
        List<Look> looks = new ArrayList<>();
        for (int second = 0; second <= seconds; second++) {
            Waiting.untilMs(startMs + 1_000L * (afterSeconds + second));
            Look look = new Look(engine.child().cpuSeconds(), engine.stateBytes(), engine.changelogBytes());
            looks.add(look);
            if (second % 60 == 0) {
                Log.say(
                        "%d s: state directory %s, changelog %s",
                        second, Sample.megabytes(look.stateBytes), Sample.megabytes(look.changelogBytes));
            }
        }
        return looks;
    }

    private static Sample cpu(List<Look> looks, int from, int seconds) {
        return Sample.one(
                " µs", 1e6 * (looks.get(from + seconds).cpuSeconds - looks.get(from).cpuSeconds) / (RATE * seconds));
    }

    /** Steady growth gives a ratio of about 1.5. */
    private static void level(Findings findings, String what, List<Look> looks, ToDoubleFunction<Look> bytes) {
        int third = looks.size() / 3;
        double middle = looks.subList(third, 2 * third).stream()
                .mapToDouble(bytes)
                .max()
                .orElseThrow();
        double last = looks.subList(2 * third, looks.size()).stream()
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

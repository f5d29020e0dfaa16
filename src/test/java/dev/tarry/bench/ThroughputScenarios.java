package dev.tarry.bench;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Rates: the copy's, and the engine's beside it or beside its own under easier conditions. */
final class ThroughputScenarios {
    private static final int MAIN_COUNT = 4_000_000;
    private static final int SIDE_COUNT = 500_000;
    private static final int WARM_UP_COUNT = 800_000;
    private static final int BULK_COUNT = 1_000_000;
    private static final int LARGE_COUNT = 25_000;
    private static final int LARGE_BYTES = 10_240;
    private static final int ROUTES = 1_000;

    private ThroughputScenarios() {}

    static void copy(Lab lab, Findings findings) throws Exception {
        List<Effort> runs = copyRuns(lab, MAIN_COUNT, Load.PAYLOAD_BYTES);
        findings.note("the copy's CPU for a record", Sample.of(" µs", runs, Effort::cpuMicros));
        findings.note("the broker's CPU for a record copied", Sample.of(" µs", runs, Effort::brokerCpuMicros));
        if (!lab.options().chosen().contains(Scenario.ACCEPT)) {
            findings.note("copying " + size(lab, MAIN_COUNT), rate(runs));
        }
    }

    static void accept(Lab lab, Findings findings) throws Exception {
        Sample copy = rate(copyRuns(lab, MAIN_COUNT, Load.PAYLOAD_BYTES));
        Rates rates = main(lab);
        findings.compare(
                "accepting " + size(lab, MAIN_COUNT) + " far-future schedules",
                rates.accepted(),
                "copy",
                copy,
                Target.atLeast(0.5));
        cpu(findings, "accept", rates.accepts());
    }

    static void fire(Lab lab, Findings findings) throws Exception {
        Sample copy = rate(copyRuns(lab, MAIN_COUNT, Load.PAYLOAD_BYTES));
        Rates rates = main(lab);
        findings.compare(
                "firing " + size(lab, MAIN_COUNT) + " that are due together",
                rates.fired(),
                "copy",
                copy,
                Target.atLeast(0.6));
        cpu(findings, "fire", rates.fires());
    }

    static void large(Lab lab, Findings findings) throws Exception {
        Sample copy = rate(copyRuns(lab, LARGE_COUNT, LARGE_BYTES));
        Rates rates = rates(lab, "large", Sender.Shape.ONE_ROUTE, LARGE_COUNT, LARGE_BYTES);
        both(findings, size(lab, LARGE_COUNT) + " of 10 KB", rates, "copy", copy, copy, null);
    }

    static void misplaced(Lab lab, Findings findings) throws Exception {
        Rates plain = plain(lab);
        Sender.Shape shape = new Sender.Shape(Sender.Shape.ONE_ROUTE.routes(), true);
        Rates rates = rates(lab, "misplaced", shape, SIDE_COUNT, Load.PAYLOAD_BYTES);
        String what = size(lab, SIDE_COUNT) + " partitioned as librdkafka does";
        both(findings, what, rates, "as Java does", plain.accepted(), plain.fired(), null);
    }

    static void routes(Lab lab, Findings findings) throws Exception {
        Rates plain = main(lab);
        Sender.Shape shape = new Sender.Shape(
                IntStream.range(0, ROUTES).mapToObj(route -> "r" + route).toList(), false);
        Rates rates = rates(lab, "routes", shape, MAIN_COUNT, Load.PAYLOAD_BYTES);
        String what = size(lab, MAIN_COUNT) + " over " + Words.count(ROUTES) + " routes";
        both(findings, what, rates, "one route", plain.accepted(), plain.fired(), Target.atLeast(0.7));
        // The broker would be busy removing a thousand logs during the next scenario.
        lab.stopShared();
    }

    static void bulk(Lab lab, Findings findings) throws Exception {
        findings.note("schedule to delivery, " + size(lab, BULK_COUNT) + " in bulk", bulkRate(lab));
    }

    static Sample bulkRate(Lab lab) throws Exception {
        return lab.once("bulk", () -> {
            try (EngineProcess engine = new EngineProcess(lab, "bulk")) {
                return Bulk.measure("Tarry", engine::session, lab.options().count(BULK_COUNT), lab.options().repeats);
            }
        });
    }

    static void both(
            Findings findings,
            String what,
            Rates rates,
            String against,
            Sample accepted,
            Sample fired,
            @Nullable Target target) {
        findings.compare("accepting " + what, rates.accepted(), against, accepted, target);
        findings.compare("firing " + what, rates.fired(), against, fired, target);
    }

    private static Rates main(Lab lab) throws Exception {
        return rates(lab, "main", Sender.Shape.ONE_ROUTE, MAIN_COUNT, Load.PAYLOAD_BYTES);
    }

    private static Rates plain(Lab lab) throws Exception {
        return rates(lab, "plain", Sender.Shape.ONE_ROUTE, SIDE_COUNT, Load.PAYLOAD_BYTES);
    }

    private static Rates rates(Lab lab, String name, Sender.Shape shape, int full, int payloadBytes) throws Exception {
        int count = lab.options().count(full);
        return lab.once(name, () -> {
            try (EngineProcess engine = new EngineProcess(lab, name)) {
                return Rates.measure(engine, shape, count, payloadBytes, warmUp(count), lab.options().repeats);
            }
        });
    }

    private static List<Effort> copyRuns(Lab lab, int full, int payloadBytes) throws Exception {
        if (lab.options().alone) {
            return List.of();
        }
        int count = lab.options().count(full);
        return lab.once("copy of " + payloadBytes, () -> {
            try (Copy copy = new Copy(lab, Copy.Tuning.THROUGHPUT)) {
                // The copy is through a warm-up sooner than its compiler, so it gets two.
                for (int round = 0; round < 2; round++) {
                    Log.say("warm-up: copied %s", copy.drain(new Load(warmUp(count), payloadBytes)));
                }
                List<Effort> runs = new ArrayList<>();
                for (int repeat = 0; repeat < lab.options().repeats; repeat++) {
                    runs.add(copy.drain(new Load(count, payloadBytes)));
                    Log.say("run: copied %s", runs.get(repeat));
                }
                return runs;
            }
        });
    }

    private static int warmUp(int count) {
        return Math.min(2 * count, WARM_UP_COUNT);
    }

    private static void cpu(Findings findings, String verb, List<Effort> runs) {
        findings.note("the engine's CPU to " + verb + " a schedule in bulk", Sample.of(" µs", runs, Effort::cpuMicros));
        findings.note("the broker's CPU meanwhile, for each", Sample.of(" µs", runs, Effort::brokerCpuMicros));
    }

    private static Sample rate(List<Effort> runs) {
        return Sample.of("/s", runs, Effort::rate);
    }

    private static String size(Lab lab, int full) {
        return Words.count(lab.options().count(full));
    }
}

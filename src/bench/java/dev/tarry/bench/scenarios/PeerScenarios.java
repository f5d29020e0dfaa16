package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.Sizes;
import dev.tarry.bench.Waiting;
import dev.tarry.bench.load.EndToEndRate;
import dev.tarry.bench.load.FixedRateRun;
import dev.tarry.bench.peers.Beanstalkd;
import dev.tarry.bench.peers.BullMq;
import dev.tarry.bench.peers.DbScheduler;
import dev.tarry.bench.peers.Peer;
import dev.tarry.bench.processes.EngineProcess;
import dev.tarry.bench.processes.Workspace;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Target;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Future;

/** Tarry and each peer: at the same moment at a rate that all of them can hold, and then in turns in bulk. */
final class PeerScenarios {
    private static final int SECONDS = 15;
    private static final int OWN_COUNT = 500_000;

    private interface Start {
        Peer in(Workspace workspace) throws Exception;
    }

    private PeerScenarios() {}

    static void beanstalkd(BenchmarkContext context, Findings findings) throws Exception {
        beside(context, findings, "beanstalkd", Beanstalkd::new, 200_000, Target.ahead());
    }

    static void bullMq(BenchmarkContext context, Findings findings) throws Exception {
        beside(context, findings, "BullMQ", BullMq::new, 80_000, Target.atLeast(5));
    }

    static void dbScheduler(BenchmarkContext context, Findings findings) throws Exception {
        beside(context, findings, "db-scheduler", DbScheduler::new, 60_000, Target.atLeast(5));
    }

    /** @param full the count in bulk: enough to keep the peer busy for some seconds */
    private static void beside(
            BenchmarkContext context, Findings findings, String name, Start start, int full, Target target)
            throws Exception {
        Sizes sizes = context.sizes();
        int count = sizes.count(full);
        int rate = LatenessScenarios.LOW_RATE;
        EngineProcess engine = LatenessScenarios.warmEngine(context);
        int seconds = sizes.seconds(SECONDS);
        int rampSeconds = 2 * LatenessScenarios.RAMP_SECONDS;
        FixedRateRun steady;
        FixedRateRun own;
        List<Double> peerRates = new ArrayList<>();
        List<Double> ownRates = new ArrayList<>();
        try (Peer peer = start.in(context.workspace())) {
            findings.note("the peer " + name, peer.description());
            EndToEndRate.measure(name + " warm-up", peer, count);
            Future<FixedRateRun> beside =
                    Waiting.inBackground(name, () -> FixedRateRun.run(name, peer, rate, rampSeconds, seconds, true));
            own = FixedRateRun.run("Tarry", engine::session, rate, rampSeconds, seconds, true);
            steady = beside.get();
            EndToEndRate.measure("Tarry warm-up", engine::session, sizes.count(OWN_COUNT));
            for (int repeat = 0; repeat < sizes.repeats(); repeat++) {
                peerRates.add(EndToEndRate.measure(name, peer, count));
                ownRates.add(EndToEndRate.measure("Tarry", engine::session, sizes.count(OWN_COUNT)));
            }
        }
        findings.compare(
                "schedule to delivery, in bulk",
                new Sample("/s", ownRates),
                name + ", " + NumberFormats.count(count),
                new Sample("/s", peerRates),
                target);
        for (int percentile : List.of(50, 99)) {
            findings.compare(
                    "lateness p" + percentile + " at " + NumberFormats.count(rate) + "/s",
                    own.percentile(percentile, sizes.repeats()),
                    name,
                    steady.percentile(percentile, sizes.repeats()),
                    null);
        }
    }
}

package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.Sizes;
import dev.tarry.bench.load.EndToEndRate;
import dev.tarry.bench.load.FixedRateRun;
import dev.tarry.bench.peers.Beanstalkd;
import dev.tarry.bench.peers.BullMq;
import dev.tarry.bench.peers.DbScheduler;
import dev.tarry.bench.peers.Peer;
import dev.tarry.bench.processes.Workspace;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Target;
import java.util.List;

/** Tarry beside each peer: in bulk, and at a steady rate that all of them can hold. */
final class PeerScenarios {
    private static final int SECONDS = 9;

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
        context.stopAll();
        Sample bulk;
        FixedRateRun steady;
        try (Peer peer = start.in(context.workspace())) {
            findings.note("the peer " + name, peer.description());
            bulk = EndToEndRate.measure(name, peer, count, sizes.repeats());
            steady = FixedRateRun.run(name, peer, rate, LatenessScenarios.RAMP_SECONDS, sizes.seconds(SECONDS), true);
        }
        Sample ownBulk = ThroughputScenarios.bulkRate(context);
        FixedRateRun own = LatenessScenarios.tarry(context, rate);
        findings.compare(
                "schedule to delivery, in bulk", ownBulk, name + ", " + NumberFormats.count(count), bulk, target);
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

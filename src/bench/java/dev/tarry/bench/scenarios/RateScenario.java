package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.load.Arrivals;
import dev.tarry.bench.load.Load;
import dev.tarry.bench.load.Receiver;
import dev.tarry.bench.load.Sender;
import dev.tarry.bench.processes.EngineCluster;
import dev.tarry.bench.processes.EngineTopics;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Target;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.apache.kafka.common.TopicPartition;

/** Two engines let a backlog out at a route's rate. It is spread over all partitions, and then lies in one. */
final class RateScenario {
    private static final int RATE = 100;
    private static final int SECONDS = 15;

    private RateScenario() {}

    static void run(BenchmarkContext context, Findings findings) throws Exception {
        try (EngineCluster cluster = new EngineCluster(context, "rate", 2, number -> Map.of())) {
            drain(cluster, "spread", false, findings);
            drain(cluster, "skewed", true, findings);
        }
    }

    private static void drain(EngineCluster cluster, String route, boolean inOnePartition, Findings findings)
            throws Exception {
        EngineTopics topics = cluster.topics();
        Load load = new Load(RATE * SECONDS * (inOnePartition ? topics.input().size() : 1));
        Arrivals arrivals = Arrivals.keepingEach(load);
        List<TopicPartition> output = topics.createRoute(route, 1);
        cluster.engine(0).patchRoute(route, "{\"rate\":\"" + RATE + "/s\"}");
        long dueMs = System.currentTimeMillis() + 2_000;
        try (Sender sender = new Sender(topics.broker(), topics.input(), load, Sender.Shape.route(route));
                Receiver receiver = new Receiver(topics.broker(), output, arrivals, Receiver.Since.DUE)) {
            receiver.start();
            for (int index = 0; index < load.count(); index++) {
                if (inOnePartition && sender.partitionOf(index) != 0) {
                    load.cancel(index);
                } else {
                    load.setDue(index, dueMs);
                    sender.send(index);
                }
            }
            sender.flush();
            receiver.finish();
        }
        long[] micros = IntStream.range(0, load.count())
                .filter(index -> !load.isCancelled(index))
                .mapToLong(arrivals::latenessMicros)
                .sorted()
                .toArray();
        String what = "two engines at " + RATE + "/s, a backlog in "
                + (inOnePartition ? "one partition: " : "all partitions: ");
        Sample limit = Sample.one("/s", RATE);
        findings.compare(
                what + "drained at",
                Sample.one("/s", micros.length * 1e6 / micros[micros.length - 1]),
                "the rate",
                limit,
                Target.atLeast(0.8));
        findings.require(
                what + "the largest burst beyond the rate",
                Sample.one("", largestBurst(micros)),
                Target.under(RATE + 1, ""));
    }

    /** Over every stretch of time, the most deliveries that a consumer got beyond the rate's share. */
    private static double largestBurst(long[] arrivalMicros) {
        double least = Double.MAX_VALUE;
        double burst = 0;
        for (int i = 0; i < arrivalMicros.length; i++) {
            double ahead = i - arrivalMicros[i] * RATE / 1e6;
            least = Math.min(least, ahead);
            burst = Math.max(burst, ahead - least + 1);
        }
        return burst;
    }
}

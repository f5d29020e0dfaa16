package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.Log;
import dev.tarry.bench.load.Arrivals;
import dev.tarry.bench.load.HiddenBacklog;
import dev.tarry.bench.load.KafkaSession;
import dev.tarry.bench.load.Load;
import dev.tarry.bench.load.Measurement;
import dev.tarry.bench.load.Receiver;
import dev.tarry.bench.load.Sender;
import dev.tarry.bench.load.SystemUnderTest;
import dev.tarry.bench.processes.BaselineCopy;
import dev.tarry.bench.processes.Broker;
import dev.tarry.bench.processes.EngineProcess;
import dev.tarry.bench.processes.EngineTopics;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Target;
import dev.tarry.config.DelayPair;
import dev.tarry.config.SettingKeys;
import dev.tarry.topics.TopicNames;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.apache.kafka.common.TopicPartition;

/** A delay pair beside the copy: draining a backlog, at a steady rate, and with ten million records waiting. */
final class DelayTopicScenario {
    private static final int COUNT = 1_000_000;
    private static final int WARM_UP_COUNT = 800_000;
    private static final int WAITING = 10_000_000;
    private static final int STEADY_DELAY_MS = 1_000;
    private static final int STEADY_SECONDS = 30;

    private final BenchmarkContext context;
    private final Broker broker;
    private final String name;
    private final int partitions;

    private DelayTopicScenario(BenchmarkContext context) throws Exception {
        this.context = context;
        broker = context.broker();
        name = context.uniqueName("pairs");
        partitions = context.options().engineSettings().get(SettingKeys.PARTITIONS);
    }

    static void run(BenchmarkContext context, Findings findings) throws Exception {
        new DelayTopicScenario(context).run(findings);
    }

    private void run(Findings findings) throws Exception {
        // As for the copy, the steady run writes one partition.
        List<DelayPair> pairs = List.of(
                create("bulk", partitions, 1), create("steady", 1, STEADY_DELAY_MS), create("waiting", 1, 86_400_000));
        try {
            try (EngineProcess engine = start(pairs.get(0))) {
                drain(findings, engine, pairs.get(0));
            }
            try (EngineProcess engine = start(pairs.get(1))) {
                steady(findings, engine, pairs.get(1));
            }
            try (EngineProcess engine = start(pairs.get(2))) {
                waiting(findings, engine, pairs.get(2));
            }
        } finally {
            broker.deleteTopics(name + ".");
        }
    }

    /** The pair and the copy take turns, so that a slow minute of the machine hits both. */
    private void drain(Findings findings, EngineProcess engine, DelayPair pair) throws Exception {
        int count = context.sizes().count(COUNT);
        List<Measurement> delayed = new ArrayList<>();
        List<Measurement> copied = new ArrayList<>();
        try (BaselineCopy copy = BaselineCopy.forThroughput(context)) {
            for (int round = -2; round < context.sizes().repeats(); round++) {
                int size = round < 0 ? Math.min(count, WARM_UP_COUNT) : count;
                delayed.add(drain(engine, pair, new Load(size)));
                copied.add(copy.drain(new Load(size)));
                Log.say("delayed %s; copied %s", delayed.get(round + 2), copied.get(round + 2));
            }
        }
        findings.compare(
                "a delay topic: delivering " + NumberFormats.count(count) + " that are due",
                Sample.of("/s", delayed.subList(2, delayed.size()), Measurement::rate),
                "copy",
                Sample.of("/s", copied.subList(2, copied.size()), Measurement::rate),
                Target.atLeast(0.7));
    }

    private Measurement drain(EngineProcess engine, DelayPair pair, Load load) throws Exception {
        try (Receiver receiver = new Receiver(
                        broker,
                        Broker.partitions(pair.target(), partitions),
                        new Arrivals(load),
                        Receiver.Since.NOT_TIMED);
                HiddenBacklog backlog = new HiddenBacklog(broker, source(pair), load, Sender.Shape.ONE_ROUTE)) {
            long nowMs = System.currentTimeMillis();
            backlog.fill(index -> nowMs);
            Measurement.Meter meter = new Measurement.Meter(engine::usage, broker);
            backlog.releaseTo(new TopicNames(engine.group()).delayGroup(pair), engine.child());
            Measurement measurement = meter.stop(load.count(), System.currentTimeMillis());
            receiver.start();
            receiver.finish();
            return measurement;
        }
    }

    private void steady(Findings findings, EngineProcess engine, DelayPair pair) throws Exception {
        SystemUnderTest system = (load, arrivals) -> new KafkaSession(
                new Sender(broker, source(pair), load, Sender.Shape.ONE_ROUTE),
                new Receiver(broker, Broker.partitions(pair.target(), 1), arrivals, Receiver.Since.DUE_HEADER),
                () -> null);
        try (BesideCopy both = new BesideCopy(context, system, false, 1)) {
            both.warmUp(LatenessScenarios.USUAL_RATE, engine.child());
            both.measure("a delay topic at 5,000/s", LatenessScenarios.USUAL_RATE, STEADY_SECONDS, findings);
        }
    }

    private void waiting(Findings findings, EngineProcess engine, DelayPair pair) throws Exception {
        int tenth = context.sizes().count(WAITING) / 10;
        List<Sample> heap = new ArrayList<>();
        List<Sample> disk = new ArrayList<>();
        for (int tenths = 1; tenths <= 10; tenths++) {
            Load load = new Load(tenth);
            try (Sender sender = new Sender(broker, source(pair), load, Sender.Shape.ONE_ROUTE)) {
                IntStream.range(0, tenth).forEach(sender::send);
                sender.flush();
            }
            if (tenths == 1 || tenths == 10) {
                engine.awaitMetric("tarry_delay_backlog", (double) tenths * tenth);
                heap.add(Sample.megabytes(engine.liveHeapBytes()));
                disk.add(Sample.megabytes(engine.stateBytes() + engine.changelogBytes()));
            }
        }
        String what = "a delay topic with " + NumberFormats.count(10L * tenth) + " waiting: ";
        String against = "with " + NumberFormats.count(tenth);
        findings.compare(what + "live heap", heap.get(1), against, heap.get(0), Target.atMostPlus(5, " MB"));
        findings.compare(
                what + "state folder and changelog", disk.get(1), against, disk.get(0), Target.atMostPlus(1, " MB"));
    }

    private DelayPair create(String purpose, int targetPartitions, long delayMs) throws Exception {
        DelayPair pair = new DelayPair(name + "." + purpose + "-in", name + "." + purpose + "-out", delayMs);
        broker.create(pair.source(), partitions, "LogAppendTime");
        broker.create(pair.target(), targetPartitions, "CreateTime");
        return pair;
    }

    private EngineProcess start(DelayPair pair) throws Exception {
        EngineTopics topics = EngineTopics.named(context, "delay");
        Map<String, String> variables = Map.of("TARRY_DELAY_TOPICS", pair + ":" + pair.delayMs() + "ms");
        EngineProcess engine = new EngineProcess(
                context, topics, topics.group(), context.workspace().folder("engine"), variables);
        engine.awaitReady();
        return engine;
    }

    private List<TopicPartition> source(DelayPair pair) {
        return Broker.partitions(pair.source(), partitions);
    }
}

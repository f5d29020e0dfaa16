package dev.tarry.bench.processes;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.Log;
import dev.tarry.bench.Waiting;
import dev.tarry.bench.load.Load;
import dev.tarry.bench.load.Sender;
import dev.tarry.fixtures.Scratch;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.IntFunction;

/** Several engines, numbered from 0, that share the partitions and hold some schedules that are due in a month. */
public final class EngineCluster implements AutoCloseable {
    private static final long MONTH_MS = Duration.ofDays(30).toMillis();
    private static final int PENDING_COUNT = 100_000;

    private final BenchmarkContext context;
    private final EngineTopics topics;
    private final IntFunction<Map<String, String>> environment;
    private final List<EngineProcess> engines = new ArrayList<>();
    private final int pending;

    /** @param environment the {@code TARRY_} variables of the engine with that number */
    public EngineCluster(
            BenchmarkContext context, String purpose, int size, IntFunction<Map<String, String>> environment)
            throws Exception {
        this.context = context;
        this.topics = EngineTopics.named(context, purpose);
        this.environment = environment;
        this.pending = context.sizes().count(PENDING_COUNT);
        for (int number = 0; number < size; number++) {
            engines.add(start(number, context.workspace().folder("engine")));
        }
        for (EngineProcess engine : engines) {
            engine.awaitReady();
        }
        awaitEqualShares();
        preload();
        Log.say("%d engines share the partitions, with %,d pending", size, pending);
    }

    public EngineTopics topics() {
        return topics;
    }

    public EngineProcess engine(int number) {
        return engines.get(number);
    }

    /** The input partitions that the group has assigned to this engine. */
    public Set<Integer> partitionsOf(int number) throws Exception {
        String instanceId = environment.apply(number).get("TARRY_KAFKA_GROUP_INSTANCE_ID");
        if (instanceId == null) {
            instanceId = Files.readString(engines.get(number).data().resolve("member-id"));
        }
        return topics.broker()
                .assignedTo(topics.group(), instanceId, topics.names().schedules());
    }

    /** SIGKILL. */
    public void kill(int number) {
        engines.get(number).child().kill();
    }

    /** SIGTERM, and SIGKILL after the grace period. Then a new process starts on the same data and a new port. */
    public void restart(int number, int graceSeconds) throws Exception {
        EngineProcess old = engines.get(number);
        old.child().stop(Duration.ofSeconds(graceSeconds));
        engines.set(number, start(number, old.data()));
        engines.get(number).awaitReady();
    }

    /** Waits until the running engines together hold the preloaded schedules and no others. */
    public void awaitOnlyPreloadedPending() throws Exception {
        Waiting.until("the engines to hold " + pending + " pending", 100, EngineProcess.WAIT, () -> {
            double sum = 0;
            for (EngineProcess engine : engines) {
                sum += engine.child().isAlive() ? engine.metric(EngineProcess.PENDING) : 0;
            }
            return sum == pending;
        });
    }

    @Override
    public void close() {
        engines.forEach(engine -> engine.child().process().destroy());
        for (EngineProcess engine : engines) {
            engine.stop();
            Scratch.delete(engine.data());
        }
        topics.delete();
    }

    private EngineProcess start(int number, Path data) throws Exception {
        return new EngineProcess(context, topics, name(number), data, environment.apply(number));
    }

    private String name(int number) {
        return topics.group() + "-engine" + number;
    }

    private void awaitEqualShares() throws Exception {
        int share = topics.input().size() / engines.size();
        Waiting.until("each engine to have its share of the partitions", 200, EngineProcess.WAIT, () -> {
            for (int number = 0; number < engines.size(); number++) {
                if (partitionsOf(number).size() < share) {
                    return false;
                }
            }
            return true;
        });
    }

    private void preload() throws Exception {
        Load load = new Load(pending);
        long fromMs = System.currentTimeMillis() + MONTH_MS;
        try (Sender sender = new Sender(topics.broker(), topics.input(), load, Sender.Shape.ONE_ROUTE)) {
            for (int index = 0; index < pending; index++) {
                load.setDue(index, fromMs + load.pick(index, MONTH_MS));
                sender.send(index);
            }
            sender.flush();
        }
        awaitOnlyPreloadedPending();
    }
}

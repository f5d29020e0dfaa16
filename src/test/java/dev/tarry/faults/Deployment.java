package dev.tarry.faults;

import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.History;
import dev.tarry.topics.TopicNames;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.locks.Lock;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.common.Uuid;

/**
 * What faults act on.
 *
 * @param kafka reaches the brokers with no proxy
 * @param backgroundFaultLock held during each fault that runs in the background
 */
record Deployment(
        FaultRun.Plan plan,
        TestKafka kafka,
        List<ManagedProcess> brokers,
        List<ProxiedProcess> engines,
        ProxiedProcess bridge,
        Lock backgroundFaultLock,
        Workload workload,
        History history) {
    static final TopicNames TOPICS = new TopicNames("tarry");
    static final int PARTITIONS = 4;
    static final List<String> ROUTES = List.of("a", "b", "c", "d", "tcp");

    /** How long a fault waits for the request that it is aimed at. */
    static final Duration AIM = Duration.ofSeconds(3);

    private static final long RECENT_MS = 500;
    private static final long CAUGHT_UP_MS = 2_000;

    /** A random engine, or the next that is writing if that one is not. It may own no partition after a restart. */
    ProxiedProcess writingEngine(Random random) {
        int first = random.nextInt(engines.size());
        for (int i = 0; i < 4 * engines.size(); i++) {
            ProxiedProcess engine = engines.get((first + i) % engines.size());
            if (engine.writesWithin(Duration.ofMillis(RECENT_MS))) {
                return engine;
            }
        }
        return engines.get(first);
    }

    /** Whether the consumer saw a delivery within the last half second. */
    boolean isDelivering() {
        return System.currentTimeMillis() - history.lastSeenMs() < RECENT_MS;
    }

    /** Whether deliveries flow and have reached those that were due 2 s ago. */
    boolean isCaughtUp() {
        return isDelivering() && behindMs() < CAUGHT_UP_MS;
    }

    /** The age of the latest due time that has been delivered. */
    long behindMs() {
        return System.currentTimeMillis() - history.latestDueMs();
    }

    /** Waits for the topic to exist. */
    Uuid topicId(String topic) {
        AtomicReference<Uuid> id = new AtomicReference<>();
        Waits.require("the topic " + topic, () -> {
            id.set(describe(topic).topicId());
            return true;
        });
        return id.get();
    }

    boolean isGroupStable() {
        return Eviction.isGroupStable(kafka, TOPICS.name(), engines.size());
    }

    /** What each engine says of itself, a line for each. */
    String health() {
        return engines.stream().map(engine -> engine.process().health()).collect(Collectors.joining("\n"));
    }

    /** Throws if the topic does not exist. */
    TopicDescription describe(String topic) {
        return TestKafka.get(
                kafka.admin().describeTopics(List.of(topic)).topicNameValues().get(topic));
    }
}

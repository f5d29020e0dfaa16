package dev.tarry.kafka;

import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.ListOffsetsOptions;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.consumer.Consumer;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.ApiException;
import org.apache.kafka.common.errors.TimeoutException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The {@code fetch.max.wait.ms} of a consumer that may read from tiered storage.
 *
 * <p>It is short, because a partition that is resumed waits for the fetch in flight, which idle partitions prolong. But
 * brokers 3.6 and 3.7 also cancel a read from remote storage after that time, and answer with no records and no error.
 * So the wait grows while a partition stands still below its first local offset, and is short again once all are local.
 * A consumer cannot change the setting, and must be replaced. For one thread.
 */
public final class TieredStorageFetchWait {
    private static final Logger LOG = LoggerFactory.getLogger(TieredStorageFetchWait.class);
    private static final int SHORT_MS = 100;
    private static final int GROWTH = 5;

    /** Well within the default {@code request.timeout.ms}. */
    private static final int LONGEST_MS = 12_500;

    private static final int MIN_STALL_MS = 3_000;
    private static final int ASK_TIMEOUT_MS = 1_000;

    /** A reader near the first local offset would otherwise stall each time that a segment leaves the broker. */
    private static final long KEEP_LONG_NANOS = TimeUnit.MINUTES.toNanos(10);

    private int longerMs;
    private int appliedMs;
    private boolean outdated;
    private long lookedAtNanos;
    private long neededAtNanos;
    private Map<TopicPartition, Long> lagging = Map.of();

    /** For each new consumer. The user's own setting is the least that it waits. */
    public void applyTo(Map<String, Object> config) {
        Object given = config.getOrDefault(ConsumerConfig.FETCH_MAX_WAIT_MS_CONFIG, SHORT_MS);
        appliedMs = Math.max(longerMs, Integer.parseInt(given.toString().strip()));
        config.put(ConsumerConfig.FETCH_MAX_WAIT_MS_CONFIG, appliedMs);
        outdated = false;
        lagging = Map.of();
        lookedAtNanos = System.nanoTime();
    }

    /** Whether {@link #check} has found that the consumer must be replaced. */
    public boolean isOutdated() {
        return outdated;
    }

    /** Call between polls. Every few seconds at most, it blocks for up to one. */
    public void check(Consumer<?, ?> consumer, Admin admin) {
        long now = System.nanoTime();
        if (outdated || TimeUnit.NANOSECONDS.toMillis(now - lookedAtNanos) < Math.max(MIN_STALL_MS, 3L * appliedMs)) {
            return;
        }
        lookedAtNanos = now;
        try {
            Map<TopicPartition, Long> positions = positionsOf(consumer);
            Map<TopicPartition, Long> stalled = stalledAmong(positions, consumer);
            if (appliedMs < LONGEST_MS && isAnyRemote(stalled, admin)) {
                longerMs = Math.min(LONGEST_MS, Math.max(SHORT_MS, GROWTH * appliedMs));
                neededAtNanos = now;
                outdated = true;
                LOG.warn(
                        "No records of {} come from tiered storage within fetch.max.wait.ms, so it is raised from {} to"
                                + " {}. Records can be later by that much. Brokers 3.8 and later have a setting of"
                                + " their own for this, remote.fetch.max.wait.ms.",
                        stalled.keySet(),
                        appliedMs,
                        longerMs);
            } else if (longerMs > 0 && now - neededAtNanos > KEEP_LONG_NANOS) {
                neededAtNanos = now;
                if (!isAnyRemote(positions, admin)) {
                    longerMs = 0;
                    outdated = true;
                    LOG.info(
                            "{} no longer need tiered storage, so fetch.max.wait.ms is as before.", positions.keySet());
                }
            }
        } catch (ApiException e) {
            // A broker before 3.5 does not know the question, and has no tiered storage. Otherwise it is asked again.
            LOG.debug("Cannot tell whether records are in tiered storage", e);
        }
    }

    /** @throws TimeoutException if a position is not known */
    private static Map<TopicPartition, Long> positionsOf(Consumer<?, ?> consumer) {
        Map<TopicPartition, Long> positions = new HashMap<>();
        consumer.assignment()
                .forEach(partition -> positions.put(partition, consumer.position(partition, Duration.ZERO)));
        return positions;
    }

    /** Those that are being fetched, have more records, and were the same at the last look. */
    private Map<TopicPartition, Long> stalledAmong(Map<TopicPartition, Long> positions, Consumer<?, ?> consumer) {
        Set<TopicPartition> paused = consumer.paused();
        Map<TopicPartition, Long> before = lagging;
        lagging = new HashMap<>(positions);
        lagging.keySet()
                .removeIf(partition -> paused.contains(partition)
                        || consumer.currentLag(partition).orElse(1) == 0
                        || hasNoLeader(partition, consumer));
        Map<TopicPartition, Long> stalled = new HashMap<>(lagging);
        stalled.entrySet().retainAll(before.entrySet());
        return stalled;
    }

    /** Asking about such a partition would only block. */
    private static boolean hasNoLeader(TopicPartition partition, Consumer<?, ?> consumer) {
        return consumer.partitionsFor(partition.topic(), Duration.ZERO).stream()
                .noneMatch(info -> info.partition() == partition.partition() && info.leader() != null);
    }

    private static boolean isAnyRemote(Map<TopicPartition, Long> positions, Admin admin) {
        if (positions.isEmpty()) {
            return false;
        }
        Map<TopicPartition, OffsetSpec> firstLocal =
                positions.keySet().stream().collect(Collectors.toMap(key -> key, key -> OffsetSpec.earliestLocal()));
        return KafkaErrors.await(admin.listOffsets(firstLocal, new ListOffsetsOptions().timeoutMs(ASK_TIMEOUT_MS))
                        .all())
                .entrySet()
                .stream()
                .anyMatch(local -> positions.getOrDefault(local.getKey(), Long.MAX_VALUE)
                        < local.getValue().offset());
    }
}

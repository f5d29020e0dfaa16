package dev.tarry.standby;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.kafka.GroupOffsets;
import dev.tarry.kafka.HedgedAdmin;
import dev.tarry.kafka.RecordFinder;
import dev.tarry.topics.TopicNames;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.TopicPartition;

/**
 * Finds where the bridges and the delay pairs are on the source, as timestamps, since offsets mean nothing on another cluster.
 * A position may be too early, and is never too late. For one thread.
 */
final class GroupPositions implements AutoCloseable {
    private static final long EVERY_NANOS = TimeUnit.SECONDS.toNanos(2);
    private static final long MAX_SEARCH_NANOS = TimeUnit.MILLISECONDS.toNanos(200);

    /** A record is stamped before it is appended, by at most a transaction's length. */
    private static final long STAMPED_EARLIER_MS = 15_000;

    private final HedgedAdmin admin;
    private final RecordFinder finder;
    private final LongSupplier clockMs;
    private final Map<String, Long> delayMsByGroup = new HashMap<>();
    private final Map<StandbyState.GroupPartition, Found> found = new HashMap<>();
    private final Map<StandbyState.GroupPartition, Long> timestamps = new HashMap<>();
    private long lookAtNanos = System.nanoTime();

    /** @param isFinal false while a later look could move the position past records that the group has read */
    private record Found(long offset, long firstAtMs, boolean isFinal) {}

    GroupPositions(Settings source, TopicNames names, HedgedAdmin admin, LongSupplier clockMs) {
        this.admin = admin;
        this.clockMs = clockMs;
        finder = new RecordFinder(source, "follow-positions");
        delayMsByGroup.put(names.bridgeGroup(), 0L);
        source.get(SettingKeys.DELAY_TOPICS)
                .forEach(pair -> delayMsByGroup.put(names.delayGroup(pair), pair.delayMs()));
    }

    /** Returns whether it was due. It blocks, and throws Kafka's own exceptions. The positions that it has found by then still count. */
    boolean refreshIfDue() {
        if (System.nanoTime() - lookAtNanos < 0) {
            return false;
        }
        try {
            delayMsByGroup.forEach(this::refresh);
            return true;
        } finally {
            lookAtNanos = System.nanoTime() + EVERY_NANOS;
        }
    }

    Map<StandbyState.GroupPartition, Long> latest() {
        return Map.copyOf(timestamps);
    }

    @Override
    public void close() {
        finder.close();
    }

    private void refresh(String group, long delayMs) {
        long nowMs = clockMs.getAsLong();
        Map<TopicPartition, OffsetAndMetadata> committed = GroupOffsets.committed(admin, group);
        committed.entrySet().removeIf(entry -> {
            Found before = found.get(new StandbyState.GroupPartition(group, entry.getKey()));
            return before != null && before.offset() == entry.getValue().offset() && before.isFinal();
        });
        if (committed.isEmpty()) {
            return;
        }
        List<RecordFinder.Range> ranges = new ArrayList<>(finder.ranges(committed.keySet()));
        // Where there is no time for all, each gets its turn.
        Collections.shuffle(ranges);
        long endNanos = System.nanoTime() + MAX_SEARCH_NANOS;
        for (RecordFinder.Range range : ranges) {
            long offset =
                    Objects.requireNonNull(committed.get(range.partition())).offset();
            if (offset >= range.end() || System.nanoTime() - endNanos < 0) {
                ConsumerRecord<byte[], byte[]> next =
                        offset >= range.end() ? null : finder.first(range.from(offset), any -> true);
                StandbyState.GroupPartition key = new StandbyState.GroupPartition(group, range.partition());
                timestamps.put(
                        key, next == null ? nowMs - delayMs - STAMPED_EARLIER_MS : Math.max(0, next.timestamp()));
                Found before = found.get(key);
                long firstAtMs = before != null && before.offset() == offset ? before.firstAtMs() : nowMs;
                found.put(
                        key, new Found(offset, firstAtMs, next != null || nowMs - firstAtMs > 2 * STAMPED_EARLIER_MS));
            }
        }
    }
}

package dev.tarry.delay;

import dev.tarry.config.DelayPair;
import dev.tarry.kafka.HedgedAdmin;
import dev.tarry.loop.Causes;
import java.util.Map;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.ListOffsetsOptions;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/**
 * How a pair stands in the whole cluster.
 *
 * @param backlog source offsets that are not yet delivered, or null if that is not known
 * @param overdueMs at least how long the oldest of them has been due
 * @param reason why it cannot deliver, with the remedy, or null
 */
public record PairStatus(
        DelayPair pair,
        @Nullable Long backlog,
        long overdueMs,
        @Nullable String reason) {
    /** From the committed offsets, so that it covers other engines' partitions too. Blocks. */
    static PairStatus lookUp(HedgedAdmin admin, PairConfig config, PairMetrics local) {
        DelayPair pair = config.pair();
        try {
            Map<TopicPartition, OffsetSpec> latest = PairTopics.describe(admin, pair.source()).partitions().stream()
                    .collect(Collectors.toMap(
                            info -> new TopicPartition(pair.source(), info.partition()), info -> OffsetSpec.latest()));
            var ends = admin.call(
                    "list offsets",
                    client -> client.listOffsets(latest, new ListOffsetsOptions(IsolationLevel.READ_COMMITTED))
                            .all());
            Map<TopicPartition, OffsetAndMetadata> committed = admin.call(
                    "list the offsets of " + config.group(),
                    client -> client.listConsumerGroupOffsets(config.group()).partitionsToOffsetAndMetadata());
            long backlog = 0;
            long overdueMs = local.overdueMs();
            for (var end : ends.entrySet()) {
                OffsetAndMetadata offset = committed.get(end.getKey());
                if (offset != null) {
                    backlog += Math.max(0, end.getValue().offset() - offset.offset());
                    overdueMs = Math.max(overdueMs, leastOverdueMs(offset, pair.delayMs()));
                }
            }
            return new PairStatus(pair, committed.isEmpty() ? null : backlog, overdueMs, local.failure());
        } catch (PairUnavailableException | KafkaException e) {
            return new PairStatus(pair, null, local.overdueMs(), Causes.rootMessage(e));
        }
    }

    /** A record is due no later than the delay after the end was seen past it. */
    private static long leastOverdueMs(OffsetAndMetadata offset, long delayMs) {
        PairCheckpoint stored = PairCheckpoint.decode(offset.metadata());
        return stored == null || stored.samples().isEmpty()
                ? 0
                : System.currentTimeMillis() - stored.samples().get(0).seenAtMs() - delayMs;
    }
}

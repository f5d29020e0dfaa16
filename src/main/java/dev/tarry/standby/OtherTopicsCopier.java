package dev.tarry.standby;

import dev.tarry.config.Settings;
import dev.tarry.copier.LogBounds;
import dev.tarry.copier.TransactionalWriter;
import dev.tarry.format.DeliveryRecords;
import dev.tarry.kafka.BoundedConsumer;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.loop.LogRateLimiter;
import io.micrometer.core.instrument.Counter;
import java.time.Duration;
import java.util.HashSet;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.OffsetOutOfRangeException;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Copies every topic but the changelog, as its records come. For one thread, and one writer. */
final class OtherTopicsCopier {
    private static final Logger LOG = LoggerFactory.getLogger(OtherTopicsCopier.class);
    private static final Duration POLL = Duration.ofMillis(50);

    private final CopiedTopics topics;
    private final StandbyTopics target;
    private final BoundedConsumer consumer;
    private final TransactionalWriter writer;
    private final StandbyState state;
    private final Counter lostRecords;
    private final int maxStagedBytes;
    private final LogRateLimiter warningLog = new LogRateLimiter();
    private final Set<TopicPartition> neverRead = new HashSet<>();

    OtherTopicsCopier(
            Settings settings,
            CopiedTopics topics,
            StandbyTopics target,
            BoundedConsumer consumer,
            TransactionalWriter writer,
            StandbyState state,
            Counter lostRecords) {
        this.topics = topics;
        this.target = target;
        this.consumer = consumer;
        this.writer = writer;
        this.state = state;
        this.lostRecords = lostRecords;
        maxStagedBytes = KafkaClients.largestRecordBytes(settings) - (64 << 10);
    }

    /** Starts on the round's topics and partitions that are new, and leaves those that have gone. */
    void follow(Round round) {
        round.otherTopics().values().forEach(target::ensureTargetOf);
        Set<TopicPartition> before = consumer.assignment();
        if (!before.equals(round.otherEnds().keySet())) {
            consumer.assign(round.otherEnds().keySet());
        }
        for (TopicPartition partition : round.otherEnds().keySet()) {
            String topicId = Objects.requireNonNull(round.otherTopics().get(partition.topic()))
                    .topicId()
                    .toString();
            StandbyState.SourceOffset known = state.offsets.get(partition);
            boolean isNew = known == null || !known.topicId().equals(topicId);
            if (isNew) {
                state.setOffset(
                        partition,
                        round.readerOffsets().getOrDefault(partition, new StandbyState.SourceOffset(topicId, 0)));
                neverRead.add(partition);
            }
            if (isNew || !before.contains(partition)) {
                consumer.seek(partition, state.nextOffset(partition));
            }
        }
    }

    /** Polls once, and sends what has come. */
    void copy() {
        ConsumerRecords<byte[], byte[]> records;
        try {
            records = consumer.poll(POLL);
        } catch (OffsetOutOfRangeException e) {
            skipMissing(e.offsetOutOfRangePartitions());
            return;
        }
        for (TopicPartition partition : records.partitions()) {
            String topic = partition.topic();
            if (topics.isStaged(topic)) {
                String topicId =
                        Objects.requireNonNull(state.offsets.get(partition)).topicId();
                records.records(partition).forEach(record -> stage(record, topicId));
            } else {
                // An engine's dead letters and controls take the broker's time, which may have limits for a given one.
                boolean keepsTime = topics.names.isOfRoute(topic);
                records.records(partition)
                        .forEach(record -> writer.send(new ProducerRecord<>(
                                topic,
                                record.partition(),
                                keepsTime ? Long.valueOf(record.timestamp()) : null,
                                record.key(),
                                record.value(),
                                record.headers())));
            }
        }
        records.nextOffsets().forEach((partition, next) -> state.advance(partition, next.offset()));
        neverRead.removeAll(records.nextOffsets().keySet());
    }

    private void stage(ConsumerRecord<byte[], byte[]> record, String topicId) {
        ProducerRecord<byte[], byte[]> staged = StagedRecord.write(record, topicId, topics.targetOf(record.topic()));
        long bytes = Math.max(0, record.serializedKeySize()) + (long) Math.max(0, record.serializedValueSize());
        for (var header : record.headers()) {
            bytes += 3L * header.key().length() + (header.value() == null ? 0 : header.value().length) + 4;
        }
        if (bytes <= maxStagedBytes || !topics.isInput(record.topic())) {
            writer.send(staged);
        } else if (warningLog.allows()) {
            LOG.warn(
                    "{} is not copied. It is far over limits.record.bytes, so an engine would refuse it.",
                    DeliveryRecords.position(record));
        }
    }

    private void skipMissing(Map<TopicPartition, Long> outOfRange) {
        LogBounds bounds = new LogBounds(consumer, outOfRange.keySet());
        outOfRange.forEach((partition, offset) -> {
            long next;
            if (offset > bounds.beginning(partition)) {
                LOG.warn("{} was truncated or created again, so it is copied from its present end", partition);
                next = Math.min(offset, bounds.end(partition));
            } else {
                next = neverRead.contains(partition)
                        ? bounds.beginning(partition)
                        : bounds.skipLost(partition, offset, "the standby copy");
            }
            consumer.seek(partition, next);
            state.advance(partition, next);
        });
        lostRecords.increment((double) bounds.lostRecords());
    }
}

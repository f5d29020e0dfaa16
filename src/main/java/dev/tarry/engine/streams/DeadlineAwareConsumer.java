package dev.tarry.engine.streams;

import java.time.Duration;
import java.util.Collection;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;

/** A stream thread's consumer. Streams would wait a fixed time in each poll; this waits until the next deadline. */
final class DeadlineAwareConsumer extends KafkaConsumer<byte[], byte[]> {
    private final PacerRegistry pacers;
    private final Set<TopicPartition> heldBack = new HashSet<>();

    DeadlineAwareConsumer(Map<String, Object> config, PacerRegistry pacers) {
        super(config, new ByteArrayDeserializer(), new ByteArrayDeserializer());
        this.pacers = pacers;
    }

    @Override
    public ConsumerRecords<byte[], byte[]> poll(Duration timeout) {
        StreamThreadPacer pacer = pacers.current();
        if (pacer.isOverfull()) {
            heldBack.addAll(assignment());
            heldBack.removeAll(paused());
            super.pause(heldBack);
        }
        try {
            ConsumerRecords<byte[], byte[]> records =
                    super.poll(Duration.ofMillis(pacer.beginPoll(timeout.toMillis())));
            pacer.endPoll(records.count());
            return RecordBatchHeader.pack(records);
        } finally {
            if (!heldBack.isEmpty()) {
                heldBack.retainAll(assignment());
                resume(heldBack);
                heldBack.clear();
            }
        }
    }

    /** What Streams pauses from within a poll, as it does in a rebalance, must stay paused after it. */
    @Override
    public void pause(Collection<TopicPartition> partitions) {
        partitions.forEach(heldBack::remove);
        super.pause(partitions);
    }
}

package dev.tarry.engine;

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
final class PacedConsumer extends KafkaConsumer<byte[], byte[]> {
    private final StreamThreads threads;
    private final Set<TopicPartition> heldBack = new HashSet<>();

    PacedConsumer(Map<String, Object> config, StreamThreads threads) {
        super(config, new ByteArrayDeserializer(), new ByteArrayDeserializer());
        this.threads = threads;
    }

    @Override
    public ConsumerRecords<byte[], byte[]> poll(Duration timeout) {
        Pace pace = threads.current();
        if (pace.isOverfull()) {
            heldBack.addAll(assignment());
            heldBack.removeAll(paused());
            super.pause(heldBack);
        }
        try {
            ConsumerRecords<byte[], byte[]> records = super.poll(Duration.ofMillis(pace.beginPoll(timeout.toMillis())));
            pace.endPoll(records.count());
            return Bundle.pack(records);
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

package dev.tarry.engine.streams;

import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import org.apache.kafka.clients.consumer.ConsumerGroupMetadata;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.producer.Callback;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.PartitionInfo;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.ProducerFencedException;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.jspecify.annotations.Nullable;

/**
 * A stream thread's producer, which differs from a plain one in two ways.
 *
 * <p>It makes no transaction that would change nothing, since Streams commits after every punctuation.
 *
 * <p>And it reports every failure as being fenced. Streams answers that by aborting, dropping what was not committed
 * and joining the group again, which is always right here. It would answer a timeout by wiping the state directory,
 * and a refused write by ending the thread.
 */
public final class LazyTransactionProducer extends KafkaProducer<byte[], byte[]> {
    private static final Duration CLOSE_TIMEOUT = Duration.ofSeconds(1);

    /** Streams asks for this at every record, only to pass its size to a partitioner that has no use for it. */
    private static final List<PartitionInfo> UNUSED = List.of(new PartitionInfo("", 0, null, null, null));

    private final PacerRegistry pacers;
    private final Outcomes outcomes;
    private final Map<TopicPartition, OffsetAndMetadata> committedOffsets = new HashMap<>();
    private final Set<String> unflushedTopics = ConcurrentHashMap.newKeySet();
    private final AtomicBoolean failed = new AtomicBoolean();
    private Map<TopicPartition, OffsetAndMetadata> offsetsInTransaction = Map.of();
    private boolean begun;

    /** Hears of every commit, and of a producer's first failure. */
    public interface Outcomes {
        void committed();

        /** @param record the write that was refused, if it was one */
        void failed(Exception cause, @Nullable ProducerRecord<byte[], byte[]> record);
    }

    LazyTransactionProducer(Map<String, Object> config, PacerRegistry pacers, Outcomes outcomes) {
        super(config, new ByteArraySerializer(), new ByteArraySerializer());
        this.pacers = pacers;
        this.outcomes = outcomes;
    }

    @Override
    public void beginTransaction() {
        // Put off until there is something to commit.
    }

    @Override
    public List<PartitionInfo> partitionsFor(String topic) {
        return UNUSED;
    }

    @Override
    public Future<RecordMetadata> send(ProducerRecord<byte[], byte[]> record, Callback callback) {
        try {
            begin();
            if (!unflushedTopics.contains(record.topic())) {
                unflushedTopics.add(record.topic());
            }
            // Streams needs a success only for the changelog's offset. For the rest it keeps a sensor for each topic.
            boolean logged = record.topic().endsWith("-changelog");
            return super.send(record, (metadata, error) -> {
                if (error != null || logged) {
                    callback.onCompletion(metadata, error == null ? null : fail(error, record));
                }
            });
        } catch (KafkaException | IllegalStateException e) {
            throw new KafkaException(fail(e, null));
        }
    }

    @Override
    public void sendOffsetsToTransaction(Map<TopicPartition, OffsetAndMetadata> offsets, ConsumerGroupMetadata group) {
        if (begun || !committedOffsets.entrySet().containsAll(offsets.entrySet())) {
            guarded(() -> {
                begin();
                super.sendOffsetsToTransaction(offsets, group);
            });
            offsetsInTransaction = offsets;
        }
    }

    @Override
    public void commitTransaction() {
        if (begun) {
            guarded(super::commitTransaction);
            begun = false;
            committedOffsets.putAll(offsetsInTransaction);
            pacers.current().transactionCommitted();
            outcomes.committed();
        }
    }

    /** After a failure the broker may be gone, and the next producer with this id aborts the transaction anyway. */
    @Override
    public void abortTransaction() {
        if (begun && !failed.get()) {
            begun = false;
            guarded(super::abortTransaction);
            unflushedTopics.clear();
        }
    }

    @Override
    public void flush() {
        if (begun && !failed.get()) {
            super.flush();
            unflushedTopics.clear();
        }
    }

    @Override
    public void close() {
        close(failed.get() ? Duration.ZERO : CLOSE_TIMEOUT);
    }

    /** From any thread. Closing fails every unanswered write, which frees a stream thread that waits for one. */
    void giveUpOn(String topic) {
        if (unflushedTopics.remove(topic)) {
            if (failed.compareAndSet(false, true)) {
                outcomes.failed(new KafkaException("the topic " + topic + " broke while it was being written"), null);
            }
            close(Duration.ZERO);
        }
    }

    private void begin() {
        if (!begun) {
            pacers.current().transactionBegan();
            super.beginTransaction();
            begun = true;
        }
    }

    private void guarded(Runnable step) {
        if (failed.get()) {
            throw new ProducerFencedException("an earlier write in this transaction failed");
        }
        try {
            step.run();
        } catch (KafkaException | IllegalStateException e) {
            throw fail(e, null);
        }
    }

    private ProducerFencedException fail(Exception cause, @Nullable ProducerRecord<byte[], byte[]> record) {
        if (failed.compareAndSet(false, true)) {
            outcomes.failed(cause, record);
        }
        return new ProducerFencedException("the transaction failed: " + cause);
    }
}

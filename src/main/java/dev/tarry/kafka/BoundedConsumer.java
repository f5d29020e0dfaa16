package dev.tarry.kafka;

import dev.tarry.loop.ClockSteps;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.ConsumerRebalanceListener;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.consumer.SubscriptionPattern;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.WakeupException;
import org.jspecify.annotations.Nullable;

/**
 * A consumer whose {@link #poll} returns a bounded number of bytes after decompression: keys, values and headers.
 * Kafka's fetch limits count compressed bytes, so a plain consumer can unpack gigabytes from one fetch.
 *
 * <p>Kafka's only bound on a poll is {@code max.poll.records}. This class lowers it to a step: as many records of the
 * largest expected size as fit in three quarters of the budget. One poll then takes further steps, without waiting,
 * while more records are already fetched, less than a quarter of the budget is used, and the caller's own {@code
 * max.poll.records} allows it. Records larger than expected end a step early: see {@link MeteredDeserializer}.
 *
 * <p>A poll returns at most the budget plus one record. Kafka's client cannot refuse to unpack a single record.
 *
 * <p>A rebalance or an exception in a later step first seeks back to the records of the earlier steps. So a rebalance
 * listener never sees a position past a record that the caller has not been given.
 *
 * <p>Once the system clock has stepped back, every poll fails, and the owner must make a new consumer: see {@link ClockSteps}.
 */
public class BoundedConsumer extends KafkaConsumer<byte[], byte[]> implements ClockSteps.Listener {
    private final MeteredDeserializer meter;
    private final Steps steps;

    /** The partitions whose fetched data the last poll may have left partly read. */
    private final Set<TopicPartition> partlyRead = new HashSet<>();

    /** Paused partitions whose fetched data the next poll frees, and their positions. */
    private final Map<TopicPartition, Long> toDiscard = new HashMap<>();

    private volatile boolean outdated;
    private boolean discarding;
    private Map<TopicPartition, List<ConsumerRecord<byte[], byte[]>>> gathered = new LinkedHashMap<>();
    private Map<TopicPartition, OffsetAndMetadata> nextOffsets = new HashMap<>();

    /**
     * @param config its deserializers are ignored, and {@code fetch.max.bytes} defaults to the budget
     * @param maxPollBytes the budget of one poll
     * @param recordBytes the largest record to expect, usually {@code limits.record.bytes}
     */
    public BoundedConsumer(Map<String, Object> config, long maxPollBytes, int recordBytes) {
        this(config, Steps.of(config, maxPollBytes, recordBytes), new MeteredDeserializer(maxPollBytes));
    }

    private BoundedConsumer(Map<String, Object> config, Steps steps, MeteredDeserializer meter) {
        super(steps.applyTo(config), meter, meter);
        this.steps = steps;
        this.meter = meter;
        ClockSteps.add(this);
    }

    /** Ends the call that is under way, which would otherwise wait until the clock has made up the step. */
    @Override
    public void clockSteppedBack() {
        outdated = true;
        wakeup();
    }

    /** Whether it is from before a step back of the system clock, and so has to be replaced. */
    public boolean isOutdated() {
        return outdated;
    }

    @Override
    public ConsumerRecords<byte[], byte[]> poll(Duration timeout) {
        try {
            if (!outdated) {
                return pollInSteps(timeout);
            }
        } catch (WakeupException e) {
            if (!outdated) {
                throw e;
            }
        }
        throw new ClockSteppedBackException();
    }

    private ConsumerRecords<byte[], byte[]> pollInSteps(Duration timeout) {
        meter.reset();
        ConsumerRecords<byte[], byte[]> step = toDiscard.isEmpty() ? super.poll(timeout) : discardingStep();
        notePartlyRead(step);
        int count = step.count();
        if (count < steps.records()) {
            return step;
        }
        try {
            gather(step);
            while (step.count() == steps.records() && steps.allowAnother(count, meter.bytes())) {
                step = super.poll(Duration.ZERO);
                notePartlyRead(step);
                count += step.count();
                gather(step);
            }
            return new ConsumerRecords<>(gathered, nextOffsets);
        } catch (WakeupException e) {
            // The next blocking call throws it, as if the wakeup had come just after this poll.
            wakeup();
            return new ConsumerRecords<>(gathered, nextOffsets);
        } catch (RuntimeException e) {
            rewind();
            throw e;
        } finally {
            gathered = new LinkedHashMap<>();
            nextOffsets = new HashMap<>();
        }
    }

    /** Whether the last poll ended at a limit, so that more may have been fetched. */
    public boolean wasLastPollFull() {
        return !partlyRead.isEmpty();
    }

    /** What the last poll unpacked. */
    public long lastPollBytes() {
        return meter.bytes();
    }

    /**
     * Pauses a partition and seeks in it. Kafka's consumer would keep a partly read fetch response for as long as the
     * partition is paused; after this call the next poll frees it, and does not wait. Until the partition is resumed,
     * only this method may seek in it.
     */
    public void pauseAt(TopicPartition partition, long offset) {
        pause(List.of(partition));
        seek(partition, offset);
        if (partlyRead.contains(partition) || toDiscard.containsKey(partition)) {
            toDiscard.put(partition, offset);
        }
    }

    /** As {@link #pauseAt}, after a poll has failed at a damaged batch. Kafka's consumer would keep that, and never fetch it again. */
    public void pauseAtDamagedBatch(TopicPartition partition) {
        long offset = position(partition);
        pauseAt(partition, offset);
        toDiscard.put(partition, offset);
    }

    @Override
    public void subscribe(Collection<String> topics) {
        super.subscribe(topics, new RewindingListener(null));
    }

    @Override
    public void subscribe(Collection<String> topics, ConsumerRebalanceListener listener) {
        super.subscribe(topics, new RewindingListener(listener));
    }

    @Override
    public void subscribe(Pattern pattern) {
        super.subscribe(pattern, new RewindingListener(null));
    }

    @Override
    public void subscribe(Pattern pattern, ConsumerRebalanceListener listener) {
        super.subscribe(pattern, new RewindingListener(listener));
    }

    @Override
    public void subscribe(SubscriptionPattern pattern) {
        super.subscribe(pattern, new RewindingListener(null));
    }

    @Override
    public void subscribe(SubscriptionPattern pattern, ConsumerRebalanceListener listener) {
        super.subscribe(pattern, new RewindingListener(listener));
    }

    /** Kafka frees the fetched data of a partition that is not paused and has no position, as after {@code seekToEnd}. */
    private ConsumerRecords<byte[], byte[]> discardingStep() {
        toDiscard.keySet().retainAll(paused());
        Set<TopicPartition> discarded = Set.copyOf(toDiscard.keySet());
        ConsumerRecords<byte[], byte[]> step;
        try {
            if (!discarded.isEmpty()) {
                discarding = true;
                super.resume(discarded);
                seekToEnd(discarded);
            }
            step = super.poll(Duration.ZERO);
            if (!discarding) {
                // There was nothing to free, or a rebalance has paused the partitions again too early.
                return step;
            }
        } finally {
            endDiscarding();
        }
        toDiscard.clear();
        // The step could only have records of those partitions if this thread stood still for two round trips.
        Map<TopicPartition, List<ConsumerRecord<byte[], byte[]>>> records = new HashMap<>();
        step.partitions().forEach(partition -> records.put(partition, step.records(partition)));
        Map<TopicPartition, OffsetAndMetadata> next = new HashMap<>(step.nextOffsets());
        records.keySet().removeAll(discarded);
        next.keySet().removeAll(discarded);
        return new ConsumerRecords<>(records, next);
    }

    private void endDiscarding() {
        if (discarding) {
            discarding = false;
            toDiscard.keySet().retainAll(assignment());
            super.pause(toDiscard.keySet());
            toDiscard.forEach(this::seek);
        }
    }

    private void notePartlyRead(ConsumerRecords<byte[], byte[]> step) {
        partlyRead.clear();
        if (step.count() == steps.records() || meter.bytes() >= steps.maxPollBytes()) {
            partlyRead.addAll(step.partitions());
        }
    }

    private void gather(ConsumerRecords<byte[], byte[]> step) {
        for (TopicPartition partition : step.partitions()) {
            List<ConsumerRecord<byte[], byte[]>> list = gathered.computeIfAbsent(partition, key -> new ArrayList<>());
            for (ConsumerRecord<byte[], byte[]> record : step.records(partition)) {
                meter.countIfNotDeserialized(record);
                list.add(record);
            }
        }
        nextOffsets.putAll(step.nextOffsets());
    }

    private void rewind() {
        endDiscarding();
        if (!gathered.isEmpty()) {
            Set<TopicPartition> assigned = assignment();
            gathered.forEach((partition, records) -> {
                if (assigned.contains(partition)) {
                    seek(partition, records.get(0).offset());
                }
            });
        }
        gathered.clear();
        nextOffsets.clear();
    }

    /** @param records how many records one step takes */
    private record Steps(int records, int maxPollRecords, long maxPollBytes) {
        static Steps of(Map<String, Object> config, long maxPollBytes, int recordBytes) {
            int maxPollRecords = Integer.parseInt(
                    config.getOrDefault(ConsumerConfig.MAX_POLL_RECORDS_CONFIG, ConsumerConfig.DEFAULT_MAX_POLL_RECORDS)
                            .toString()
                            .trim());
            long fitting = Math.max(1, maxPollBytes / 4 * 3 / recordBytes);
            return new Steps((int) Math.min(maxPollRecords, fitting), maxPollRecords, maxPollBytes);
        }

        Map<String, Object> applyTo(Map<String, Object> config) {
            Map<String, Object> own = new HashMap<>(config);
            own.put(ConsumerConfig.MAX_POLL_RECORDS_CONFIG, records);
            own.putIfAbsent(ConsumerConfig.FETCH_MAX_BYTES_CONFIG, (int)
                    Math.min(maxPollBytes, ConsumerConfig.DEFAULT_FETCH_MAX_BYTES));
            return own;
        }

        boolean allowAnother(int count, long bytes) {
            return count <= maxPollRecords - records && bytes < maxPollBytes / 4;
        }
    }

    private final class RewindingListener implements ConsumerRebalanceListener {
        private final @Nullable ConsumerRebalanceListener delegate;

        RewindingListener(@Nullable ConsumerRebalanceListener delegate) {
            this.delegate = delegate;
        }

        @Override
        public void onPartitionsRevoked(Collection<TopicPartition> partitions) {
            rewind();
            if (delegate != null) {
                delegate.onPartitionsRevoked(partitions);
            }
        }

        @Override
        public void onPartitionsAssigned(Collection<TopicPartition> partitions) {
            rewind();
            if (delegate != null) {
                delegate.onPartitionsAssigned(partitions);
            }
        }

        @Override
        public void onPartitionsLost(Collection<TopicPartition> partitions) {
            rewind();
            if (delegate != null) {
                delegate.onPartitionsLost(partitions);
            }
        }
    }
}

package dev.tarry.bench.processes;

import dev.tarry.bench.Waiting;
import dev.tarry.bench.load.Receiver;
import dev.tarry.bench.load.Sender;
import java.time.Duration;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/** The baseline's process. It only copies one topic to another exactly once, with the offsets in the transaction. */
final class CopyMain {
    static final String READY = "The copy is ready";

    private CopyMain() {}

    /**
     * Each byte of standard input sets the milliseconds to pause after a commit.
     *
     * @param args the broker, the group, the input, its partitions, the output, its partitions, the tuning
     */
    public static void main(String[] args) {
        AtomicInteger pauseMs = new AtomicInteger();
        Waiting.inBackground("pause-setting", () -> {
            for (int next; (next = System.in.read()) >= 0; ) {
                pauseMs.set(next);
            }
            return true;
        });
        String output = args[4];
        int inputs = Integer.parseInt(args[3]);
        int outputs = Integer.parseInt(args[5]);
        BaselineCopy.Tuning tuning = BaselineCopy.Tuning.valueOf(args[6]);
        long commitNanos = TimeUnit.MILLISECONDS.toNanos(tuning.commitMs);
        try (KafkaConsumer<byte[], byte[]> consumer = consumer(args[0], args[1]);
                KafkaProducer<byte[], byte[]> producer = producer(args[0], args[1])) {
            producer.initTransactions();
            consumer.assign(Broker.partitions(args[2], inputs));
            consumer.assignment().forEach(consumer::position);
            System.out.println(READY);
            Map<TopicPartition, OffsetAndMetadata> offsets = new HashMap<>();
            long commitAtNanos = System.nanoTime();
            while (!Thread.currentThread().isInterrupted()) {
                long waitNanos = offsets.isEmpty() ? 1_000_000_000 : Math.max(0, commitAtNanos - System.nanoTime());
                ConsumerRecords<byte[], byte[]> records =
                        consumer.poll(Duration.ofMillis((waitNanos + 999_999) / 1_000_000));
                if (!records.isEmpty()) {
                    if (offsets.isEmpty()) {
                        producer.beginTransaction();
                    }
                    for (ConsumerRecord<byte[], byte[]> in : records) {
                        int partition = outputs > inputs
                                ? Math.floorMod(Arrays.hashCode(in.key()), outputs)
                                : in.partition() % outputs;
                        producer.send(new ProducerRecord<>(
                                output, partition, in.timestamp(), in.key(), in.value(), in.headers()));
                    }
                    offsets.putAll(records.nextOffsets());
                }
                if (!offsets.isEmpty() && System.nanoTime() - commitAtNanos >= 0) {
                    long dueNanos = System.nanoTime() + commitNanos;
                    producer.sendOffsetsToTransaction(offsets, consumer.groupMetadata());
                    producer.commitTransaction();
                    offsets.clear();
                    // It keeps polling during the pause, so that the next transaction has the newest records.
                    commitAtNanos = Math.max(dueNanos, System.nanoTime() + 1_000_000L * pauseMs.get());
                }
            }
        }
    }

    private static KafkaConsumer<byte[], byte[]> consumer(String address, String group) {
        Map<String, Object> config = Receiver.config(address);
        config.put("group.id", group);
        config.put("auto.offset.reset", "earliest");
        return new KafkaConsumer<>(config, new ByteArrayDeserializer(), new ByteArrayDeserializer());
    }

    private static KafkaProducer<byte[], byte[]> producer(String address, String group) {
        Map<String, Object> config = Sender.config(address);
        config.put("transactional.id", group);
        config.put("linger.ms", 20);
        config.put("retry.backoff.ms", 1);
        return new KafkaProducer<>(config, new ByteArraySerializer(), new ByteArraySerializer());
    }
}

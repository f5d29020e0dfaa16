package dev.tarry.faults;

import static dev.tarry.fixtures.TestKafka.header;
import static dev.tarry.fixtures.TestKafka.text;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.TestKafka;
import dev.tarry.fixtures.TopicReader;
import java.time.Duration;
import java.util.Arrays;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.function.BooleanSupplier;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.jspecify.annotations.Nullable;

/** Writes numbered records to the source of a delay pair, and checks its target: each once, in order, and never early. */
final class DelayPairLoad implements AutoCloseable {
    private static final String SOURCE = "delay-source";
    private static final String TARGET = "delay-target";
    private static final long DELAY_MS = 2_000;
    private static final int PARTITIONS = 4;
    private static final Duration STEP = Duration.ofMillis(250);

    static final String SETTING = SOURCE + ":" + TARGET + ":" + DELAY_MS + "ms";

    private final KafkaProducer<byte[], byte[]> producer;
    private final TopicReader reader;
    private final int perStep;
    private final AtomicLongArray sent = new AtomicLongArray(PARTITIONS);
    private final AtomicLongArray arrived = new AtomicLongArray(PARTITIONS);
    private final Map<String, Integer> wrong = new TreeMap<>();
    private final CompletableFuture<Void> running;
    private volatile boolean stopping;
    private volatile @Nullable Exception sendFailure;

    /** Call once the engines run, on topics from {@link #createTopics}. */
    DelayPairLoad(TestKafka kafka, int perSecond) {
        perStep = (int) Math.max(1, perSecond * STEP.toMillis() / 1_000);
        // A pair whose first engine dies before it has committed any offset starts afresh.
        String group = Deployment.TOPICS.name() + "-delay-" + SOURCE + ":" + TARGET;
        Waits.require(
                "the delay pair's first commit",
                () -> !TestKafka.get(
                                kafka.admin().listConsumerGroupOffsets(group).partitionsToOffsetAndMetadata())
                        .isEmpty());
        producer = new KafkaProducer<>(kafka.clientSettings(), new ByteArraySerializer(), new ByteArraySerializer());
        reader = kafka.reader(TARGET);
        running = CompletableFuture.runAsync(this::run, task -> new Thread(task, "delay-pair-load").start());
    }

    static void createTopics(TestKafka kafka, int replicas) {
        TestKafka.get(kafka.admin()
                .createTopics(Stream.of(SOURCE, TARGET)
                        .map(topic -> new NewTopic(topic, PARTITIONS, (short) replicas))
                        .toList())
                .all());
    }

    /** A condition that holds once all that has been sent by now has come. */
    BooleanSupplier hasAllSentSoFar() {
        long[] wanted = counts(sent);
        return () -> IntStream.range(0, PARTITIONS).allMatch(partition -> arrived.get(partition) >= wanted[partition]);
    }

    void stopSending() {
        stopping = true;
        running.join();
        producer.flush();
    }

    /** Waits for all that was sent. Throws if anything is wrong, and otherwise returns a line for the log. */
    String judge(Duration limit) {
        long deadlineNanos = System.nanoTime() + limit.toNanos();
        while (!hasAll() && System.nanoTime() - deadlineNanos < 0) {
            reader.poll(this::check);
        }
        reader.toEnd(this::check);
        assertThat(sendFailure).as("a write to the delay pair's source").isNull();
        assertThat(wrong).as("wrong records on the delay pair's target").isEmpty();
        assertThat(counts(arrived))
                .as("records on each partition of the delay pair's target")
                .isEqualTo(counts(sent));
        return String.format(
                "the delay pair copied %,d records: each once, in order, none early",
                LongStream.of(counts(arrived)).sum());
    }

    @Override
    public void close() {
        stopping = true;
        running.exceptionally(failure -> null).join();
        producer.close(Duration.ZERO);
        reader.close();
    }

    private void run() {
        int partition = 0;
        while (!stopping) {
            for (int i = 0; i < perStep; i++) {
                partition = (partition + 1) % PARTITIONS;
                long nowMs = System.currentTimeMillis();
                byte[] value = TestKafka.bytes(sent.getAndIncrement(partition) + " " + nowMs);
                producer.send(new ProducerRecord<>(SOURCE, partition, nowMs, null, value), (metadata, error) -> {
                    if (error != null) {
                        sendFailure = error;
                    }
                });
            }
            reader.poll(this::check);
            Waits.sleep(STEP);
        }
    }

    private void check(ConsumerRecord<byte[], byte[]> copy) {
        String[] numberAndTime = text(copy.value()).split(" ");
        long number = Long.parseLong(numberAndTime[0]);
        long dueAtMs = Long.parseLong(numberAndTime[1]) + DELAY_MS;
        long expected = arrived.get(copy.partition());
        if (number != expected) {
            wrong.merge(number < expected ? "doubled or out of order" : "after a gap", 1, Integer::sum);
        }
        if (Math.min(copy.timestamp(), System.currentTimeMillis()) < dueAtMs
                || !Long.toString(dueAtMs).equals(header(copy, "tarry-due-at"))) {
            wrong.merge("early, or with a wrong due time", 1, Integer::sum);
        }
        arrived.set(copy.partition(), Math.max(expected, number + 1));
    }

    private boolean hasAll() {
        return Arrays.equals(counts(arrived), counts(sent));
    }

    private static long[] counts(AtomicLongArray counts) {
        return IntStream.range(0, PARTITIONS).mapToLong(counts::get).toArray();
    }
}

package dev.tarry.guarantees;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.awaitility.Awaitility.await;

import dev.tarry.fixtures.TestKafka;
import dev.tarry.fixtures.TopicReader;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import java.util.zip.CRC32;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.jspecify.annotations.Nullable;

/** A user of one installation: writes requests to its input, reads its routes from a thread, and keeps the history. */
public final class RecordingClient implements AutoCloseable {
    public final History history;

    private final TestKafka kafka;
    private final TopicNames names;
    private final int partitions;
    private final Map<String, String> routeByTopic = new HashMap<>();
    private final Set<Integer> arrived = ConcurrentHashMap.newKeySet();
    private final List<ConsumerRecord<byte[], byte[]>> deadLetters = new ArrayList<>();
    private final AtomicInteger ids = new AtomicInteger();
    private final CompletableFuture<Void> reading;
    private volatile boolean closed;

    public RecordingClient(TestKafka kafka, String name, int partitions, List<String> routes) {
        this.kafka = kafka;
        this.names = new TopicNames(name);
        this.partitions = partitions;
        history = new History(partitions);
        routes.forEach(route -> routeByTopic.put(names.topicOf(new Route(route)), route));
        reading = CompletableFuture.runAsync(this::read, task -> new Thread(task, "recording-client-reader").start());
    }

    /** With Java's partitioner. Does not wait for the acknowledgement. */
    public Request send(String route, String id, RequestKind requestKind) {
        return send(route, id, requestKind, null);
    }

    public Request send(String route, String id, RequestKind requestKind, @Nullable Integer partition) {
        Request request = history.sent(route, id, requestKind, System.currentTimeMillis());
        return send(request, request.toRecord(names.schedules(), partition));
    }

    /** For a record that the test has made from the request and changed. */
    public Request send(Request request, ProducerRecord<byte[], byte[]> record) {
        return send(request, record, 0);
    }

    /** @param firstPartition numbers a team input's partitions apart from those of every other topic */
    public Request send(Request request, ProducerRecord<byte[], byte[]> record, int firstPartition) {
        kafka.producer().send(record, (at, error) -> {
            if (error == null) {
                request.stored(
                        firstPartition + at.partition(), at.offset(), at.timestamp(), System.currentTimeMillis());
            }
        });
        return request;
    }

    /** Under an id of its own. */
    public Request send(String route, RequestKind requestKind) {
        return send(route, "n" + ids.incrementAndGet(), requestKind);
    }

    /** With a payload of this many bytes. */
    public Request sendPadded(String route, RequestKind requestKind, int bytes) {
        Request request = history.sent(route, "n" + ids.incrementAndGet(), requestKind, System.currentTimeMillis());
        ProducerRecord<byte[], byte[]> plain = request.toRecord(names.schedules(), null);
        byte[] payload = String.format("%" + bytes + "d", request.serial).getBytes(UTF_8);
        return send(request, new ProducerRecord<>(plain.topic(), null, plain.key(), payload, plain.headers()));
    }

    /** One for each partition. */
    public List<Request> sendToEach(String route, RequestKind requestKind) {
        return IntStream.range(0, partitions)
                .mapToObj(partition -> send(route, idAt(partition), requestKind))
                .toList();
    }

    /** Waits until Kafka has answered every request. */
    public void flush() {
        kafka.producer().flush();
    }

    /** A new id that belongs to this partition. */
    public String idAt(int partition) {
        return Stream.generate(() -> "n" + ids.incrementAndGet())
                .filter(id -> home(id) == partition)
                .findFirst()
                .orElseThrow();
    }

    public int home(String id) {
        return TopicNames.home(ByteString.utf8(id), partitions);
    }

    /** Where kcat and the other clients built on librdkafka put this key: its CRC-32, modulo the count. */
    public int librdkafkaPartition(String id) {
        CRC32 crc = new CRC32();
        crc.update(id.getBytes(UTF_8));
        return (int) (crc.getValue() % partitions);
    }

    public boolean hasArrived(Request request) {
        if (reading.isDone()) {
            reading.join();
        }
        return arrived.contains(request.serial);
    }

    public void awaitArrival(List<Request> requests) {
        awaitArrival(requests, TestKafka.WAIT);
    }

    public void awaitArrival(List<Request> requests, Duration wait) {
        await("the arrival of " + requests.size() + " requests, from " + requests.get(0))
                .dontCatchUncaughtExceptions()
                .atMost(wait)
                .pollDelay(Duration.ZERO)
                .pollInterval(Duration.ofMillis(20))
                .until(() -> requests.stream().allMatch(this::hasArrived));
    }

    /**
     * Sends a last schedule down every queue, due at {@code atMs} or now. Queues fire in order, so once those have come,
     * whatever was due before them and has not come never will.
     */
    public List<Request> sendLast(long atMs) {
        flush();
        RequestKind requestKind = new RequestKind.At(Math.max(atMs, System.currentTimeMillis()) + 1);
        return routeByTopic.values().stream()
                .flatMap(route -> sendToEach(route, requestKind).stream())
                .toList();
    }

    /** Waits for everything that is due by {@code atMs}, and then as {@link Verdict#assertAllHold}. */
    public Verdict assertGuaranteesHold(long atMs, Guarantee... tested) {
        awaitArrival(sendLast(atMs));
        // A forwarded schedule that was overdue may reach its partition just after those.
        await().dontCatchUncaughtExceptions()
                .atMost(TestKafka.WAIT)
                .pollDelay(Duration.ZERO)
                .untilAsserted(() -> history.judge().assertAllHold(tested));
        return history.judge();
    }

    public synchronized List<ConsumerRecord<byte[], byte[]>> deadLetters() {
        return List.copyOf(deadLetters);
    }

    /** The worst lateness, as the consumer saw it, among this route's deliveries that were due from {@code fromMs}. */
    public long worstLatenessMs(String route, long fromMs) {
        return history.arrivals().stream()
                .filter(arrival -> arrival.route().equals(route) && arrival.dueAtMs() >= fromMs)
                .mapToLong(arrival -> arrival.seenAtMs() - arrival.dueAtMs())
                .max()
                .orElseThrow();
    }

    @Override
    public void close() {
        closed = true;
        reading.join();
    }

    private void read() {
        String[] topics = Stream.concat(routeByTopic.keySet().stream(), Stream.of(names.deadLetters()))
                .toArray(String[]::new);
        try (TopicReader reader = kafka.reader(topics)) {
            while (!closed) {
                reader.poll(this::take);
            }
        }
    }

    private void take(ConsumerRecord<byte[], byte[]> record) {
        if (record.topic().equals(names.deadLetters())) {
            // A change or a cancel has no payload, and a record that a test sent by itself has no serial.
            if (record.value() != null && TestKafka.text(record.value()).strip().matches("-?\\d+")) {
                history.deadLettered(History.serialOf(record));
            }
            synchronized (this) {
                deadLetters.add(record);
            }
        } else {
            arrived.add(history.arrived(Objects.requireNonNull(routeByTopic.get(record.topic())), record)
                    .serial());
        }
    }
}

package dev.tarry.standby;

import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.History;
import dev.tarry.guarantees.Request;
import dev.tarry.guarantees.RequestKind;
import dev.tarry.topics.TopicNames;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.RecordMetadata;

/** Random requests to the first cluster. Which of them count as stored is known only once the copy has been promoted. */
final class FailoverLoad {
    static final int PARTITIONS = 3;
    static final List<String> ROUTES = List.of("plain", "team", "held");

    /** Starts an id that only the checker knows: its schedule is sent with none. */
    private static final String UNSENT_ID = "none-";

    private static final int MAX_DELAY_MS = 12_000;
    private static final int SECOND_CLUSTER_PARTITIONS = 100;

    final History history = new History(PARTITIONS);

    private final TopicNames names;
    private final String teamTopic;
    private final Random random;
    private final Map<Request, Acknowledgement> acknowledged = new ConcurrentHashMap<>();
    private final List<Request> cancellable = new ArrayList<>();
    private final List<Request> changeable = new ArrayList<>();
    private final List<Request> repeatable = new ArrayList<>();
    private int ids;

    private record Acknowledgement(RecordMetadata at, long atMs) {}

    FailoverLoad(TopicNames names, String teamTopic, Random random) {
        this.names = names;
        this.teamTopic = teamTopic;
        this.random = random;
    }

    /** About 500 requests a second. */
    void run(TestKafka first, Duration length) {
        long endNanos = System.nanoTime() + length.toNanos();
        while (System.nanoTime() - endNanos < 0) {
            IntStream.range(0, 10).forEach(unused -> sendOne(first));
            LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(20));
        }
    }

    /** As senders that have moved to the second cluster before it is promoted. These go to the latest schedules' own partitions. */
    void cancelLatest(TestKafka second) {
        for (Request schedule : cancellable.subList(Math.max(0, cancellable.size() - 100), cancellable.size())) {
            Request cancel =
                    history.sent(schedule.route, schedule.id, new RequestKind.Cancel(true), System.currentTimeMillis());
            RecordMetadata at = second.send(cancel.toRecord(names.schedules(), null));
            cancel.stored(
                    SECOND_CLUSTER_PARTITIONS + at.partition(),
                    at.offset(),
                    at.timestamp(),
                    System.currentTimeMillis());
        }
    }

    /** Returns how many count as stored: those acknowledged by the copy's time, and any others that the follower has copied. */
    long markCopied(TestKafka second, CopiedTopics topics, long copiedAtMs) {
        Set<String> staged = new HashSet<>();
        for (String topic : List.of(names.schedules(), teamTopic)) {
            second.readAll(topics.targetOf(topic))
                    .forEach(record -> staged.add(topic + "-" + record.partition() + "@"
                            + StagedRecord.read(record, topic).original().offset()));
        }
        acknowledged.forEach((request, ack) -> {
            if (ack.atMs() < copiedAtMs || staged.contains(ack.at().toString())) {
                int firstPartition = ack.at().topic().equals(teamTopic) ? PARTITIONS : 0;
                request.stored(
                        firstPartition + ack.at().partition(),
                        ack.at().offset(),
                        ack.at().timestamp(),
                        ack.atMs());
            }
        });
        return acknowledged.keySet().stream().filter(Request::isStored).count();
    }

    /** The same for the two copies of a delivery that fired again. */
    static String identityOf(ConsumerRecord<byte[], byte[]> delivery) {
        String id = Objects.requireNonNull(TestKafka.header(delivery, "tarry-id"));
        return (id.matches("s\\d+") ? id : "#" + History.serialOf(delivery)) + "/"
                + TestKafka.header(delivery, "tarry-occurrence");
    }

    private void sendOne(TestKafka first) {
        int choice = random.nextInt(100);
        long atMs = System.currentTimeMillis() + random.nextInt(MAX_DELAY_MS);
        if (choice < 15 && !cancellable.isEmpty()) {
            again(first, takeRecent(cancellable), new RequestKind.Cancel(random.nextBoolean()));
        } else if (choice < 25 && !changeable.isEmpty()) {
            again(
                    first,
                    takeRecent(changeable),
                    random.nextInt(3) == 0 ? new RequestKind.MoveTo(atMs) : new RequestKind.MoveBy(500));
        } else if (choice < 30 && !repeatable.isEmpty()) {
            Request original = takeRecent(repeatable);
            again(first, original, original.requestKind);
        } else if (choice < 42) {
            changeable.add(schedule(first, new RequestKind.At(atMs)));
        } else if (choice < 50) {
            repeatable.add(schedule(first, new RequestKind.Deduplicated(atMs)));
        } else if (choice < 55) {
            cancellable.add(schedule(first, new RequestKind.Repeat(random.nextInt(MAX_DELAY_MS / 2), 1_000, 5, true)));
        } else if (choice < 60) {
            send(first, "plain", UNSENT_ID + ids++, new RequestKind.At(atMs));
        } else {
            cancellable.add(schedule(first, new RequestKind.After(random.nextInt(choice < 75 ? 1_000 : MAX_DELAY_MS))));
        }
    }

    private Request takeRecent(List<Request> requests) {
        return requests.remove(requests.size() - 1 - random.nextInt(Math.min(requests.size(), 200)));
    }

    private Request schedule(TestKafka first, RequestKind kind) {
        return send(first, ROUTES.get(random.nextInt(ROUTES.size())), "s" + ids++, kind);
    }

    private void again(TestKafka first, Request earlier, RequestKind kind) {
        send(first, earlier.route, earlier.id, kind);
    }

    private Request send(TestKafka first, String route, String id, RequestKind kind) {
        Request request = history.sent(route, id, kind, System.currentTimeMillis());
        String topic = route.equals("team") && random.nextBoolean() ? teamTopic : names.schedules();
        ProducerRecord<byte[], byte[]> named =
                request.toRecord(topic, random.nextBoolean() ? null : Integer.valueOf(random.nextInt(PARTITIONS)));
        byte[] key = id.startsWith(UNSENT_ID) ? null : named.key();
        first.producer()
                .send(
                        new ProducerRecord<>(topic, named.partition(), key, named.value(), named.headers()),
                        (at, error) -> {
                            if (error == null) {
                                acknowledged.put(request, new Acknowledgement(at, System.currentTimeMillis()));
                            }
                        });
        return request;
    }
}

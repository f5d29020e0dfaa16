package dev.tarry.bench.load;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.tarry.bench.BenchmarkFailure;
import java.time.Duration;
import java.util.UUID;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.header.Headers;
import org.jspecify.annotations.Nullable;

/**
 * Cancels or postpones pending timeouts, in every way that an engine might overlook. A timeout must not fire if Kafka
 * acknowledged its change at least a second before it was due. If the acknowledgement came later, it may or may not.
 */
public final class TimeoutChanges {
    private static final long NOTICE_MS = 1_000;
    private static final long POSTPONE_MS = Duration.ofDays(30).toMillis();

    enum Action {
        CANCEL,
        CANCEL_WITHOUT_ROUTE,
        POSTPONE
    }

    enum Placement {
        /** The id is the key, on the partition that Java's partitioner picks. */
        OWN_PARTITION,
        /** The id is the key, on another partition. */
        OTHER_PARTITION,
        /** The id is in {@code tarry-id}, under an unrelated key and on another partition. */
        ID_HEADER
    }

    private final Sender sender;
    private final Load load;
    private final Arrivals arrivals;
    private final String topic;
    private final int partitions;
    private final AtomicInteger inTime = new AtomicInteger();
    private final AtomicInteger tooLate = new AtomicInteger();
    private final AtomicReference<@Nullable Exception> failure = new AtomicReference<>();
    private int sent;
    private int postponed;

    public TimeoutChanges(Sender sender, Load load, Arrivals arrivals, String topic, int partitions) {
        this.sender = sender;
        this.load = load;
        this.arrivals = arrivals;
        this.topic = topic;
        this.partitions = partitions;
    }

    /** Successive calls go through every combination of action and placement. */
    public void change(int index) {
        Action[] actions = Action.values();
        Placement[] placements = Placement.values();
        send(index, actions[sent % actions.length], placements[sent / actions.length % placements.length]);
    }

    public void cancel(int index) {
        send(index, Action.CANCEL, Placement.OWN_PARTITION);
    }

    /** Waits for Kafka's acknowledgements. The counts are final after it. */
    public void flush() {
        sender.flush();
        Exception error = failure.get();
        if (error != null) {
            throw new BenchmarkFailure("the broker did not take a cancel or a postponement", error);
        }
    }

    public int inTime() {
        return inTime.get();
    }

    public int tooLate() {
        return tooLate.get();
    }

    public int postponed() {
        return postponed;
    }

    private void send(int index, Action action, Placement placement) {
        long dueMs = load.dueMs(index);
        load.cancel(index);
        int own = sender.partitionOf(index);
        int other = (own + 1 + sent % Math.max(1, partitions - 1)) % partitions;
        String key = placement == Placement.ID_HEADER ? UUID.randomUUID().toString() : load.id(index);
        ProducerRecord<byte[], byte[]> record = new ProducerRecord<>(
                topic,
                placement == Placement.OWN_PARTITION ? own : other,
                key.getBytes(US_ASCII),
                action == Action.POSTPONE ? load.payload(index) : null);
        Headers headers = record.headers();
        if (placement == Placement.ID_HEADER) {
            headers.add("tarry-id", load.id(index).getBytes(US_ASCII));
        }
        if (action != Action.CANCEL_WITHOUT_ROUTE) {
            headers.add("tarry-route", sender.routeName(index).getBytes(US_ASCII));
        }
        if (action == Action.POSTPONE) {
            headers.add("tarry-fire-at", Long.toString(dueMs + POSTPONE_MS).getBytes(US_ASCII));
            postponed++;
        }
        sent++;
        sender.producer().send(record, (metadata, error) -> {
            if (error != null) {
                failure.set(error);
            } else if (System.currentTimeMillis() <= dueMs - NOTICE_MS) {
                inTime.incrementAndGet();
            } else {
                tooLate.incrementAndGet();
                arrivals.allowDespiteCancel(index);
            }
        });
    }
}

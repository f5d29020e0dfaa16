package dev.tarry.guarantees;

import static dev.tarry.fixtures.TestKafka.record;

import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.jspecify.annotations.Nullable;

/**
 * A command, and what its sender came to know. Until it is acknowledged its outcome is unknown: it may have been
 * appended at any time since it was sent, or never. Its serial is its payload, and so tells deliveries apart.
 */
public final class Request {
    private static final long NEVER = Long.MAX_VALUE / 2;

    /** An estimate of how soon an engine concludes that nothing earlier than a command is still to come. */
    private static final long SETTLED_AFTER_MS = 200;

    public final int serial;
    public final String route;
    public final String id;
    public final RequestKind requestKind;

    /** How often the input topic had been deleted when this was sent. Offsets start again at 0 each time. */
    private final int inputGeneration;

    private long appendedFromMs;
    private long appendedByMs = NEVER;
    private long readableAtMs = NEVER;
    private int partition = -1;
    private long offset;

    Request(int serial, String route, String id, RequestKind requestKind, long sentAtMs, int inputGeneration) {
        this.inputGeneration = inputGeneration;
        this.serial = serial;
        this.route = route;
        this.id = id;
        this.requestKind = requestKind;
        appendedFromMs = sentAtMs;
    }

    /** Acknowledged by Kafka, which says where and when. */
    public synchronized Request stored(int inPartition, long atOffset, long appendedAtMs, long nowMs) {
        partition = inPartition;
        offset = atOffset;
        appendedFromMs = appendedAtMs;
        appendedByMs = appendedAtMs;
        readableAtMs = nowMs;
        return this;
    }

    /** Acknowledged over TCP or HTTP, which do not say where. */
    public synchronized Request stored(long nowMs) {
        appendedByMs = nowMs;
        readableAtMs = nowMs;
        return this;
    }

    /** In header form. */
    public ProducerRecord<byte[], byte[]> toRecord(String topic, @Nullable Integer toPartition) {
        if (requestKind instanceof RequestKind.Cancel cancel) {
            return cancel.namesRoute()
                    ? record(topic, toPartition, id, null, "tarry-route", route)
                    : record(topic, toPartition, id, null);
        }
        String[] timing = timing();
        String[] headers = new String[timing.length + 2];
        headers[0] = "tarry-route";
        headers[1] = route;
        for (int i = 0; i < timing.length; i += 2) {
            headers[i + 2] = "tarry-" + timing[i].replace('_', '-');
            headers[i + 3] = timing[i + 1];
        }
        return record(topic, toPartition, id, isChange() ? null : Integer.toString(serial), headers);
    }

    /** As a line for the bridge or for a file to import, or as a body for the HTTP API. */
    public String toJson() {
        ObjectNode json = JsonNodeFactory.instance.objectNode();
        json.put("kind", isCancel() ? "cancel" : "schedule").put("id", id).put("route_key", route);
        if (!isCancel()) {
            String[] timing = timing();
            for (int i = 0; i < timing.length; i += 2) {
                json.put(timing[i], timing[i + 1]);
            }
        }
        if (isSchedule()) {
            json.put("payload", Integer.toString(serial));
        }
        return json.toString();
    }

    boolean isSchedule() {
        return !isCancel() && !isChange();
    }

    boolean isDeduplicated() {
        return requestKind instanceof RequestKind.Deduplicated;
    }

    boolean isChange() {
        return requestKind instanceof RequestKind.Change;
    }

    public boolean isCancel() {
        return requestKind instanceof RequestKind.Cancel;
    }

    public synchronized boolean isStored() {
        return readableAtMs != NEVER;
    }

    synchronized long readableAtMs() {
        return readableAtMs;
    }

    synchronized long appendedFromMs() {
        return appendedFromMs;
    }

    synchronized long appendedByMs() {
        return appendedByMs;
    }

    /** The number of the delivery that ends it: 0 unless it repeats. */
    int lastOccurrence() {
        return requestKind instanceof RequestKind.Repeat repeat ? repeat.count() : 0;
    }

    /** Whether an occurrence may be passed over, so that its time says nothing about its place in the queue. */
    boolean maySkip() {
        return requestKind instanceof RequestKind.Repeat repeat && !repeat.all();
    }

    synchronized long earliestDueMs(int occurrence) {
        return dueMs(appendedFromMs, occurrence);
    }

    /** True only if Tarry must take this as the later: by offset within a partition, else by append time. */
    boolean surelyFollows(Request other) {
        return sharesPartitionWith(other)
                ? offset > other.offset
                : appendedFromMs > other.appendedByMs && !other.isAcknowledgedLongAfter(this);
    }

    /** No reader sees a record before it is replicated, so it may count as later than one with a later append time. */
    private boolean isAcknowledgedLongAfter(Request other) {
        return readableAtMs - other.readableAtMs > SETTLED_AFTER_MS;
    }

    /** Whether this is a cancel that another partition took in the same millisecond as that schedule. */
    boolean winsTieWith(Request other) {
        return isCancel()
                && !other.isCancel()
                && partition >= 0
                && other.partition >= 0
                && partition != other.partition
                && mayShareMillisecondWith(other)
                && !other.isAcknowledgedLongAfter(this);
    }

    boolean mayShareMillisecondWith(Request other) {
        return appendedFromMs <= other.appendedByMs && other.appendedFromMs <= appendedByMs;
    }

    boolean sharesPartitionWith(Request other) {
        return partition >= 0 && partition == other.partition && inputGeneration == other.inputGeneration;
    }

    @Override
    public synchronized String toString() {
        String outcome = !isStored()
                ? "sent " + appendedFromMs + ", outcome unknown"
                : "appended " + appendedFromMs + (partition < 0 ? " or later" : " as " + partition + "@" + offset)
                        + ", acknowledged " + readableAtMs;
        return "#" + serial + " " + route + "/" + id + " " + requestKind + " (" + outcome + ")";
    }

    private long dueMs(long appendedAtMs, int occurrence) {
        if (requestKind instanceof RequestKind.At at) {
            return at.fireAtMs();
        } else if (requestKind instanceof RequestKind.Deduplicated copy) {
            return copy.fireAtMs();
        } else if (requestKind instanceof RequestKind.Repeat repeat) {
            return appendedAtMs + repeat.delayMs() + (occurrence - 1) * repeat.everyMs();
        }
        return appendedAtMs + ((RequestKind.After) requestKind).delayMs();
    }

    private String[] timing() {
        if (requestKind instanceof RequestKind.MoveTo move) {
            return new String[] {"kind", "change", "fire_at", Long.toString(move.fireAtMs())};
        } else if (requestKind instanceof RequestKind.MoveAfter move) {
            return new String[] {"kind", "change", "delay", move.delayMs() + "ms"};
        } else if (requestKind instanceof RequestKind.MoveBy move) {
            return new String[] {"kind", "change", "by", move.ms() + "ms"};
        } else if (requestKind instanceof RequestKind.Pause pause) {
            return new String[] {"kind", "change", "paused", Boolean.toString(pause.paused())};
        } else if (requestKind instanceof RequestKind.At at) {
            return new String[] {"fire_at", Long.toString(at.fireAtMs())};
        } else if (requestKind instanceof RequestKind.Deduplicated copy) {
            return new String[] {"fire_at", Long.toString(copy.fireAtMs()), "dedupe", "1d"};
        } else if (requestKind instanceof RequestKind.Repeat repeat) {
            return new String[] {
                "delay",
                repeat.delayMs() + "ms",
                "every",
                repeat.everyMs() + "ms",
                "count",
                Integer.toString(repeat.count()),
                "missed",
                repeat.all() ? "all" : "once"
            };
        }
        return new String[] {"delay", ((RequestKind.After) requestKind).delayMs() + "ms"};
    }
}

package dev.tarry.store;

import dev.tarry.store.entry.EntryKind;
import java.util.Collection;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * A partition store's queues, by name and by number. Any thread may read them.
 *
 * <p>A route's queue that empties is forgotten, and comes back under a new number. So it starts clear of its old
 * tombstones, and a reader that still has the old number finds nothing rather than another route's rows.
 */
final class DueQueueRegistry {
    private final Map<QueueId, DueQueue> byId = new ConcurrentHashMap<>();
    private final Map<Integer, DueQueue> byNumber = new ConcurrentHashMap<>();
    private int lastNumber;

    DueQueueRegistry(int lastNumber, Collection<DueQueue> stored) {
        this.lastNumber = lastNumber;
        stored.forEach(this::add);
    }

    /** The number that the newest route's queue was given. */
    int lastNumber() {
        return lastNumber;
    }

    Collection<DueQueue> all() {
        return byId.values();
    }

    @Nullable
    DueQueue get(QueueId id) {
        return byId.get(id);
    }

    @Nullable
    DueQueue get(int number) {
        return byNumber.get(number);
    }

    DueQueue getOrAdd(QueueId id) {
        DueQueue queue = byId.get(id);
        return queue != null ? queue : add(new DueQueue(id, numberFor(id.kind()), DueQueue.Summary.EMPTY));
    }

    void remove(DueQueue queue) {
        byId.remove(queue.id, queue);
        byNumber.remove(queue.number, queue);
    }

    private DueQueue add(DueQueue queue) {
        byNumber.put(queue.number, queue);
        byId.put(queue.id, queue);
        return queue;
    }

    @SuppressWarnings("EnumOrdinal") // Ordinals are what is stored, and a golden test pins them.
    private int numberFor(EntryKind kind) {
        if (!kind.delivers()) {
            return kind.ordinal();
        }
        do {
            lastNumber = Math.max(RocksKeys.FIRST_ROUTE_QUEUE, lastNumber + 1);
        } while (byNumber.containsKey(lastNumber));
        return lastNumber;
    }
}

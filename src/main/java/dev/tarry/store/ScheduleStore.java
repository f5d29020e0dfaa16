package dev.tarry.store;

import dev.tarry.config.RoutePatterns;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import dev.tarry.store.entry.Entry;
import dev.tarry.store.entry.EntryKind;
import dev.tarry.store.entry.StoreEntryCodec;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A task's typed view of its state store. Reads go straight to the store. Writes go through Kafka Streams, which also
 * logs each to the changelog. For the stream thread alone, except {@link #committed}.
 */
public final class ScheduleStore {
    private static final QueueId WILDCARDS = QueueId.of(EntryKind.WILDCARD);
    private static final QueueId MARKERS = QueueId.of(EntryKind.MARKER);
    private static final QueueId REMEMBERED_IDS = QueueId.of(EntryKind.REMEMBERED_ID);
    private static final QueueId DEFERRED_KEEPS = QueueId.of(EntryKind.DEFERRED_KEEP);

    private static final QueueId SAVED_OFFSETS_SPACE = QueueId.of(EntryKind.SAVED_OFFSETS);

    private final PartitionStore store;
    private final BiConsumer<byte[], byte @Nullable []> logged;

    /** Saved offsets are never removed. */
    private boolean hasSavedOffsets;

    ScheduleStore(PartitionStore store, BiConsumer<byte[], byte @Nullable []> logged) {
        this.store = store;
        this.logged = logged;
    }

    public Entry.@Nullable IdEntry idEntry(Route route, ByteString id) {
        return (Entry.IdEntry) read(StoreEntryCodec.idEntryKey(route, id));
    }

    /**
     * The marker of a cancel that named this id and no route.
     *
     * @param within the routes of the team input that it came from, or null for the schedules topic
     */
    public Entry.@Nullable Marker wildcard(ByteString id, @Nullable RoutePatterns within) {
        return store.queue(WILDCARDS) == null ? null : (Entry.Marker) read(StoreEntryCodec.wildcardKey(id, within));
    }

    /** All such markers that concern this route. */
    public List<Entry.Marker> wildcardsOn(Route route, ByteString id) {
        if (store.queue(WILDCARDS) == null) {
            return List.of();
        }
        List<Entry.Marker> markers = new ArrayList<>(2);
        Optional.ofNullable(wildcard(id, null)).ifPresent(markers::add);
        for (Row row : store.withSameId(StoreEntryCodec.wildcardsWithinPrefix(id))) {
            Entry.Marker marker = (Entry.Marker) row.entry();
            if (Objects.requireNonNull(marker.within()).matches(route)) {
                markers.add(marker);
            }
        }
        return markers;
    }

    /** @param partition as in a position */
    public Entry.@Nullable TeamInputOffset teamInputOffset(String topic, int partition) {
        return (Entry.TeamInputOffset) read(StoreEntryCodec.teamInputOffsetKey(topic, partition));
    }

    public Entry.@Nullable DeferredKeep deferredKeep(Route route, ByteString id) {
        return store.queue(DEFERRED_KEEPS) == null
                ? null
                : (Entry.DeferredKeep) read(StoreEntryCodec.deferredKeepKey(route, id));
    }

    /** See {@link Entry.MarkerFlag#BESIDE_SCHEDULE}. */
    public Entry.@Nullable Marker markerBeside(Route route, ByteString id) {
        return store.queue(MARKERS) == null ? null : (Entry.Marker) read(StoreEntryCodec.markerBesideKey(route, id));
    }

    public Entry.@Nullable RememberedId rememberedId(Route route, ByteString id) {
        return store.queue(REMEMBERED_IDS) == null
                ? null
                : (Entry.RememberedId) read(StoreEntryCodec.rememberedIdKey(route, id));
    }

    /** The remembered id that expires first, if it does so by {@code untilMs}. */
    public Entry.@Nullable RememberedId firstExpired(long untilMs, int wanted) {
        DueQueue queue = store.queue(REMEMBERED_IDS);
        return queue == null ? null : (Entry.RememberedId) store.firstDue(queue, untilMs, wanted);
    }

    public Entry.@Nullable SavedOffsets savedOffsets() {
        return (Entry.SavedOffsets) read(StoreEntryCodec.savedOffsetsKey());
    }

    public boolean hasRetryCancels() {
        DueQueue queue = store.queue(SAVED_OFFSETS_SPACE);
        long rows = queue == null ? 0 : queue.size();
        hasSavedOffsets = hasSavedOffsets || (rows == 1 && savedOffsets() != null);
        return rows > (hasSavedOffsets ? 1 : 0);
    }

    public Entry.@Nullable RetryCancel retryCancel(Route route, ByteString id) {
        return hasRetryCancels() ? (Entry.RetryCancel) read(StoreEntryCodec.retryCancelKey(route, id)) : null;
    }

    /** Whether an entry with this one's identity is stored. */
    public boolean contains(Entry entry) {
        return store.get(StoreEntryCodec.key(entry)) != null;
    }

    /** The pending schedules with this id, on any route. */
    public List<Entry.Pending> pendingWithId(ByteString id) {
        List<Entry.Pending> pending = new ArrayList<>();
        for (Row row : store.withSameId(StoreEntryCodec.idEntryKey(null, id))) {
            if (row.entry() instanceof Entry.Pending found) {
                pending.add(found);
            }
        }
        return pending;
    }

    /** Stores an entry in place of any with its identity, behind those that share its time. */
    public void put(Entry entry) {
        logged.accept(StoreEntryCodec.key(entry), StoreEntryCodec.value(entry, store.nextArrival()));
    }

    public void remove(Entry entry) {
        logged.accept(StoreEntryCodec.key(entry), null);
    }

    /** Tells the listener of every queue that delivers, now and whenever one gets an earlier first entry. */
    public void watchQueues(Consumer<DueQueue> listener) {
        Consumer<DueQueue> filtered = queue -> {
            if (queue.kind().delivers()) {
                listener.accept(queue);
            }
        };
        store.queues().forEach(filtered);
        store.onEarlier(filtered);
    }

    /**
     * The queue's first entry, if it is due by {@code untilMs}. It stays first until it is removed or replaced.
     *
     * @param wanted how many the caller is ready to take
     */
    public @Nullable Entry firstDue(DueQueue queue, long untilMs, int wanted) {
        return store.firstDue(queue, untilMs, wanted);
    }

    /** Roughly the size of the entry that {@link #firstDue} last returned. */
    public int lastDueBytes() {
        return store.lastDueBytes();
    }

    /** The oldest entry of a kind that does not deliver. */
    public @Nullable Entry oldest(EntryKind kind, int wanted) {
        DueQueue queue = store.queue(QueueId.of(kind));
        return queue == null ? null : store.firstDue(queue, Long.MAX_VALUE, wanted);
    }

    public long uncommittedBytes() {
        return store.uncommittedBytes();
    }

    public CommittedState committed() {
        return store.committed();
    }

    private @Nullable Entry read(byte[] key) {
        Row row = store.get(key);
        return row == null ? null : row.entry();
    }
}

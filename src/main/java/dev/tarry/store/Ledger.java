package dev.tarry.store;

import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A task's entries. Reads go straight to the shard; writes go through Kafka Streams, which logs each to the changelog
 * and hands it to the shard. For the stream thread alone, except {@link #committed}.
 */
public final class Ledger {
    private static final QueueId WILDCARDS = QueueId.of(Lane.WILDCARD);
    private static final QueueId UNDERSTUDIES = QueueId.of(Lane.UNDERSTUDY);

    private final Shard shard;
    private final BiConsumer<byte[], byte @Nullable []> logged;

    Ledger(Shard shard, BiConsumer<byte[], byte @Nullable []> logged) {
        this.shard = shard;
        this.logged = logged;
    }

    public Entry.@Nullable Holder holder(Route route, ByteString id) {
        return (Entry.Holder) read(EntryForm.holderKey(route, id));
    }

    /** The marker of a cancel that named this id and no route. */
    public Entry.@Nullable Marker wildcard(ByteString id) {
        return shard.queue(WILDCARDS) == null ? null : (Entry.Marker) read(EntryForm.holderKey(null, id));
    }

    public Entry.@Nullable Understudy understudy(Route route, ByteString id) {
        return shard.queue(UNDERSTUDIES) == null ? null : (Entry.Understudy) read(EntryForm.understudyKey(route, id));
    }

    public Entry.@Nullable Bookmark bookmark() {
        return (Entry.Bookmark) read(EntryForm.bookmarkKey());
    }

    /** The pending schedules with this id, on any route. */
    public List<Entry.Pending> pendingWithId(ByteString id) {
        List<Entry.Pending> pending = new ArrayList<>();
        for (Row row : shard.withSameId(EntryForm.holderKey(null, id))) {
            if (row.entry() instanceof Entry.Pending found) {
                pending.add(found);
            }
        }
        return pending;
    }

    /** Stores an entry in place of any with its identity, behind those that share its time. */
    public void put(Entry entry) {
        logged.accept(EntryForm.key(entry), EntryForm.value(entry, shard.manifest.nextArrival));
    }

    public void remove(Entry entry) {
        logged.accept(EntryForm.key(entry), null);
    }

    /** Tells the listener of every queue that delivers, now and whenever one gets an earlier first entry. */
    public void watchQueues(Consumer<DueQueue> listener) {
        Consumer<DueQueue> filtered = queue -> {
            if (queue.lane().delivers()) {
                listener.accept(queue);
            }
        };
        shard.queues().forEach(filtered);
        shard.onEarlier(filtered);
    }

    /**
     * The queue's first entry, if it is due by {@code untilMs}. It stays first until it is removed or replaced.
     *
     * @param wanted how many the caller is ready to take
     */
    public @Nullable Entry firstDue(DueQueue queue, long untilMs, int wanted) {
        return shard.firstDue(queue, untilMs, wanted);
    }

    /** The oldest entry in a lane that does not deliver. */
    public @Nullable Entry oldest(Lane lane, int wanted) {
        DueQueue queue = shard.queue(QueueId.of(lane));
        return queue == null ? null : shard.firstDue(queue, Long.MAX_VALUE, wanted);
    }

    public long uncommittedBytes() {
        return shard.uncommittedBytes();
    }

    public CommittedState committed() {
        return shard.committed();
    }

    private @Nullable Entry read(byte[] key) {
        Row row = shard.get(key);
        return row == null ? null : row.entry();
    }
}

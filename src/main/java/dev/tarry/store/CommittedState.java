package dev.tarry.store;

import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.store.entry.Entry;
import dev.tarry.store.entry.EntryKind;
import dev.tarry.store.entry.QueuePosition;
import dev.tarry.store.entry.StoreEntryCodec;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.PriorityQueue;
import java.util.function.BiPredicate;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One partition's committed schedules, for any thread. It holds no lock that firing needs while it reads the disk. Its methods throw {@link
 * StoreException} once the partition is closed.
 */
public final class CommittedState {
    private final RocksDatabase database;
    private final StoredRows storedRows;
    private final UnwrittenRows unwritten;
    private final DueQueueRegistry queues;

    public record Found(Entry entry, QueuePosition position) {
        /** For a row of {@link #page}. */
        public Schedule schedule() {
            return ((Entry.Pending) entry).schedule();
        }
    }

    /** A queue in a merge. Nothing in it comes before {@code from}. */
    private record Head(DueQueue queue, QueuePosition from) {}

    CommittedState(StoredRows storedRows, UnwrittenRows unwritten, DueQueueRegistry queues) {
        this.unwritten = unwritten;
        this.database = storedRows.database;
        this.storedRows = storedRows;
        this.queues = queues;
    }

    public @Nullable Schedule find(Route route, ByteString id) {
        List<Row> rows = database.withReadLock(() ->
                Stream.ofNullable(rowOf(StoreEntryCodec.idEntryKey(route, id))).toList());
        return !rows.isEmpty() && rows.get(0).entry() instanceof Entry.Pending pending ? pending.schedule() : null;
    }

    /** How many schedules each route has pending. */
    public Map<Route, Long> counts() {
        return countsOf(scheduleQueues());
    }

    /** How many retries and replays each route has waiting. */
    public Map<Route, Long> retryingCounts() {
        return countsOf(retryingQueues(null));
    }

    /** Replays do not count. */
    public boolean hasRetries(Route route) {
        return queueOf(EntryKind.RETRY, route)
                .anyMatch(queue -> queue.committed().size() > 0);
    }

    public long retrying() {
        return retryingQueues(null).mapToLong(queue -> queue.committed().size()).sum();
    }

    public long rememberedIds() {
        DueQueue queue = queues.get(QueueId.of(EntryKind.REMEMBERED_ID));
        return queue == null ? 0 : queue.committed().size();
    }

    public long pending() {
        return scheduleQueues().mapToLong(queue -> queue.committed().size()).sum();
    }

    /** Counts the schedules of these routes that are due by this time, and stops at {@code most}. */
    public long countDue(Predicate<Route> routes, long untilMs, long most) {
        return countDue(scheduleQueues().filter(queue -> routes.test(queue.route())), untilMs, most);
    }

    public long countDue(Route route, long untilMs, long most) {
        return countDue(queueOf(EntryKind.SCHEDULE, route), untilMs, most);
    }

    public long countDue(DueQueue queue, long untilMs, long most) {
        return countDue(Stream.of(queue), untilMs, most);
    }

    /** Where each wanted queue starts, of those that start by this time. Empty unless one of them has a row that is due by then. The keys only tell the queues apart. */
    public Map<Object, QueuePosition> dueQueues(BiPredicate<Route, EntryKind> wanted, long untilMs) {
        QueuePosition end = QueuePosition.after(untilMs);
        List<DueQueue> started = queues.all().stream()
                .filter(queue -> queue.kind().delivers()
                        && queue.committed().from().isBefore(end)
                        && wanted.test(queue.route(), queue.kind()))
                .toList();
        Map<Object, QueuePosition> starts = new HashMap<>();
        if (countDue(started.stream(), untilMs, 1) > 0) {
            started.forEach(queue -> starts.put(
                    List.of(queue.route(), queue.kind()), queue.committed().from()));
        }
        return starts;
    }

    /** Those of the wanted queues that have a schedule, a retry or a replay that is due by this time. */
    public List<DueQueue> queuesDueBy(Predicate<DueQueue> wanted, long untilMs) {
        return queues.all().stream()
                .filter(queue -> queue.kind().delivers() && wanted.test(queue))
                .filter(queue -> countDue(queue, untilMs, 1) > 0)
                .toList();
    }

    /** The route's earliest due time if that is before {@code beforeMs}, or else {@code beforeMs}. */
    public long nextDueMs(Route route, long beforeMs) {
        QueuePosition end = new QueuePosition(Math.min(beforeMs, QueuePosition.PAUSED_MS), 0);
        long[] nextMs = {beforeMs};
        scanFromStart(queueOf(EntryKind.SCHEDULE, route), end, row -> {
            nextMs[0] = row.position().timeMs();
            return false;
        });
        return nextMs[0];
    }

    private @Nullable Row rowOf(byte[] key) {
        UnwrittenRows.RowChange change = unwritten.latestOf(storedRows.ids.hash(key), key);
        return change != null ? change.row() : storedRows.getShared(key);
    }

    private long countDue(Stream<DueQueue> counted, long untilMs, long most) {
        long[] count = {0};
        if (most > 0) {
            scanFromStart(counted, QueuePosition.after(untilMs), row -> ++count[0] < most);
        }
        return count[0];
    }

    /** Shows one queue's rows before {@code end} after another's, until the visitor returns false. */
    private void scanFromStart(Stream<DueQueue> scanned, QueuePosition end, Predicate<Row> visitor) {
        List<Head> heads = scanned.map(
                        queue -> new Head(queue, queue.committed().from()))
                .filter(head -> head.from().isBefore(end))
                .toList();
        database.withReadLock(() -> {
            if (heads.isEmpty()) {
                return true;
            }
            try (CommittedSnapshot rows = unwritten.snapshotOver(database)) {
                return heads.stream().allMatch(head -> rows.scan(head.queue(), head.from(), end, visitor));
            }
        });
    }

    /**
     * Schedules from a position up to a time, inclusive, in firing order. A route's queue is only read once the merge
     * has reached its start, so the work follows the page and not the number pending.
     *
     * @param route null for every route
     */
    public List<Found> page(@Nullable Route route, QueuePosition from, long toMs, int limit) {
        return page(route == null ? scheduleQueues() : queueOf(EntryKind.SCHEDULE, route), from, toMs, limit);
    }

    /** As {@link #page}, of each {@link Entry.Redelivery}. */
    public List<Found> retryingPage(@Nullable Route route, QueuePosition from, long toMs, int limit) {
        return page(retryingQueues(route), from, toMs, limit);
    }

    /** As {@link #page}, of each {@link Entry.RememberedId}. */
    public List<Found> rememberedPage(QueuePosition from, long toMs, int limit) {
        return page(Stream.ofNullable(queues.get(QueueId.of(EntryKind.REMEMBERED_ID))), from, toMs, limit);
    }

    /** As {@link #page}, of each {@link Entry.RetryCancel}. */
    public List<Found> retryCancelPage(QueuePosition from, long toMs, int limit) {
        // The saved offsets share their queue, at the time 0.
        QueuePosition start = from.timeMs() > 0 ? from : QueuePosition.after(0);
        return page(Stream.ofNullable(queues.get(QueueId.of(EntryKind.SAVED_OFFSETS))), start, toMs, limit);
    }

    private List<Found> page(Stream<DueQueue> wanted, QueuePosition from, long toMs, int limit) {
        QueuePosition end = QueuePosition.after(toMs);
        PriorityQueue<Head> heads = new PriorityQueue<>(Comparator.comparing(Head::from));
        wanted.forEach(queue -> {
            QueuePosition start = queue.committed().from();
            heads.add(new Head(queue, start.isBefore(from) ? from : start));
        });
        return database.withReadLock(() -> {
            List<Found> page = new ArrayList<>();
            try (CommittedSnapshot rows = unwritten.snapshotOver(database)) {
                for (Head head = heads.poll(); head != null && page.size() < limit; head = heads.poll()) {
                    if (head.from().isBefore(end)) {
                        read(rows, head, end, heads, page, limit);
                    }
                }
            }
            return page;
        });
    }

    /** Adds this queue's rows to the page for as long as they come before every other queue's. */
    private static void read(
            CommittedSnapshot rows,
            Head head,
            QueuePosition end,
            PriorityQueue<Head> others,
            List<Found> page,
            int limit) {
        Head rival = others.peek();
        rows.scan(head.queue(), head.from(), end, row -> {
            if (rival != null && rival.from().isBefore(row.position())) {
                others.add(new Head(head.queue(), row.position()));
                return false;
            }
            page.add(new Found(row.entry(), row.position()));
            return page.size() < limit;
        });
    }

    private Stream<DueQueue> scheduleQueues() {
        return queues.all().stream().filter(queue -> queue.kind() == EntryKind.SCHEDULE);
    }

    private Stream<DueQueue> retryingQueues(@Nullable Route route) {
        return route == null
                ? queues.all().stream()
                        .filter(queue -> queue.kind() == EntryKind.REPLAY || queue.kind() == EntryKind.RETRY)
                : Stream.concat(queueOf(EntryKind.REPLAY, route), queueOf(EntryKind.RETRY, route));
    }

    private static Map<Route, Long> countsOf(Stream<DueQueue> counted) {
        Map<Route, Long> counts = new HashMap<>();
        counted.forEach(queue -> counts.merge(queue.route(), queue.committed().size(), Long::sum));
        counts.values().removeIf(count -> count == 0);
        return counts;
    }

    private Stream<DueQueue> queueOf(EntryKind kind, Route route) {
        return Stream.ofNullable(queues.get(QueueId.of(kind, StoreEntryCodec.idEntryKey(route, ByteString.EMPTY))));
    }
}

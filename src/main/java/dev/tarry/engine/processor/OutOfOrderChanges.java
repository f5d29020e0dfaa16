package dev.tarry.engine.processor;

import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.store.ScheduleStore;
import dev.tarry.store.entry.Entry;
import dev.tarry.store.entry.RecentChanges;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Puts an arriving command in its place among the changes and updates of its route and id.
 *
 * <p>What a change or an update does depends on what is pending, and a command that was written before it can arrive
 * after it. So each is stored with its result, as {@link RecentChanges}, until it is settled. A late command acts on what
 * was pending when it was written, and the later changes are then applied again.
 *
 * <p>For example, a row has the base "due at 9:00" and the items [resume, by 1h], so it is due at 10:00. A pause and a move to
 * 14:00 arrive, which were written before both. They go in at index 0, and all four are applied to the base: it is due at
 * 15:00 and not paused. A late replacement would become the base instead, and only the items after its index would stay.
 */
final class OutOfOrderChanges {
    /** For a marker that only holds changes. Every command is later than this, so it stops none. */
    private static final CommandPosition BEFORE_ALL = new CommandPosition(InputRecordHandler.INTERNAL, 0, 0);

    private final ScheduleStore store;
    private final CommandOrder commandOrder;
    private final RememberedIds remembered;

    OutOfOrderChanges(ScheduleStore store, CommandOrder commandOrder, RememberedIds remembered) {
        this.remembered = remembered;
        this.store = store;
        this.commandOrder = commandOrder;
    }

    /** @param winsTie whether it counts as later than a change that another partition took in the same millisecond */
    Place placeOf(Route route, ByteString id, CommandPosition position, boolean winsTie) {
        return new Place(route, id, store.idEntry(route, id), position, winsTie);
    }

    /** Whether a command that was written before one of its changes or updates may still arrive. */
    boolean hasUnsettledChanges(Entry.IdEntry idEntry) {
        return idEntry.recent() != null
                && !commandOrder.isSettled(idEntry.route(), idEntry.recent().lastPosition());
    }

    /** Replaces a schedule that has fired with its next occurrence, or ends it. Nothing from before is applied again. */
    void fired(Entry.Pending pending, @Nullable Schedule next) {
        RecentChanges recent = pending.recent();
        List<RecentChanges.Item> items = recent == null ? List.of() : ChangeCalculator.afterLastUpdate(recent.items());
        Entry.IdEntry base = next != null
                ? new Entry.Pending(next, pending.position(), IfExists.REPLACE)
                : CancelMarkerRules.ofFiring(pending);
        write(
                pending.schedule().route(),
                pending.schedule().id(),
                pending,
                base,
                items.size(),
                items,
                dedupeOf(pending),
                null);
    }

    /**
     * Stores the result of these items, with those that are not settled. Returns what is then pending. Every schedule ends
     * here, so this is where an id with {@code dedupe} is remembered.
     *
     * @param inheritedMs the {@code dedupe} of the schedule that this ends or replaces
     * @param command null for a firing
     */
    private @Nullable Schedule write(
            Route route,
            ByteString id,
            Entry.@Nullable IdEntry stored,
            Entry.@Nullable IdEntry base,
            int start,
            List<RecentChanges.Item> items,
            long inheritedMs,
            @Nullable CommandPosition command) {
        long dedupeMs = Math.max(inheritedMs, dedupeOf(base));
        // The items before "done" are settled, and go into the base. Those before "from" are not applied to it again.
        int done = items.size();
        while (done > 0 && !commandOrder.isSettled(route, items.get(done - 1).position())) {
            done--;
        }
        int from = Math.max(start, done);
        Entry.IdEntry newBase = from == start ? base : ChangeCalculator.apply(base, items.subList(start, from));
        Entry.IdEntry result = inheriting(
                dedupeMs,
                done < items.size() ? ChangeCalculator.apply(newBase, items.subList(from, items.size())) : newBase);
        if (done < items.size()) {
            result = withChanges(
                    result != null ? result : new Entry.Marker(route, id, BEFORE_ALL, Set.of()),
                    new RecentChanges(newBase, from - done, List.copyOf(items.subList(done, items.size()))));
        }
        if (result != null
                && (result instanceof Entry.Pending || result.recent() != null || !commandOrder.isSettled(result))) {
            store.put(result);
        } else if (stored != null) {
            store.remove(stored);
        }
        if (!(result instanceof Entry.Pending)) {
            remembered.remember(route, id, dedupeMs, command);
        }
        return scheduleOf(result);
    }

    /** A schedule that replaces one with {@code dedupe} takes that over, so that the id is still remembered in the end. */
    static Entry.@Nullable IdEntry inheriting(long dedupeMs, Entry.@Nullable IdEntry result) {
        return result instanceof Entry.Pending pending
                        && pending.schedule().dedupeMs() < dedupeMs
                        && pending.ifExists() != IfExists.KEEP
                ? new Entry.Pending(pending.schedule().withDedupe(dedupeMs), pending.position(), pending.ifExists())
                : result;
    }

    private static long dedupeOf(Entry.@Nullable IdEntry idEntry) {
        return idEntry instanceof Entry.Pending pending ? pending.schedule().dedupeMs() : 0;
    }

    /**
     * The result becomes the base when the list outgrows its room, or when a repetition has run out and its message
     * is gone. A late command is then still overridden by the last move and the last pause or resume.
     */
    private static Entry.IdEntry withChanges(Entry.IdEntry result, RecentChanges recent) {
        boolean ranOut =
                result instanceof Entry.Marker && (recent.base() instanceof Entry.Pending || hasUpdate(recent.items()));
        if (!ranOut && recent.fitsBeside(result)) {
            return result.with(recent);
        }
        List<RecentChanges.Item> kept = ChangeCalculator.overriding(ChangeCalculator.afterLastUpdate(recent.items()));
        return kept.isEmpty() ? result : result.with(new RecentChanges(result, kept.size(), kept));
    }

    /** An "add" that gives way needs its own message, which is not kept once an update has replaced it. */
    private static Entry.@Nullable IdEntry beforeUpdate(Entry.@Nullable IdEntry base) {
        return base instanceof Entry.Pending pending && pending.ifExists() == IfExists.ADD
                ? new Entry.Pending(pending.schedule(), pending.position(), IfExists.REPLACE)
                : base;
    }

    private static boolean hasUpdate(List<RecentChanges.Item> items) {
        return items.stream().anyMatch(RecentChanges.Update.class::isInstance);
    }

    private static @Nullable Schedule scheduleOf(Entry.@Nullable IdEntry idEntry) {
        return idEntry instanceof Entry.Pending pending ? pending.schedule() : null;
    }

    /** One command's place. It may write once, and each method that writes returns what is then pending. */
    final class Place {
        /** What was stored when the command was written, as far as is known. It has no recent changes. */
        final Entry.@Nullable IdEntry idEntry;

        private final Route route;
        private final ByteString id;
        private final CommandPosition position;
        private final Entry.@Nullable IdEntry stored;
        private final Entry.@Nullable IdEntry base;
        private final List<RecentChanges.Item> items;
        private final int start;

        /** How many items were written before the command. */
        private final int index;

        private Place(
                Route route, ByteString id, Entry.@Nullable IdEntry stored, CommandPosition position, boolean winsTie) {
            this.route = route;
            this.id = id;
            this.stored = stored;
            this.position = position;
            RecentChanges recent = stored == null ? null : stored.recent();
            base = recent == null ? stored : recent.base();
            items = recent == null ? List.of() : recent.items();
            start = recent == null ? 0 : recent.start();
            int earlier = items.size();
            while (earlier > 0
                    && !commandOrder.isLater(
                            route, position, items.get(earlier - 1).position(), winsTie)) {
                earlier--;
            }
            index = earlier;
            idEntry = index <= start ? base : ChangeCalculator.apply(base, items.subList(start, index));
        }

        /** What was pending when the command arrived, with every change that had arrived by then. */
        @Nullable
        Schedule pendingOnArrival() {
            return scheduleOf(stored);
        }

        /** The changes and updates that were written after the command, and arrived before it. */
        List<RecentChanges.Item> later() {
            return index == items.size() ? List.of() : items.subList(index, items.size());
        }

        /** Whether an update was written after this command, and before that one. */
        boolean isUpdatedBefore(CommandPosition other) {
            return hasUpdate(items.subList(index, firstAfter(other)));
        }

        /** Takes the place of {@link #idEntry}. */
        @Nullable
        Schedule replaceWith(Entry.@Nullable IdEntry other) {
            return replaceWith(other, dedupeOf(stored));
        }

        /** Takes over no {@code dedupe}: the pending schedule never took effect, or had ended before the other was written. */
        @Nullable
        Schedule displaceWith(Entry.@Nullable IdEntry other) {
            return replaceWith(other, 0);
        }

        private @Nullable Schedule replaceWith(Entry.@Nullable IdEntry other, long inheritedMs) {
            // The first item that was written after the new entry, which is not always this command's own schedule.
            int from = index;
            if (other != null && base != null && other.position().equals(base.position())) {
                from = Math.max(index, start);
            } else if (other != null && !other.position().equals(position)) {
                from = firstAfter(other.position());
            }
            // Earlier changes are kept while an earlier schedule could still displace this one, and need them.
            int dropped = other instanceof Entry.Pending pending && pending.ifExists() != IfExists.REPLACE
                    ? from
                            - ChangeCalculator.afterLastUpdate(items.subList(0, from))
                                    .size()
                    : index;
            return write(
                    route,
                    id,
                    stored,
                    from < items.size() && hasUpdate(items.subList(from, items.size())) ? beforeUpdate(other) : other,
                    from - dropped,
                    items.isEmpty() ? items : items.subList(dropped, items.size()),
                    inheritedMs,
                    position);
        }

        /** For an update that is later than {@link #idEntry}. */
        @Nullable
        Schedule add(RecentChanges.Update update) {
            Entry.IdEntry updated = beforeUpdate(base);
            List<RecentChanges.Item> all = with(update);
            if (index >= start || !(base instanceof Entry.Pending)) {
                return write(route, id, stored, updated, Math.min(index, start), all, dedupeOf(stored), position);
            }
            // The base has the next items in it already, and a change by a duration must not count twice.
            all.add(start, all.remove(index));
            return write(route, id, stored, updated, start, all, dedupeOf(stored), position);
        }

        @Nullable
        Schedule add(RecentChanges.Change change) {
            if (index > start || (index == start && isAfterBase())) {
                return write(route, id, stored, base, start, with(change), dedupeOf(stored), position);
            }
            Entry.IdEntry changed = isAfterBase()
                    ? ChangeCalculator.apply(
                            base, List.of(ChangeCalculator.notOverridden(change, items.subList(index, start))))
                    : base;
            return write(route, id, stored, changed, start + 1, with(change), dedupeOf(stored), position);
        }

        private boolean isAfterBase() {
            return base == null || commandOrder.isLater(position, base, true);
        }

        private int firstAfter(CommandPosition other) {
            int first = index;
            while (first < items.size() && !items.get(first).position().isAfter(other, true)) {
                first++;
            }
            return first;
        }

        private List<RecentChanges.Item> with(RecentChanges.Item item) {
            List<RecentChanges.Item> all = new ArrayList<>(items);
            all.add(index, item);
            return all;
        }
    }
}

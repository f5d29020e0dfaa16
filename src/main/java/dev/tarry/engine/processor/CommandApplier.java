package dev.tarry.engine.processor;

import dev.tarry.config.RoutePatterns;
import dev.tarry.format.InternalCommand;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.FiringResult;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.IfExistsUpdate;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.schedule.WriteOutcome;
import dev.tarry.store.ScheduleStore;
import dev.tarry.store.entry.Entry;
import dev.tarry.store.entry.RecentChanges;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Applies commands to the store so that the one that was written last wins, whichever arrives first.
 *
 * <p>A command that was forwarded from another partition can arrive after one that was written later. So a cancel, and
 * a schedule that fires, leave a marker, and a {@code keep} that gave way is kept aside (an {@code Entry.DeferredKeep}),
 * until every earlier command is known to have arrived. {@link OutOfOrderChanges} does the same for changes and updates.
 */
final class CommandApplier {
    private final ScheduleStore store;
    private final OutOfOrderChanges changes;
    private final CommandOrder commandOrder;
    private final RememberedIds remembered;
    private final ScheduleIdGenerator ids;
    private final ScheduleEventListener events;
    private final MarkerCleaner markerCleaner;
    private final SchedulesEndedByLookAhead endedEarly = new SchedulesEndedByLookAhead();

    CommandApplier(
            ScheduleStore store,
            OutOfOrderChanges changes,
            CommandOrder commandOrder,
            RememberedIds remembered,
            ScheduleIdGenerator ids,
            ScheduleEventListener events) {
        this.events = events;
        this.store = store;
        this.changes = changes;
        this.commandOrder = commandOrder;
        this.remembered = remembered;
        this.ids = ids;
        markerCleaner = new MarkerCleaner(store, changes, commandOrder);
    }

    AppliedCommand schedule(Schedule schedule, CommandPosition position, IfExists ifExists) {
        events.accepted(schedule.route());
        if (remembered.isDuplicate(schedule, position)) {
            events.duplicate(schedule);
            return new AppliedCommand(WriteOutcome.DUPLICATE, null);
        }
        // An update that arrives behind a later schedule does to that one what a replacement does.
        Entry.Pending arrival =
                new Entry.Pending(schedule, position, ifExists == IfExists.UPDATE ? IfExists.REPLACE : ifExists);
        OutOfOrderChanges.Place place = changes.placeOf(schedule.route(), schedule.id(), position, false);
        Entry.IdEntry idEntry = place.idEntry;
        List<Entry.Marker> wildcards = otherMarkers(schedule, idEntry);
        Entry.Marker later =
                CancelMarkerRules.stopping(position, unsettled(wildcards, schedule.route()), unsettledMarker(idEntry));
        if (later != null) {
            return overtaken(arrival, later, place);
        }
        for (Entry.Marker wildcard : wildcards) {
            rewrite(wildcard, CancelMarkerRules.afterPassing(wildcard, position), place);
        }
        if (idEntry instanceof Entry.Pending pending) {
            return ifExists == IfExists.UPDATE && commandOrder.isLater(position, pending, false)
                    ? update(pending.schedule(), arrival, place)
                    : resolveConflict(arrival, pending, place);
        }
        // The marker is overwritten, so what it would have stopped must not displace this schedule.
        boolean replacesMarker = idEntry != null && !commandOrder.isSettled(idEntry);
        if (replacesMarker && schedule.dedupeMs() > 0 && idEntry instanceof Entry.Marker marker) {
            keepBeside(marker);
            replacesMarker = false;
        }
        Schedule stored = ifExists == IfExists.UPDATE
                ? place.add(new RecentChanges.Update(position, schedule))
                : place.replaceWith(replacesMarker ? new Entry.Pending(schedule, position, IfExists.REPLACE) : arrival);
        boolean replaced = endedEarly.remove(schedule.route(), schedule.id());
        report(replaced, schedule, stored, place);
        return new AppliedCommand(replaced ? WriteOutcome.REPLACED : WriteOutcome.CREATED, stored);
    }

    /** @param within for a team input's cancel with no route, the only routes that it concerns */
    AppliedCommand cancel(Command.Cancel cancel, @Nullable RoutePatterns within, CommandPosition position) {
        markerCleaner.allowMove();
        Route route = cancel.route();
        boolean found;
        if (route == null) {
            // The look-ahead scan ends nothing for a team input's cancel.
            found = within == null && endedEarly.remove(null, cancel.id());
            found |= cancelEveryRoute(cancel.id(), within, position);
        } else {
            found = endedEarly.remove(route, cancel.id());
            OutOfOrderChanges.Place place = changes.placeOf(route, cancel.id(), position, true);
            Entry.IdEntry idEntry = place.idEntry;
            if (idEntry instanceof Entry.Pending pending) {
                found |= cancel(pending, position, true, place);
            } else if (!commandOrder.isSettled(route, position)
                    && (idEntry == null || commandOrder.isLater(position, idEntry, true))) {
                place.replaceWith(
                        CancelMarkerRules.ofCancel(route, cancel.id(), position, (Entry.Marker) idEntry, List.of()));
            }
        }
        if (found) {
            return AppliedCommand.CANCELLED;
        }
        // Many cancels find nothing, so their answer waits for earlier commands only while those may be far behind.
        return commandOrder.isLagging(route) && !commandOrder.isSettled(route, position)
                ? AppliedCommand.NOT_FOUND_YET
                : AppliedCommand.NOT_FOUND;
    }

    void remember(InternalCommand.Remember command) {
        remembered.rememberUntil(command.route(), command.id(), command.untilMs());
    }

    /** Stores what follows one step of a schedule that is due. */
    void fired(Entry.Pending pending, FiringResult firing) {
        markerCleaner.allowMove();
        changes.fired(pending, firing.next());
        if (firing.delivery() == null && firing.next() == null) {
            events.ended(pending.schedule());
        }
    }

    /** Ends a due schedule for a later command that has not arrived yet, but is certain to cancel or replace it. */
    void endAhead(Entry.Pending pending, boolean byCancel) {
        changes.fired(pending, null);
        endedEarly.add(pending.schedule());
        if (byCancel) {
            events.cancelled(pending.schedule());
        } else {
            events.replaced();
        }
    }

    /** Drops at most {@code most} of each kind of marker that is no longer needed, and as many remembered ids. True if there may be more. */
    boolean dropSettledMarkers(int most) {
        boolean moreIds = remembered.forgetExpired(most);
        return markerCleaner.dropSettled(most) || moreIds;
    }

    /** Those that concern a schedule and are not its id's entry. */
    private List<Entry.Marker> otherMarkers(Schedule schedule, Entry.@Nullable IdEntry idEntry) {
        List<Entry.Marker> wildcards = store.wildcardsOn(schedule.route(), schedule.id());
        Entry.Marker beside = idEntry instanceof Entry.Pending pending && pending.ifExists() != IfExists.REPLACE
                ? store.markerBeside(schedule.route(), schedule.id())
                : null;
        return beside == null
                ? wildcards
                : Stream.concat(wildcards.stream(), Stream.of(beside)).toList();
    }

    /**
     * Keeps a marker although a later schedule with {@code dedupe} is pending. If an earlier one is still on its way, the
     * marker ends that, and the pending one turns out to be a duplicate.
     */
    private void keepBeside(Entry.Marker marker) {
        Entry.Marker known = store.markerBeside(Objects.requireNonNull(marker.route()), marker.id());
        if (known == null || commandOrder.isLater(marker.position(), known, true)) {
            store.put(CancelMarkerRules.besideSchedule(marker));
        }
    }

    /** False for one that has only taken over another's {@code dedupe}, or has fired. */
    private static boolean mayBeDuplicate(Entry.Pending pending) {
        return pending.ifExists() == IfExists.KEEP && pending.schedule().dedupeMs() > 0;
    }

    /** A settled marker only waits to be dropped: whatever arrives now was written after it. */
    private Entry.@Nullable Marker unsettledMarker(Entry.@Nullable IdEntry idEntry) {
        return idEntry instanceof Entry.Marker marker && !commandOrder.isSettled(marker) ? marker : null;
    }

    private List<Entry.Marker> unsettled(List<Entry.Marker> wildcards, Route route) {
        return wildcards.isEmpty()
                ? wildcards
                : wildcards.stream()
                        .filter(wildcard -> !commandOrder.isSettled(route, wildcard.position()))
                        .toList();
    }

    /** @param stored what is pending once the changes that overtook the schedule have been applied to it */
    private void report(boolean replaces, Schedule schedule, @Nullable Schedule stored, OutOfOrderChanges.Place place) {
        events.stored(schedule, replaces);
        if (!place.later().isEmpty()) {
            events.changedOnArrival(schedule, place.later(), stored);
        }
    }

    private AppliedCommand update(Schedule pending, Entry.Pending declared, OutOfOrderChanges.Place place) {
        IfExistsUpdate update = new IfExistsUpdate(pending, declared.schedule());
        Schedule updated = update.result();
        Schedule stored = place.add(new RecentChanges.Update(declared.position(), declared.schedule()));
        if (!update.keepsTimes()) {
            events.replaced();
            report(true, updated, stored, place);
            return new AppliedCommand(WriteOutcome.REPLACED, stored);
        } else if (!updated.equals(pending)) {
            events.updated(
                    Objects.requireNonNullElse(stored, updated),
                    updated.dueAtMs() == pending.dueAtMs() ? null : pending.dueAtMs());
        }
        return new AppliedCommand(WriteOutcome.UPDATED, stored, null, false, update.warning());
    }

    /** Lets the later of two schedules do to the earlier what it asked for. */
    private AppliedCommand resolveConflict(
            Entry.Pending arrival, Entry.Pending pending, OutOfOrderChanges.Place place) {
        // A tie goes to the pending one: it may stand on a cancel of that millisecond, which the arrival ties with too.
        boolean inOrder = commandOrder.isLater(arrival.position(), pending, false);
        Entry.Pending later = inOrder ? arrival : pending;
        boolean laterReplaces = later.ifExists() == IfExists.REPLACE;
        Schedule stored = place.pendingOnArrival();
        if (inOrder == laterReplaces) {
            stored = inOrder ? place.replaceWith(arrival) : place.displaceWith(arrival);
            report(true, arrival.schedule(), stored, place);
        }
        if (laterReplaces) {
            if (!inOrder && arrival.schedule().dedupeMs() > pending.schedule().dedupeMs()) {
                stored = place.replaceWith(
                        OutOfOrderChanges.inheriting(arrival.schedule().dedupeMs(), pending));
            }
            events.replaced();
            return new AppliedCommand(WriteOutcome.REPLACED, stored);
        } else if (later.ifExists() == IfExists.ADD) {
            AppliedCommand added = addUnderNewId(later);
            return inOrder ? added : new AppliedCommand(WriteOutcome.CREATED, stored);
        } else if (!commandOrder.isSettled(later) && !isSureDuplicate(later, inOrder ? pending : arrival)) {
            defer(later, inOrder, (inOrder ? pending : arrival).schedule().dedupeMs());
        }
        WriteOutcome dropped = WriteOutcome.KEPT;
        if (mayBeDuplicate(later)) {
            events.duplicate(later.schedule());
            dropped = WriteOutcome.DUPLICATE;
        }
        return new AppliedCommand(inOrder ? dropped : WriteOutcome.CREATED, stored);
    }

    private void defer(Entry.Pending keep, boolean inOrder, long pendingDedupeMs) {
        Entry.DeferredKeep arrival = new Entry.DeferredKeep(keep.schedule(), keep.position());
        Entry.DeferredKeep known =
                store.deferredKeep(keep.route(), keep.schedule().id());
        boolean isLater = known != null
                && (inOrder
                        ? commandOrder.isLater(keep.route(), keep.position(), known.position(), true)
                        : keep.position().isAfter(known.position(), true));
        if (known == null
                || (isLater
                        ? DeferredKeepRules.prefersLater(known, arrival, pendingDedupeMs)
                        : !DeferredKeepRules.prefersLater(arrival, known, pendingDedupeMs))) {
            store.put(arrival);
        }
    }

    /** Whether the id would still be remembered for the later one if a cancel had come between them. */
    private static boolean isSureDuplicate(Entry.Pending later, Entry.Pending earlier) {
        long apartMs =
                Math.max(0, later.position().appendedAtMs() - earlier.position().appendedAtMs());
        return mayBeDuplicate(later) && apartMs < earlier.schedule().dedupeMs();
    }

    /** A schedule arrives behind a later command that has left this marker. */
    private AppliedCommand overtaken(Entry.Pending arrival, Entry.Marker marker, OutOfOrderChanges.Place place) {
        rewrite(marker, CancelMarkerRules.afterStopping(marker, arrival.position()), place);
        if (marker.is(Entry.MarkerFlag.NOTHING_CANCELLED_YET)) {
            events.cancelledOnArrival(arrival.schedule(), marker.position());
        } else if (arrival.ifExists() == IfExists.ADD) {
            return addUnderNewId(arrival);
        }
        Schedule ended = arrival.schedule();
        remembered.remember(
                ended.route(),
                ended.id(),
                ended.dedupeMs(),
                marker.is(Entry.MarkerFlag.FIRED) ? null : marker.position());
        if (place.idEntry instanceof Entry.Pending pending
                && mayBeDuplicate(pending)
                && remembered.isDuplicate(pending.schedule(), pending.position())) {
            Entry.Marker beside = store.markerBeside(ended.route(), ended.id());
            events.duplicate(pending.schedule());
            Entry.Marker left = beside == null ? null : CancelMarkerRules.inUsualPlace(beside);
            if (!restoreKeep(pending, keep -> keep.isAfter(pending.position(), true), left, place)) {
                reportStored(place.displaceWith(left));
            }
        }
        return marker.is(Entry.MarkerFlag.FIRED)
                ? new AppliedCommand(WriteOutcome.REPLACED, null)
                : AppliedCommand.CANCELLED;
    }

    private void rewrite(Entry.Marker before, Entry.Marker after, OutOfOrderChanges.Place place) {
        if (after.equals(before)) {
            return;
        } else if (after.route() == null || after.is(Entry.MarkerFlag.BESIDE_SCHEDULE)) {
            store.put(after);
        } else {
            place.replaceWith(after);
        }
    }

    private AppliedCommand addUnderNewId(Entry.Pending added) {
        Schedule old = added.schedule();
        Schedule renamed = new Schedule(
                old.route(),
                ids.next(),
                old.message().key() == null ? old.message().withKey(old.id()) : old.message(),
                old.fireAtMs(),
                old.spreadMs(),
                old.expireAfterMs(),
                old.recurrence(),
                old.occurrence(),
                old.movedFromMs(),
                old.paused(),
                0);
        store.put(new Entry.Pending(renamed, added.position(), IfExists.REPLACE));
        events.stored(renamed, false);
        return new AppliedCommand(WriteOutcome.CREATED, renamed, renamed.id(), false, null);
    }

    private boolean cancelEveryRoute(ByteString id, @Nullable RoutePatterns within, CommandPosition position) {
        List<CommandPosition> cancelled = new ArrayList<>();
        for (Entry.Pending stored : store.pendingWithId(id)) {
            if (within != null && !within.matches(stored.route())) {
                continue;
            }
            OutOfOrderChanges.Place place = changes.placeOf(stored.route(), id, position, true);
            if (place.idEntry instanceof Entry.Pending pending && cancel(pending, position, false, place)) {
                cancelled.add(pending.position());
            }
        }
        Entry.Marker known = store.wildcard(id, within);
        if (!commandOrder.isSettled(null, position) && (known == null || commandOrder.isLater(position, known, true))) {
            store.put(CancelMarkerRules.ofCancel(null, id, position, known, cancelled)
                    .onlyWithin(within));
        }
        return !cancelled.isEmpty();
    }

    /** Returns whether the cancel was late enough to count. */
    private boolean cancel(
            Entry.Pending pending, CommandPosition position, boolean leaveMarker, OutOfOrderChanges.Place place) {
        Schedule schedule = pending.schedule();
        if (!commandOrder.isLater(position, pending, true)) {
            if (mayBeDuplicate(pending)) {
                if (leaveMarker) {
                    keepBeside(CancelMarkerRules.ofCancel(schedule.route(), schedule.id(), position, null, List.of()));
                }
            } else if (pending.ifExists() != IfExists.REPLACE) {
                place.replaceWith(new Entry.Pending(schedule, pending.position(), IfExists.REPLACE));
            }
            return false;
        }
        events.cancelled(schedule);
        remembered.remember(schedule.route(), schedule.id(), schedule.dedupeMs(), position);
        Entry.Marker marker = leaveMarker
                ? CancelMarkerRules.ofCancel(
                        schedule.route(), schedule.id(), position, null, List.of(pending.position()))
                : null;
        if (!restoreKeep(
                pending, keep -> !commandOrder.isLater(pending.route(), position, keep, true), marker, place)) {
            reportStored(place.replaceWith(marker));
        }
        return true;
    }

    /** Replaces a schedule that has ended with a {@code keep} that gave way to it, if that was written after the end. */
    private boolean restoreKeep(
            Entry.Pending ended,
            Predicate<CommandPosition> isAfterTheEnd,
            Entry.@Nullable Marker marker,
            OutOfOrderChanges.Place place) {
        Entry.DeferredKeep keep =
                store.deferredKeep(ended.route(), ended.schedule().id());
        if (keep == null
                || !isAfterTheEnd.test(keep.position())
                || place.isUpdatedBefore(keep.position())
                || remembered.isDuplicate(keep.schedule(), keep.position())) {
            return false;
        }
        store.remove(keep);
        IfExists ifExists = keep.schedule().dedupeMs() > 0 ? IfExists.KEEP : IfExists.REPLACE;
        if (ifExists == IfExists.KEEP && marker != null) {
            keepBeside(marker);
        }
        reportStored(place.displaceWith(new Entry.Pending(keep.schedule(), keep.position(), ifExists)));
        return true;
    }

    private void reportStored(@Nullable Schedule stored) {
        if (stored != null) {
            events.stored(stored, false);
        }
    }
}

package dev.tarry.engine.processor;

import static dev.tarry.store.entry.Entry.MarkerFlag.FIRED;
import static dev.tarry.store.entry.Entry.MarkerFlag.NOTHING_CANCELLED_YET;
import static dev.tarry.store.entry.Entry.MarkerFlag.TIED_WITH_CANCEL;
import static dev.tarry.store.entry.Entry.MarkerFlag.TIED_WITH_SCHEDULE;

import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.Route;
import dev.tarry.store.entry.Entry;
import dev.tarry.store.entry.Entry.Marker;
import dev.tarry.store.entry.Entry.MarkerFlag;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Makes markers, and says which one stops a schedule. The hard part is commands that share a millisecond.
 *
 * <p>Across partitions a tie goes to the cancel. But if two partitions each have a cancel and then a schedule, that rule
 * alone would drop both schedules, though in any true order one of them was last. So once a schedule of that millisecond
 * has given way, one that follows a cancel in its own partition no longer loses ties.
 */
final class CancelMarkerRules {
    private static final Set<MarkerFlag> ONLY_FIRED = Set.of(FIRED);

    private CancelMarkerRules() {}

    /**
     * @param known the marker that this one replaces
     * @param cancelled the positions of the schedules that the cancel has ended
     */
    static Marker ofCancel(
            @Nullable Route route,
            ByteString id,
            CommandPosition position,
            @Nullable Marker known,
            List<CommandPosition> cancelled) {
        Set<MarkerFlag> flags =
                cancelled.isEmpty() ? EnumSet.of(NOTHING_CANCELLED_YET) : EnumSet.noneOf(MarkerFlag.class);
        Marker tied = known != null && isTiedCancel(known, position) ? known : null;
        if (tied != null && (tied.is(TIED_WITH_CANCEL) || tied.position().partition() != position.partition())) {
            flags.add(TIED_WITH_CANCEL);
        }
        if ((tied != null && tied.is(TIED_WITH_SCHEDULE))
                || cancelled.stream().anyMatch(ended -> isTie(ended, position))) {
            flags.add(TIED_WITH_SCHEDULE);
        }
        return new Marker(route, id, position, flags);
    }

    /** The marker of a schedule that has ended by itself. */
    static Marker ofFiring(Entry.Pending pending) {
        return new Marker(pending.schedule().route(), pending.schedule().id(), pending.position(), ONLY_FIRED);
    }

    static Marker besideSchedule(Marker marker) {
        Set<MarkerFlag> flags = EnumSet.of(MarkerFlag.BESIDE_SCHEDULE);
        flags.addAll(marker.flags());
        return marker.withFlags(flags);
    }

    static Marker inUsualPlace(Marker beside) {
        Set<MarkerFlag> flags = EnumSet.copyOf(beside.flags());
        flags.remove(MarkerFlag.BESIDE_SCHEDULE);
        return beside.withFlags(flags);
    }

    /** The marker once it has stopped a schedule with this position. */
    static Marker afterStopping(Marker marker, CommandPosition schedule) {
        Set<MarkerFlag> flags = EnumSet.noneOf(MarkerFlag.class);
        flags.addAll(marker.flags());
        flags.remove(NOTHING_CANCELLED_YET);
        if (isTiedCancel(marker, schedule)) {
            flags.add(TIED_WITH_SCHEDULE);
        }
        return marker.withFlags(flags);
    }

    /** A wildcard once a schedule has got past it. If that took winning a tie, so may whatever follows the schedule. */
    static Marker afterPassing(Marker wildcard, CommandPosition schedule) {
        if (!isTie(wildcard.position(), schedule)
                || (!wildcard.is(TIED_WITH_CANCEL)
                        && CommandOrder.isLaterByPosition(schedule, wildcard.position(), false))) {
            return wildcard;
        }
        Set<MarkerFlag> flags = EnumSet.of(TIED_WITH_CANCEL, TIED_WITH_SCHEDULE);
        flags.addAll(wildcard.flags());
        return wildcard.withFlags(flags);
    }

    /** The marker of a command that counts as later than a schedule with this position, if there is one. */
    static @Nullable Marker stopping(CommandPosition schedule, List<Marker> wildcards, @Nullable Marker onRoute) {
        if (wildcards.isEmpty() && onRoute == null) {
            return null;
        }
        List<Marker> markers = new ArrayList<>(wildcards);
        // A schedule that fired, though a cancel came after it, has no say over what follows that cancel.
        if (onRoute != null
                && !(onRoute.is(FIRED)
                        && wildcards.stream()
                                .anyMatch(wildcard -> wildcard.position().isAfter(onRoute.position(), true)))) {
            markers.add(onRoute);
        }
        List<Marker> tied = markers.stream()
                .filter(marker -> isTiedCancel(marker, schedule))
                .toList();
        boolean winsTies = tied.stream().anyMatch(marker -> marker.is(TIED_WITH_SCHEDULE))
                && tied.stream()
                        .anyMatch(marker -> marker.is(TIED_WITH_CANCEL)
                                || CommandOrder.isLaterByPosition(schedule, marker.position(), false));
        for (Marker marker : markers) {
            boolean tie = tied.contains(marker);
            if (!CommandOrder.isLaterByPosition(schedule, marker.position(), tie && winsTies)
                    || (tie && !winsTies && marker.is(TIED_WITH_CANCEL))) {
                return marker;
            }
        }
        return null;
    }

    private static boolean isTiedCancel(Marker marker, CommandPosition position) {
        return !marker.is(FIRED) && isTie(marker.position(), position);
    }

    private static boolean isTie(CommandPosition a, CommandPosition b) {
        return a.appendedAtMs() == b.appendedAtMs();
    }
}

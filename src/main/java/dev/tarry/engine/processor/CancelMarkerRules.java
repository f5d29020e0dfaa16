package dev.tarry.engine.processor;

import static dev.tarry.store.Entry.Trait.CROWDED;
import static dev.tarry.store.Entry.Trait.FIRED;
import static dev.tarry.store.Entry.Trait.TIED;
import static dev.tarry.store.Entry.Trait.UNSPENT;

import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Stamp;
import dev.tarry.store.Entry;
import dev.tarry.store.Entry.Marker;
import dev.tarry.store.Entry.Trait;
import java.util.EnumSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Makes markers, and says which one stops a schedule. The hard part is commands that share a millisecond.
 *
 * <p>Across partitions a tie goes to the cancel. But if two partitions each have a cancel and then a schedule, that rule
 * alone would drop both schedules, though in any true order one of them was last. So once a schedule of that millisecond
 * has given way, one that follows a cancel in its own partition no longer loses ties.
 */
final class CancelMarkerRules {
    private static final Set<Trait> ONLY_FIRED = Set.of(FIRED);

    private CancelMarkerRules() {}

    /**
     * @param known the marker that this one replaces
     * @param cancelled the stamps of the schedules that the cancel has ended
     */
    static Marker ofCancel(
            @Nullable Route route, ByteString id, Stamp stamp, @Nullable Marker known, List<Stamp> cancelled) {
        Set<Trait> traits = cancelled.isEmpty() ? EnumSet.of(UNSPENT) : EnumSet.noneOf(Trait.class);
        Marker tied = known != null && isTiedCancel(known, stamp) ? known : null;
        if (tied != null && (tied.is(TIED) || tied.stamp().partition() != stamp.partition())) {
            traits.add(TIED);
        }
        if ((tied != null && tied.is(CROWDED)) || cancelled.stream().anyMatch(ended -> isTie(ended, stamp))) {
            traits.add(CROWDED);
        }
        return new Marker(route, id, stamp, traits);
    }

    /** The marker of a schedule that has ended by itself. */
    static Marker ofFiring(Entry.Pending pending) {
        return new Marker(pending.schedule().route(), pending.schedule().id(), pending.stamp(), ONLY_FIRED);
    }

    /** The marker once it has stopped a schedule with this stamp. */
    static Marker afterStopping(Marker marker, Stamp schedule) {
        Set<Trait> traits = EnumSet.noneOf(Trait.class);
        traits.addAll(marker.traits());
        traits.remove(UNSPENT);
        if (isTiedCancel(marker, schedule)) {
            traits.add(CROWDED);
        }
        return new Marker(marker.route(), marker.id(), marker.stamp(), traits);
    }

    /** A wildcard once a schedule has got past it. If that took winning a tie, so may whatever follows the schedule. */
    static Marker afterPassing(Marker wildcard, Stamp schedule) {
        if (!isTie(wildcard.stamp(), schedule)
                || (!wildcard.is(TIED) && ArrivalOrder.isLater(schedule, wildcard.stamp(), false))) {
            return wildcard;
        }
        Set<Trait> traits = EnumSet.of(TIED, CROWDED);
        traits.addAll(wildcard.traits());
        return new Marker(null, wildcard.id(), wildcard.stamp(), traits);
    }

    /** The marker of a command that counts as later than a schedule with this stamp, if there is one. */
    static @Nullable Marker stopping(Stamp schedule, @Nullable Marker wildcard, @Nullable Marker onRoute) {
        if (wildcard == null && onRoute == null) {
            return null;
        }
        // A schedule that fired, though a cancel came after it, has no say over what follows that cancel.
        boolean overruled = onRoute != null
                && onRoute.is(FIRED)
                && wildcard != null
                && wildcard.stamp().isAfter(onRoute.stamp(), true);
        List<Marker> markers = Stream.of(wildcard, overruled ? null : onRoute)
                .filter(Objects::nonNull)
                .toList();
        List<Marker> tied = markers.stream()
                .filter(marker -> isTiedCancel(marker, schedule))
                .toList();
        boolean winsTies = tied.stream().anyMatch(marker -> marker.is(CROWDED))
                && tied.stream()
                        .anyMatch(marker -> marker.is(TIED) || ArrivalOrder.isLater(schedule, marker.stamp(), false));
        for (Marker marker : markers) {
            boolean tie = tied.contains(marker);
            if (!ArrivalOrder.isLater(schedule, marker.stamp(), tie && winsTies)
                    || (tie && !winsTies && marker.is(TIED))) {
                return marker;
            }
        }
        return null;
    }

    private static boolean isTiedCancel(Marker marker, Stamp stamp) {
        return !marker.is(FIRED) && isTie(marker.stamp(), stamp);
    }

    private static boolean isTie(Stamp a, Stamp b) {
        return a.appendedAtMs() == b.appendedAtMs();
    }
}

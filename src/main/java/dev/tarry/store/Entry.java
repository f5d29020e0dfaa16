package dev.tarry.store;

import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.schedule.Stamp;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** What one changelog record holds. */
public sealed interface Entry {

    /** What is stored for a route and id: a schedule, or the marker of one. The stamp is that of the last command to count. */
    sealed interface Holder extends Entry {
        Stamp stamp();

        @Nullable
        RecentChanges recent();

        Holder with(@Nullable RecentChanges other);
    }

    /** @param ifExists what this schedule does if an earlier one turns out to have been on its way */
    record Pending(
            Schedule schedule,
            Stamp stamp,
            IfExists ifExists,
            @Nullable RecentChanges recent) implements Holder {
        public Pending(Schedule schedule, Stamp stamp, IfExists ifExists) {
            this(schedule, stamp, ifExists, null);
        }

        @Override
        public Pending with(@Nullable RecentChanges other) {
            return new Pending(schedule, stamp, ifExists, other);
        }
    }

    /**
     * Stands where a schedule was cancelled or has fired, until no earlier command can still be on its way.
     *
     * @param route null for a cancel of every route
     */
    record Marker(
            @Nullable Route route,
            ByteString id,
            Stamp stamp,
            Set<Trait> traits,
            @Nullable RecentChanges recent) implements Holder {
        public Marker(@Nullable Route route, ByteString id, Stamp stamp, Set<Trait> traits) {
            this(route, id, stamp, traits, null);
        }

        @Override
        public Marker with(@Nullable RecentChanges other) {
            return new Marker(route, id, stamp, traits, other);
        }

        public boolean is(Trait trait) {
            return traits.contains(trait);
        }
    }

    /** What a marker remembers. The ordinal is its bit in the stored flags. */
    enum Trait {
        /** It is a cancel that has found nothing to cancel yet. */
        UNSPENT,
        /** Another partition took a cancel in the same millisecond. */
        TIED,
        /** Its stamp is a fired schedule's, and not a cancel's. */
        FIRED,
        /** A schedule of its own millisecond has given way to it. */
        CROWDED
    }

    /** A {@code keep} that lost to a pending schedule. It takes its place if a cancel from between the two arrives late. */
    record Understudy(Schedule schedule, Stamp stamp) implements Entry {}

    /**
     * A delivery that waits apart from any schedule: a replayed dead letter, a firing by hand, or a bridge's retry.
     *
     * @param appendedAtMs when Kafka took the request for it, by the broker's clock
     */
    record Detached(ByteString token, Delivery delivery, boolean retry, long fireAtMs, long appendedAtMs)
            implements Entry {
        /** As releases 0.1 and 0.2 store it, with no append time. */
        public Detached(ByteString token, Delivery delivery, boolean retry, long fireAtMs) {
            this(token, delivery, retry, fireAtMs, fireAtMs);
        }
    }

    /**
     * A cancel with {@code retries}. It is kept for a while, since a delivery that a client holds may fail later.
     *
     * @param appliedAtMs by the engine's clock
     * @param appendedAtMs by the broker's clock
     * @param dueByMs a delivery that fails later is not retried if it was first due by this time, unless it is exempt
     * @param exemptFromMs with {@code exemptToMs}, spans the due times up to {@code dueByMs} of what has been delivered
     *     since the cancel. It is the greater of the two if there are none
     */
    record RetryCancel(
            Route route,
            ByteString id,
            long appliedAtMs,
            long appendedAtMs,
            long dueByMs,
            long exemptFromMs,
            long exemptToMs)
            implements Entry {
        public RetryCancel(Route route, ByteString id, long appliedAtMs, long appendedAtMs, long dueByMs) {
            this(route, id, appliedAtMs, appendedAtMs, dueByMs, Long.MAX_VALUE, 0);
        }

        public boolean coversDueTime(long dueAtMs) {
            return dueAtMs <= dueByMs && (dueAtMs < exemptFromMs || dueAtMs > exemptToMs);
        }

        public RetryCancel exempting(long dueAtMs) {
            long fromMs = Math.min(exemptFromMs, dueAtMs);
            return new RetryCancel(
                    route, id, appliedAtMs, appendedAtMs, dueByMs, fromMs, Math.max(exemptToMs, dueAtMs));
        }
    }

    /**
     * The last offsets that a task applied, so that it skips them if its group's offsets are lost. Each stamp has the
     * latest append time seen up to its offset.
     *
     * @param inputTopicId of the topic that the offset is from; empty if that is not known
     */
    record Bookmark(Stamp input, Stamp internal, String inputTopicId, String internalTopicId) implements Entry {
        public Bookmark(Stamp input, Stamp internal) {
            this(input, internal, "", "");
        }
    }
}

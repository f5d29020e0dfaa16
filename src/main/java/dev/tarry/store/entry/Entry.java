package dev.tarry.store.entry;

import dev.tarry.config.RoutePatterns;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** What one changelog record holds. */
public sealed interface Entry {

    /** What is stored for a route and id: a schedule, or the marker of one. The position is that of the last command to count. */
    sealed interface IdEntry extends Entry {
        /** Null for the marker of a cancel with no route. */
        @Nullable
        Route route();

        CommandPosition position();

        @Nullable
        RecentChanges recent();

        IdEntry with(@Nullable RecentChanges other);
    }

    /** @param ifExists what this schedule does if an earlier one turns out to have been on its way */
    record Pending(
            Schedule schedule,
            CommandPosition position,
            IfExists ifExists,
            @Nullable RecentChanges recent) implements IdEntry {
        public Pending(Schedule schedule, CommandPosition position, IfExists ifExists) {
            this(schedule, position, ifExists, null);
        }

        @Override
        public Route route() {
            return schedule.route();
        }

        @Override
        public Pending with(@Nullable RecentChanges other) {
            return new Pending(schedule, position, ifExists, other);
        }
    }

    /**
     * Stands where a schedule was cancelled or has fired, until no earlier command can still be on its way.
     *
     * @param route null for a cancel with no route
     * @param within if that cancel came from a team input, the only routes that it concerns; otherwise null
     */
    record Marker(
            @Nullable Route route,
            @Nullable RoutePatterns within,
            ByteString id,
            CommandPosition position,
            Set<MarkerFlag> flags,
            @Nullable RecentChanges recent)
            implements IdEntry {
        public Marker(@Nullable Route route, ByteString id, CommandPosition position, Set<MarkerFlag> flags) {
            this(route, null, id, position, flags, null);
        }

        @Override
        public Marker with(@Nullable RecentChanges other) {
            return new Marker(route, within, id, position, flags, other);
        }

        /** Without its recent changes. */
        public Marker withFlags(Set<MarkerFlag> others) {
            return new Marker(route, within, id, position, others, null);
        }

        public Marker onlyWithin(@Nullable RoutePatterns routes) {
            return new Marker(route, routes, id, position, flags, recent);
        }

        public boolean is(MarkerFlag flag) {
            return flags.contains(flag);
        }
    }

    /** What a marker remembers. The ordinal is its bit in the stored flags. */
    enum MarkerFlag {
        /** It is a cancel that has found nothing to cancel yet. */
        NOTHING_CANCELLED_YET,
        /** Another partition took a cancel in the same millisecond. */
        TIED_WITH_CANCEL,
        /** Its position is a fired schedule's, and not a cancel's. */
        FIRED,
        /** A schedule of its own millisecond has given way to it. */
        TIED_WITH_SCHEDULE,
        /** It is stored under a key of its own, because a later schedule with {@code dedupe} has its usual one. */
        BESIDE_SCHEDULE
    }

    /** A {@code keep} that lost to a pending schedule. It takes its place if a cancel from between the two arrives late. */
    record DeferredKeep(Schedule schedule, CommandPosition position) implements Entry {}

    /**
     * A delivery that waits apart from any schedule: a replayed dead letter, a firing by hand, or a bridge's retry.
     *
     * @param appendedAtMs when Kafka took the request for it, by the broker's clock
     */
    record Redelivery(ByteString token, Delivery delivery, boolean retry, long fireAtMs, long appendedAtMs)
            implements Entry {}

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

    /** The id of a schedule with {@code dedupe} that has ended. Such a schedule is dropped if it was written before {@code untilMs}. */
    record RememberedId(Route route, ByteString id, long untilMs) implements Entry {}

    /**
     * The last offsets that a task applied, so that it skips them if its group's offsets are lost. Each position has the
     * latest append time seen up to its offset.
     *
     * @param inputTopicId of the topic that the offset is from; empty if that is not known
     */
    record SavedOffsets(CommandPosition input, CommandPosition internal, String inputTopicId, String internalTopicId)
            implements Entry {
        public SavedOffsets(CommandPosition input, CommandPosition internal) {
            this(input, internal, "", "");
        }
    }

    /**
     * The same for one partition of a team input: the last command from there that this task applied.
     *
     * @param last with the latest append time seen up to its offset
     * @param wasForQuotedId whether it was the second of two commands that one record gave
     */
    record TeamInputOffset(String topic, CommandPosition last, boolean wasForQuotedId) implements Entry {}
}

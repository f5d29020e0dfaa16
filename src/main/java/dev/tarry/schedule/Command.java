package dev.tarry.schedule;

import dev.tarry.error.Refusal;
import org.jspecify.annotations.Nullable;

/** What a sender asks for, whether through Kafka, TCP or HTTP. */
public sealed interface Command {
    int MAX_ID_BYTES = 512;

    /** Null only for a cancel of every route. */
    @Nullable
    Route route();

    /**
     * Asks for a schedule. With no id, one is generated.
     *
     * @param dedupeMs 0 for none. Otherwise it has an id, and {@code ifExists} is {@link IfExists#KEEP}
     */
    record Submit(
            Route route,
            @Nullable ByteString id,
            Message message,
            RequestedTiming timing,
            IfExists ifExists,
            long dedupeMs)
            implements Command {
        public Submit(
                Route route, @Nullable ByteString id, Message message, RequestedTiming timing, IfExists ifExists) {
            this(route, id, message, timing, ifExists, 0);
        }

        public Submit withId(ByteString newId) {
            return new Submit(route, newId, message, timing, ifExists, dedupeMs);
        }

        public Submit withMessage(Message other) {
            return new Submit(route, id, other, timing, ifExists, dedupeMs);
        }
    }

    /**
     * With no route, cancels every schedule that has this id.
     *
     * @param retries whether it also ends the id's retries and replays, which needs a route
     */
    record Cancel(@Nullable Route route, ByteString id, boolean retries) implements Command {
        public Cancel(@Nullable Route route, ByteString id) {
            this(route, id, false);
        }
    }

    /**
     * Moves, pauses or resumes a pending schedule, and keeps the rest of it.
     *
     * @param paused null to leave that as it is
     * @param byMs how much later than the time that it has when the change is applied
     */
    record Change(
            Route route,
            ByteString id,
            @Nullable Long fireAtMs,
            @Nullable Long delayMs,
            @Nullable Boolean paused,
            @Nullable Long byMs)
            implements Command {
        /** Whether it names the new time, which a change {@code by} a duration does not. */
        public boolean setsTime() {
            return fireAtMs != null || delayMs != null;
        }

        /**
         * The change that names the time to which this one would move a schedule that now has {@code pendingMs}.
         *
         * @throws Refusal if that time is past a limit
         */
        public Change from(long pendingMs, long appendedAtMs, Limits limits) {
            return byMs == null
                    ? this
                    : new Change(route, id, pendingMs + byMs, null, paused, null).planned(appendedAtMs, limits);
        }

        /**
         * The same change, with any delay turned into a time.
         *
         * @throws Refusal if that time is past a limit
         */
        public Change planned(long appendedAtMs, Limits limits) {
            if (byMs != null) {
                limits.checkAhead("postponement", byMs);
            }
            if (!setsTime()) {
                return this;
            }
            RequestedTiming timing = new RequestedTiming(fireAtMs, delayMs, null, null, null, 0);
            return new Change(route, id, FirstFireTime.of(timing, null, appendedAtMs, limits), null, paused, null);
        }
    }
}

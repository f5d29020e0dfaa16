package dev.tarry.schedule;

import org.jspecify.annotations.Nullable;

/** What a sender asks for, whether through Kafka, TCP or HTTP. */
public sealed interface Command {
    int MAX_ID_BYTES = 512;

    /** Null only for a cancel of every route. */
    @Nullable
    Route route();

    /** Asks for a schedule. With no id, one is generated. */
    record Submit(Route route, @Nullable ByteString id, Message message, Timing timing, IfExists ifExists)
            implements Command {

        public Submit withId(ByteString newId) {
            return new Submit(route, newId, message, timing, ifExists);
        }
    }

    /** With no route, cancels every schedule that has this id. */
    record Cancel(@Nullable Route route, ByteString id) implements Command {}

    /**
     * Moves, pauses or resumes a pending schedule, and keeps the rest of it.
     *
     * @param paused null to leave that as it is
     */
    record Change(
            Route route,
            ByteString id,
            @Nullable Long fireAtMs,
            @Nullable Long delayMs,
            @Nullable Boolean paused) implements Command {
        public boolean moves() {
            return fireAtMs != null || delayMs != null;
        }

        /**
         * The same change, with any delay turned into a time.
         *
         * @throws Refusal if that time is past a limit
         */
        public Change planned(long appendedAtMs, Limits limits) {
            if (!moves()) {
                return this;
            }
            Timing timing = new Timing(fireAtMs, delayMs, null, null, null, 0);
            return new Change(route, id, FirstFireTime.of(timing, null, appendedAtMs, limits), null, paused);
        }
    }
}

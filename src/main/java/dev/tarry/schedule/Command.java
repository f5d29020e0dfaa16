package dev.tarry.schedule;

import org.jspecify.annotations.Nullable;

/** What a sender asks for, whether through Kafka, TCP or HTTP. */
public sealed interface Command {
    int MAX_ID_BYTES = 512;

    /** Asks for a schedule. With no id, one is generated. */
    record Submit(Route route, @Nullable ByteString id, Message message, Timing timing, IfExists ifExists)
            implements Command {

        public Submit withId(ByteString newId) {
            return new Submit(route, newId, message, timing, ifExists);
        }
    }

    /** With no route, cancels every schedule that has this id. */
    record Cancel(@Nullable Route route, ByteString id) implements Command {}
}

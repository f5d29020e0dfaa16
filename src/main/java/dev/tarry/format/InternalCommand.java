package dev.tarry.format;

import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;

/** A record of the internal topic, which only Tarry writes. Each goes to the partition that owns the id in it. */
public sealed interface InternalCommand {

    /** A command of the input with its times worked out. It is forwarded if it was read from a partition that does not own its id. */
    sealed interface Forwardable extends InternalCommand {
        CommandPosition position();

        ByteString id();
    }

    record ForwardedSchedule(CommandPosition position, Schedule schedule, IfExists ifExists) implements Forwardable {
        @Override
        public ByteString id() {
            return schedule.id();
        }
    }

    record ForwardedCancel(CommandPosition position, Command.Cancel cancel) implements Forwardable {
        @Override
        public ByteString id() {
            return cancel.id();
        }
    }

    /** Any delay in it has become a time. */
    record ForwardedChange(CommandPosition position, Command.Change change) implements Forwardable {
        @Override
        public ByteString id() {
            return change.id();
        }
    }

    /** A bridge's command for a connection's own route, which the input topic refuses to name. It has an id. */
    record ConnectionCommand(Command command) implements InternalCommand {}

    /**
     * Makes a pending schedule due now.
     *
     * @param extra whether it delivers a repetition once more, and leaves its next occurrence alone
     */
    record FireNow(Route route, ByteString id, boolean extra) implements InternalCommand {}

    /** Sends a delivery to its route's topic once, now, replacing nothing. */
    record Replay(Delivery delivery) implements InternalCommand {}

    /** Sends a delivery to its route's retry topic, {@code delayMs} after this command was appended. */
    record Retry(Delivery delivery, long delayMs) implements InternalCommand {}

    /** What a starting task sends to itself, to have an offset of its own to commit. */
    record Ping() implements InternalCommand {}
}

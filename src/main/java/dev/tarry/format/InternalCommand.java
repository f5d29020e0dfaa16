package dev.tarry.format;

import dev.tarry.config.RoutePatterns;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import org.jspecify.annotations.Nullable;

/** A record of the internal topic, which only Tarry writes. Each goes to the partition that owns the id in it. */
public sealed interface InternalCommand {

    /** A command with its times worked out. It is forwarded from a team input, or from a partition that does not own its id. */
    sealed interface Forwardable extends InternalCommand {
        CommandPosition position();

        ByteString id();

        /** Null for a cancel with no route. */
        @Nullable
        Route route();
    }

    record ForwardedSchedule(CommandPosition position, Schedule schedule, IfExists ifExists) implements Forwardable {
        @Override
        public ByteString id() {
            return schedule.id();
        }

        @Override
        public Route route() {
            return schedule.route();
        }
    }

    /** @param within for a team input's cancel with no route, the only routes that it concerns; otherwise null */
    record ForwardedCancel(
            CommandPosition position,
            Command.Cancel cancel,
            @Nullable RoutePatterns within) implements Forwardable {
        public ForwardedCancel(CommandPosition position, Command.Cancel cancel) {
            this(position, cancel, null);
        }

        @Override
        public ByteString id() {
            return cancel.id();
        }

        @Override
        public @Nullable Route route() {
            return cancel.route();
        }
    }

    /** Any delay in it has become a time. */
    record ForwardedChange(CommandPosition position, Command.Change change) implements Forwardable {
        @Override
        public ByteString id() {
            return change.id();
        }

        @Override
        public Route route() {
            return change.route();
        }
    }

    /**
     * A command that was read from a team input.
     *
     * @param input the input's label
     * @param partition of {@code topic}. The command's position has another number for it
     * @param hasAppendTime if not, its position has the time at which it was read, which differs each time
     * @param isForQuotedId whether it is the second command of its record: see {@link CommandDecoder#cancelOfQuotedId}
     */
    record FromTeamInput(
            String input,
            String topic,
            int partition,
            boolean hasAppendTime,
            boolean isForQuotedId,
            Forwardable command)
            implements InternalCommand {
        /** As in a dead letter. */
        public String source() {
            return topic + "-" + partition + "@" + command.position().offset();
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

    /** Brings back a remembered id from a backup. */
    record Remember(Route route, ByteString id, long untilMs) implements InternalCommand {}

    /** A command with no position of its own that was written to another partition or cluster. It counts from its first append time. */
    record Rewritten(long appendedAtMs, InternalCommand command) implements InternalCommand {}

    /** Whether it counts from when its record was appended. */
    default boolean dependsOnAppendTime() {
        return !(this instanceof Forwardable
                || this instanceof FromTeamInput
                || this instanceof Rewritten
                || this instanceof Ping);
    }

    /** What a starting task sends to itself, to have an offset of its own to commit. */
    record Ping() implements InternalCommand {}
}

package dev.tarry.format;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.format.InternalCommand.Forwardable;
import dev.tarry.format.InternalCommand.ForwardedCancel;
import dev.tarry.format.InternalCommand.ForwardedChange;
import dev.tarry.format.InternalCommand.ForwardedSchedule;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.apache.kafka.common.header.Headers;
import org.jspecify.annotations.Nullable;

/**
 * Decodes the records of the input and the internal topic as the engine applies them, with every check that needs no
 * state. The look-ahead scan ends a schedule for a replacement that its task has not read yet, so both must accept and
 * refuse the same records. For one thread.
 */
public final class CommandDecoder {
    private final Limits limits;
    private final CommandHeaders records;
    private final Supplier<ByteString> newId;
    private final @Nullable Consumer<String> warnings;

    @SuppressWarnings("UnnecessaryLambda") // A method reference would be allocated for every record.
    private final Consumer<ByteString> onQuotedId = id -> this.quotedId = id;

    /** The last input record's id with its quotes, if Spring wrote it as a JSON string. */
    private @Nullable ByteString quotedId;

    /**
     * @param newId for a schedule that has none
     * @param warnings null if none is wanted, which saves looking for some
     */
    public CommandDecoder(Limits limits, Supplier<ByteString> newId, @Nullable Consumer<String> warnings) {
        this.limits = limits;
        this.records = new CommandHeaders(limits);
        this.newId = newId;
        this.warnings = warnings;
    }

    /**
     * @param writtenAtMs what a delay counts from
     * @throws Refusal if the record is to become a dead letter
     */
    public Forwardable decodeInput(
            byte @Nullable [] key,
            byte @Nullable [] value,
            Headers headers,
            CommandPosition position,
            long writtenAtMs) {
        quotedId = null;
        Command command = records.read(key, value, headers, warnings, onQuotedId);
        Route route = command.route();
        if (route != null && route.isConnection()) {
            throw new Refusal(
                    ErrorCode.FORBIDDEN,
                    "the route " + Refusal.quote(route) + " belongs to one TCP connection; use a route with a name");
        }
        return plan(command, position, writtenAtMs);
    }

    /**
     * Release 0.1 kept the quotes that Spring puts around an id, so what a command cancels or replaces may be stored under
     * the quoted id. Returns the cancel that ends that schedule too, or null if the command ends none.
     *
     * @param last what {@link #decodeInput} has just returned
     */
    public @Nullable ForwardedCancel cancelOfQuotedId(Forwardable last) {
        if (quotedId != null && last instanceof ForwardedSchedule added && added.ifExists() == IfExists.REPLACE) {
            return new ForwardedCancel(
                    last.position(), new Command.Cancel(added.schedule().route(), quotedId));
        }
        return quotedId != null && last instanceof ForwardedCancel ended
                ? new ForwardedCancel(
                        last.position(), new Command.Cancel(ended.cancel().route(), quotedId))
                : null;
    }

    /** As {@link #decodeInput}. A connection's command comes out as if it had been forwarded from this position. */
    public InternalCommand decodeInternal(byte @Nullable [] value, CommandPosition position, long writtenAtMs) {
        InternalCommand command = InternalCommandCodec.decode(value == null ? new byte[0] : value);
        return command instanceof InternalCommand.ConnectionCommand connection
                ? plan(connection.command(), position, writtenAtMs)
                : command;
    }

    private Forwardable plan(Command command, CommandPosition position, long writtenAtMs) {
        if (command instanceof Command.Submit submit) {
            Command.Submit named = submit.id() == null ? submit.withId(newId.get()) : submit;
            return new ForwardedSchedule(position, Schedule.plan(named, writtenAtMs, limits), submit.ifExists());
        }
        return command instanceof Command.Change change
                ? new ForwardedChange(position, change.planned(writtenAtMs, limits))
                : new ForwardedCancel(position, (Command.Cancel) command);
    }
}

package dev.tarry.format;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.config.TeamInput;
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
 * Decodes the records of the input topics and the internal topic as the engine applies them, with every check that needs no
 * state. The look-ahead scan ends a schedule for a replacement that its task has not read yet, so both must accept and
 * refuse the same records. For one thread.
 */
public final class CommandDecoder {
    private final Limits limits;
    private final @Nullable TeamInput input;
    private final boolean cancelNeedsRoute;
    private final CommandHeaders records;
    private final Supplier<ByteString> newId;
    private final @Nullable Consumer<String> warnings;

    @SuppressWarnings("UnnecessaryLambda") // A method reference would be allocated for every record.
    private final Consumer<ByteString> onQuotedId = id -> this.quotedId = id;

    /** The last input record's id with its quotes, if Spring wrote it as a JSON string. */
    private @Nullable ByteString quotedId;

    /**
     * @param input the team input whose records it reads, or null for the schedules topic
     * @param newId for a schedule that has none
     * @param warnings null if none is wanted, which saves looking for some
     */
    public CommandDecoder(
            Settings settings,
            @Nullable TeamInput input,
            Supplier<ByteString> newId,
            @Nullable Consumer<String> warnings) {
        limits = settings.limits();
        cancelNeedsRoute = input == null && settings.get(SettingKeys.CANCEL_NEEDS_ROUTE);
        records = new CommandHeaders(limits, input);
        this.input = input;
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
        return plan(read(key, value, headers), position, writtenAtMs);
    }

    /** The first half of {@link #decodeInput}: the command as its sender gave it, if this topic may take it. */
    public Command read(byte @Nullable [] key, byte @Nullable [] value, Headers headers) {
        quotedId = null;
        Command command = records.read(key, value, headers, warnings, onQuotedId);
        Route route = command.route();
        if (route != null && route.isConnection()) {
            throw new Refusal(
                    ErrorCode.FORBIDDEN,
                    "the route " + Refusal.quote(route) + " belongs to one TCP connection; use a route with a name");
        } else if (route == null && cancelNeedsRoute) {
            throw Refusal.forbidden("a cancel needs a route here (cancel.needs.route); add the header tarry-route");
        } else if (route != null && input != null && !input.routes().matches(route)) {
            throw Refusal.forbidden("the topic " + input.topic() + " may not use the route " + Refusal.quote(route)
                    + "; use one of its own, or add the route to " + input.key(SettingKeys.INPUT_ROUTES));
        }
        return command;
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
                        last.position(), new Command.Cancel(ended.cancel().route(), quotedId), ended.within())
                : null;
    }

    /** As {@link #decodeInput}. A connection's command comes out as if it had been forwarded from this position. */
    public InternalCommand decodeInternal(byte @Nullable [] value, CommandPosition position, long writtenAtMs) {
        InternalCommand command = InternalCommandCodec.decode(value == null ? new byte[0] : value);
        if (command instanceof InternalCommand.Rewritten rewritten
                && rewritten.command() instanceof InternalCommand.ConnectionCommand first) {
            return plan(first.command(), position.at(rewritten.appendedAtMs()), rewritten.appendedAtMs());
        }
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
                : new ForwardedCancel(
                        position,
                        (Command.Cancel) command,
                        input != null && command.route() == null ? input.routes() : null);
    }
}

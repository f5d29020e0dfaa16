package dev.tarry.format;

import dev.tarry.config.RoutePatterns;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.DeclaredStart;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The stored format of an {@link InternalCommand}: a version, a kind, and that kind's fields. */
@SuppressWarnings("EnumOrdinal") // Ordinals are what is stored, and a golden test pins them.
public final class InternalCommandCodec {
    private static final IfExists[] IF_EXISTS = IfExists.values();

    private static final int PING = 0;
    private static final int FORWARDED_SCHEDULE = 1;
    private static final int FORWARDED_CANCEL = 2;
    private static final int CONNECTION_SUBMIT = 3;
    private static final int CONNECTION_CANCEL = 4;
    private static final int FIRE_NOW = 5;
    private static final int REPLAY = 6;
    private static final int RETRY = 7;
    private static final int FORWARDED_CHANGE = 8;
    // Release 0.2 makes a dead letter of a kind that it does not know. At a later version it would stop.
    private static final int FORWARDED_CHANGE_BY = 9;
    private static final int FIRE_EXTRA = 10;
    private static final int CONNECTION_SUBMIT_WITH_DEDUPE = 13;

    private static final int FORWARDED_CANCEL_WITHIN = 11;
    private static final int FROM_TEAM_INPUT = 12;
    private static final int REMEMBER = 14;
    private static final int REWRITTEN = 15;

    private static final int HAS_APPEND_TIME = 1;
    private static final int IS_FOR_QUOTED_ID = 2;

    private InternalCommandCodec() {}

    public static byte[] encode(InternalCommand command) {
        BinaryWriter out = new BinaryWriter(256).oneByte(versionFor(command));
        if (command instanceof InternalCommand.FromTeamInput read) {
            out.oneByte(FROM_TEAM_INPUT).text(read.input()).text(read.topic()).number(read.partition());
            out.oneByte((read.hasAppendTime() ? HAS_APPEND_TIME : 0) | (read.isForQuotedId() ? IS_FOR_QUOTED_ID : 0));
            return write(out, read.command());
        } else if (command instanceof InternalCommand.Rewritten rewritten) {
            return write(out.oneByte(REWRITTEN).number(rewritten.appendedAtMs()), rewritten.command());
        }
        return write(out, command);
    }

    /** The value with which a record of the internal topic means the same elsewhere. Null for a ping, which is not needed there. */
    public static byte @Nullable [] forRewriting(byte @Nullable [] value, long appendedAtMs) {
        if (value == null) {
            return null;
        }
        try {
            InternalCommand command = decode(value);
            if (command instanceof InternalCommand.Ping) {
                return null;
            }
            return command.dependsOnAppendTime() ? encode(new InternalCommand.Rewritten(appendedAtMs, command)) : value;
        } catch (Refusal damaged) {
            // An engine makes a dead letter of it.
            return value;
        }
    }

    private static byte[] write(BinaryWriter out, InternalCommand command) {
        if (command instanceof InternalCommand.ForwardedSchedule forwarded) {
            Schedule schedule = forwarded.schedule();
            BinaryCodec.write(out.oneByte(FORWARDED_SCHEDULE), forwarded.position());
            out.oneByte(forwarded.ifExists().ordinal());
            BinaryCodec.write(writeIdentity(out, schedule.route(), schedule.id()), schedule);
            DeclaredStart start = schedule.declaredStart();
            if (start != null) {
                // An earlier release does not read this far.
                BinaryCodec.write(out, start);
            }
        } else if (command instanceof InternalCommand.ForwardedCancel forwarded) {
            writeForwardedCancel(out, forwarded);
        } else if (command instanceof InternalCommand.ConnectionCommand connection) {
            writeConnectionCommand(out, connection.command());
        } else if (command instanceof InternalCommand.ForwardedChange forwarded) {
            Command.Change change = forwarded.change();
            BinaryCodec.write(
                    out.oneByte(change.byMs() == null ? FORWARDED_CHANGE : FORWARDED_CHANGE_BY), forwarded.position());
            BinaryCodec.write(writeIdentity(out, change.route(), change.id()), change);
        } else if (command instanceof InternalCommand.FireNow fire) {
            writeIdentity(out.oneByte(fire.extra() ? FIRE_EXTRA : FIRE_NOW), fire.route(), fire.id());
        } else if (command instanceof InternalCommand.Replay replay) {
            BinaryCodec.write(out.oneByte(REPLAY).text(replay.delivery().route().key()), replay.delivery());
        } else if (command instanceof InternalCommand.Retry retry) {
            BinaryCodec.write(out.oneByte(RETRY).text(retry.delivery().route().key()), retry.delivery());
            out.number(retry.delayMs());
        } else if (command instanceof InternalCommand.Remember remember) {
            writeIdentity(out.oneByte(REMEMBER), remember.route(), remember.id())
                    .number(remember.untilMs());
        } else {
            out.oneByte(PING);
        }
        return out.toArray();
    }

    /** Throws {@link LaterFormatException} for a later release's command, and refuses damaged bytes. */
    public static InternalCommand decode(byte[] bytes) {
        BinaryReader in = new BinaryReader(bytes).version(BinaryCodec.NEWEST_VERSION, "A record on the internal topic");
        int kind = in.oneByte();
        if (kind == REWRITTEN) {
            return new InternalCommand.Rewritten(in.number(), read(in, in.oneByte()));
        }
        return kind == FROM_TEAM_INPUT ? readFromTeamInput(in) : read(in, kind);
    }

    private static InternalCommand readFromTeamInput(BinaryReader in) {
        String input = in.text();
        String topic = in.text();
        int partition = in.smallNumber();
        int flags = in.oneByte();
        if (!(read(in, in.oneByte()) instanceof InternalCommand.Forwardable command)) {
            throw in.damaged();
        }
        return new InternalCommand.FromTeamInput(
                input, topic, partition, (flags & HAS_APPEND_TIME) != 0, (flags & IS_FOR_QUOTED_ID) != 0, command);
    }

    private static InternalCommand read(BinaryReader in, int kind) {
        return switch (kind) {
            case PING -> new InternalCommand.Ping();
            case FORWARDED_SCHEDULE -> readForwardedSchedule(in);
            case FORWARDED_CANCEL -> new InternalCommand.ForwardedCancel(BinaryCodec.readPosition(in), readCancel(in));
            case CONNECTION_SUBMIT -> new InternalCommand.ConnectionCommand(readSubmit(in, false));
            case CONNECTION_SUBMIT_WITH_DEDUPE -> new InternalCommand.ConnectionCommand(readSubmit(in, true));
            case CONNECTION_CANCEL -> new InternalCommand.ConnectionCommand(readCancel(in));
            case FIRE_NOW -> new InternalCommand.FireNow(new Route(in.text()), ByteString.wrap(in.sized()), false);
            case REPLAY -> new InternalCommand.Replay(BinaryCodec.readDelivery(in, new Route(in.text())));
            case RETRY -> new InternalCommand.Retry(BinaryCodec.readDelivery(in, new Route(in.text())), in.number());
            case FORWARDED_CHANGE -> readForwardedChange(in, false);
            case FORWARDED_CHANGE_BY -> readForwardedChange(in, true);
            case FIRE_EXTRA -> new InternalCommand.FireNow(new Route(in.text()), ByteString.wrap(in.sized()), true);
            case FORWARDED_CANCEL_WITHIN ->
                new InternalCommand.ForwardedCancel(
                        BinaryCodec.readPosition(in),
                        new Command.Cancel(null, ByteString.wrap(in.sized())),
                        RoutePatterns.parse(in.text()));
            case REMEMBER ->
                new InternalCommand.Remember(new Route(in.text()), ByteString.wrap(in.sized()), in.number());
            default -> throw in.damaged();
        };
    }

    /** The oldest version that can hold it. */
    private static int versionFor(InternalCommand command) {
        if (command instanceof InternalCommand.ForwardedSchedule forwarded) {
            return forwarded.ifExists() == IfExists.UPDATE ? 2 : BinaryCodec.versionFor(forwarded.schedule());
        } else if (command instanceof InternalCommand.ConnectionCommand connection
                && connection.command() instanceof Command.Submit submit) {
            return submit.ifExists() == IfExists.UPDATE ? 2 : BinaryCodec.versionFor(submit.timing());
        } else if (command instanceof InternalCommand.FromTeamInput
                || command instanceof InternalCommand.Rewritten
                || command instanceof InternalCommand.Remember
                || (command instanceof InternalCommand.ForwardedCancel cancel && cancel.within() != null)) {
            return 3;
        }
        return command instanceof InternalCommand.ForwardedChange ? 2 : 1;
    }

    private static InternalCommand readForwardedChange(BinaryReader in, boolean by) {
        return new InternalCommand.ForwardedChange(
                BinaryCodec.readPosition(in),
                BinaryCodec.readChange(in, new Route(in.text()), ByteString.wrap(in.sized()), by));
    }

    private static BinaryWriter writeIdentity(BinaryWriter out, Route route, ByteString id) {
        return out.text(route.key()).sized(id.array());
    }

    private static void writeConnectionCommand(BinaryWriter out, Command command) {
        if (command instanceof Command.Submit submit) {
            ByteString id = Objects.requireNonNull(submit.id(), "a connection's command has an id");
            writeIdentity(
                    out.oneByte(submit.dedupeMs() > 0 ? CONNECTION_SUBMIT_WITH_DEDUPE : CONNECTION_SUBMIT),
                    submit.route(),
                    id);
            BinaryCodec.write(out, submit.message(), id);
            BinaryCodec.write(out, submit.timing());
            out.oneByte(submit.ifExists().ordinal());
            if (submit.dedupeMs() > 0) {
                out.number(submit.dedupeMs());
            }
        } else {
            writeCancel(out.oneByte(CONNECTION_CANCEL), (Command.Cancel) command);
        }
    }

    private static void writeForwardedCancel(BinaryWriter out, InternalCommand.ForwardedCancel forwarded) {
        RoutePatterns within = forwarded.within();
        BinaryCodec.write(
                out.oneByte(within == null ? FORWARDED_CANCEL : FORWARDED_CANCEL_WITHIN), forwarded.position());
        if (within == null) {
            writeCancel(out, forwarded.cancel());
        } else {
            out.sized(forwarded.id().array()).text(within.text());
        }
    }

    private static void writeCancel(BinaryWriter out, Command.Cancel cancel) {
        Route route = cancel.route();
        out.text(route == null ? "" : route.key()).sized(cancel.id().array());
        if (cancel.retries()) {
            // An earlier release does not read this far, and applies a plain cancel.
            out.oneByte(1);
        }
    }

    private static Command.Cancel readCancel(BinaryReader in) {
        String route = in.text();
        return new Command.Cancel(
                route.isEmpty() ? null : new Route(route),
                ByteString.wrap(in.sized()),
                in.hasMore() && !route.isEmpty());
    }

    private static Command.Submit readSubmit(BinaryReader in, boolean hasDedupe) {
        Route route = new Route(in.text());
        ByteString id = ByteString.wrap(in.sized());
        Message message = BinaryCodec.readMessage(in);
        return new Command.Submit(
                route, id, message, BinaryCodec.readTiming(in), in.choice(IF_EXISTS), hasDedupe ? in.number() : 0);
    }

    private static InternalCommand readForwardedSchedule(BinaryReader in) {
        CommandPosition position = BinaryCodec.readPosition(in);
        IfExists ifExists = in.choice(IF_EXISTS);
        Schedule schedule = BinaryCodec.readSchedule(in, new Route(in.text()), ByteString.wrap(in.sized()));
        if (in.hasMore()) {
            schedule = schedule.withDeclaredStart(BinaryCodec.readDeclaredStart(in));
        }
        return new InternalCommand.ForwardedSchedule(position, schedule, ifExists);
    }
}

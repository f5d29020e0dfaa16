package dev.tarry.engine.catchup;

import dev.tarry.clock.ClockCheck;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandRecords;
import dev.tarry.format.InternalCommand;
import dev.tarry.format.InternalCommandCodec;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.topics.TopicNames;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.LongUnaryOperator;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.record.TimestampType;
import org.jspecify.annotations.Nullable;

/** Reads a record as its task will, without applying it. For one thread. */
public final class CommandScanner {
    private static final long NOT_A_SCHEDULE = Long.MAX_VALUE;

    /** Puts a record that has no append time after every stored command, yet within one {@link CommandTable}'s range. */
    private static final long NOT_YET_STAMPED_MS = TimeUnit.DAYS.toMillis(7);

    private final int partitions;
    private final Limits limits;
    private final CommandRecords form;
    private final LongUnaryOperator appendTimeToClock;
    private final ClockCheck clock;

    @SuppressWarnings("UnnecessaryLambda") // A method reference would be allocated for every record.
    private final Consumer<ByteString> onQuotedId = id -> this.quotedId = id;

    private @Nullable ByteString quotedId;

    /** @param appendTimeToClock gives what a delay counts from */
    public CommandScanner(int partitions, Limits limits, LongUnaryOperator appendTimeToClock, ClockCheck clock) {
        this.partitions = partitions;
        this.limits = limits;
        this.form = new CommandRecords(limits);
        this.appendTimeToClock = appendTimeToClock;
        this.clock = clock;
    }

    /** False if its topic was set to {@code CreateTime}. Its timestamp is then its sender's, and must not be used. */
    public static boolean hasAppendTime(ConsumerRecord<?, ?> record) {
        return record.timestampType() == TimestampType.LOG_APPEND_TIME;
    }

    /**
     * Release 0.1 kept the quotes that Spring puts around an id, so what a command cancels or replaces may be stored under
     * the quoted id. Returns the cancel that ends that schedule too, or null if the command ends none.
     */
    public static Command.@Nullable Cancel cancelOfQuotedId(Command command, ByteString quotedId) {
        if (command instanceof Command.Submit submit) {
            return submit.ifExists() == IfExists.REPLACE ? new Command.Cancel(submit.route(), quotedId) : null;
        }
        return command instanceof Command.Cancel ? new Command.Cancel(command.route(), quotedId) : null;
    }

    /** For a committed record. One that will be refused adds nothing, since it will change nothing. */
    public void scanInput(ConsumerRecord<byte[], byte[]> record, List<ScannedCommand> found) {
        try {
            quotedId = null;
            Command command = form.read(record.key(), record.value(), record.headers(), warning -> {}, onQuotedId);
            add(command, record, found);
            Command.Cancel quoted = quotedId == null ? null : cancelOfQuotedId(command, quotedId);
            if (quoted != null) {
                add(quoted, record, found);
            }
        } catch (Refusal becomesADeadLetter) {
            return;
        }
    }

    /** For a record whose transaction may still be aborted, so that no effect is certain. */
    public void scanInternal(ConsumerRecord<byte[], byte[]> record, List<ScannedCommand> found) {
        try {
            InternalCommand internalCommand =
                    InternalCommandCodec.decode(record.value() == null ? new byte[0] : record.value());
            if (internalCommand instanceof InternalCommand.ForwardedSchedule forwarded) {
                Schedule schedule = forwarded.schedule();
                found.add(internal(record, schedule.route(), schedule.id(), schedule.dueAtMs()));
            } else if (internalCommand instanceof InternalCommand.ForwardedCancel forwarded) {
                found.add(internal(
                        record, forwarded.cancel().route(), forwarded.cancel().id(), NOT_A_SCHEDULE));
            } else if (internalCommand instanceof InternalCommand.ForwardedChange forwarded) {
                Command.Change change = forwarded.change();
                found.add(internal(record, change.route(), change.id(), dueAtMs(change, record)));
            } else if (internalCommand instanceof InternalCommand.FireNow fire) {
                found.add(internal(record, fire.route(), fire.id(), NOT_A_SCHEDULE));
            } else if (internalCommand instanceof InternalCommand.ConnectionCommand connection) {
                if (connection.command() instanceof Command.Submit submit) {
                    found.add(internal(record, submit.route(), submit.id(), dueAtMs(submit, record)));
                } else if (connection.command() instanceof Command.Cancel cancel) {
                    found.add(internal(record, cancel.route(), cancel.id(), NOT_A_SCHEDULE));
                }
            }
        } catch (Refusal becomesADeadLetter) {
            return;
        }
    }

    private void add(Command command, ConsumerRecord<byte[], byte[]> record, List<ScannedCommand> found) {
        if (command instanceof Command.Cancel cancel) {
            if (cancel.route() == null || !cancel.route().isConnection()) {
                found.add(input(record, cancel.route(), cancel.id(), CommandEffect.CANCELS, NOT_A_SCHEDULE));
            }
        } else if (command instanceof Command.Change change) {
            found.add(input(record, change.route(), change.id(), CommandEffect.UNKNOWN, dueAtMs(change, record)));
        } else if (command instanceof Command.Submit submit && !submit.route().isConnection()) {
            boolean replaces = submit.ifExists() == IfExists.REPLACE;
            CommandEffect effect = replaces ? CommandEffect.REPLACES : CommandEffect.UNKNOWN;
            found.add(input(record, submit.route(), submit.id(), effect, dueAtMs(submit, record)));
        }
    }

    private long dueAtMs(Command.Change change, ConsumerRecord<byte[], byte[]> record) {
        Long fireAtMs = change.planned(writtenAtMs(record), limits).fireAtMs();
        return fireAtMs == null ? NOT_A_SCHEDULE : fireAtMs;
    }

    /** Jitter depends on the id, so without one this is the earliest that it can be due. */
    private long dueAtMs(Command.Submit submit, ConsumerRecord<byte[], byte[]> record) {
        long writtenAtMs = writtenAtMs(record);
        return submit.id() != null
                ? Schedule.plan(submit, writtenAtMs, limits).dueAtMs()
                : Schedule.plan(submit.withId(ByteString.utf8("-")), writtenAtMs, limits)
                        .fireAtMs();
    }

    /** What a delay counts from. With no append time that is when the task reads it, so this is the earliest it can be. */
    private long writtenAtMs(ConsumerRecord<byte[], byte[]> record) {
        return appendTimeToClock.applyAsLong(hasAppendTime(record) ? record.timestamp() : clock.latestNowMs());
    }

    /** A record with no append time is stamped when it is applied, so a schedule that it names must wait for that. */
    private long orderMs(ConsumerRecord<byte[], byte[]> record) {
        return hasAppendTime(record) ? record.timestamp() : clock.latestNowMs() + NOT_YET_STAMPED_MS;
    }

    private ScannedCommand input(
            ConsumerRecord<byte[], byte[]> record,
            @Nullable Route route,
            @Nullable ByteString id,
            CommandEffect effect,
            long dueAtMs) {
        int storePartition = id == null ? record.partition() : TopicNames.home(id, partitions);
        return new ScannedCommand(
                record.partition(),
                record.offset(),
                orderMs(record),
                route,
                id,
                hasAppendTime(record) ? effect : CommandEffect.UNKNOWN,
                storePartition,
                dueAtMs);
    }

    private ScannedCommand internal(
            ConsumerRecord<byte[], byte[]> record, @Nullable Route route, @Nullable ByteString id, long dueAtMs) {
        return new ScannedCommand(
                partitions + record.partition(),
                record.offset(),
                orderMs(record),
                route,
                id,
                CommandEffect.UNKNOWN,
                record.partition(),
                dueAtMs);
    }
}

package dev.tarry.engine.catchup;

import dev.tarry.clock.EngineClock;
import dev.tarry.config.Settings;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandDecoder;
import dev.tarry.format.InternalCommand;
import dev.tarry.format.InternalCommand.Forwardable;
import dev.tarry.format.InternalCommand.ForwardedCancel;
import dev.tarry.format.InternalCommand.ForwardedChange;
import dev.tarry.format.InternalCommand.ForwardedSchedule;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.topics.TopicNames;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.jspecify.annotations.Nullable;

/** Works out what a record will do once its task applies it, for the look-ahead scan. For one thread. */
public final class CommandScanner {
    private static final long NOT_A_SCHEDULE = Long.MAX_VALUE;

    /** Puts a record that has no append time after every stored command, yet within one {@link CommandTable}'s range. */
    private static final long NO_APPEND_TIME_MS = TimeUnit.DAYS.toMillis(7);

    private final int partitions;
    private final EngineClock clock;
    private final CommandDecoder decoder;

    public CommandScanner(int partitions, Settings settings, EngineClock clock) {
        this.partitions = partitions;
        this.clock = clock;
        // No sender's id is empty, so that stands for one which the task will generate.
        decoder = new CommandDecoder(settings, null, () -> ByteString.EMPTY, null);
    }

    /** For a committed record. One that will be refused adds nothing, since it will change nothing. */
    public void scanInput(ConsumerRecord<byte[], byte[]> record, List<ScannedCommand> found) {
        CommandPosition position = positionOf(record);
        try {
            Forwardable command = decoder.decodeInput(
                    record.key(), record.value(), record.headers(), position, clock.writtenAtMs(position));
            add(command, record, true, found);
            add(decoder.cancelOfQuotedId(command), record, true, found);
        } catch (Refusal becomesADeadLetter) {
            return;
        }
    }

    /** For a record whose transaction may still be aborted, so that no effect is certain. */
    public void scanInternal(ConsumerRecord<byte[], byte[]> record, List<ScannedCommand> found) {
        CommandPosition position = positionOf(record);
        try {
            add(decoder.decodeInternal(record.value(), position, clock.writtenAtMs(position)), record, false, found);
        } catch (Refusal becomesADeadLetter) {
            return;
        }
    }

    /** With no append time, its task will count from a later moment, so the due time is the earliest that it can be. */
    private CommandPosition positionOf(ConsumerRecord<byte[], byte[]> record) {
        return new CommandPosition(record.partition(), record.offset(), clock.appendedAtMs(record));
    }

    private void add(
            @Nullable InternalCommand command,
            ConsumerRecord<byte[], byte[]> record,
            boolean isInput,
            List<ScannedCommand> found) {
        if (command instanceof InternalCommand.FromTeamInput read) {
            add(read.command(), record, isInput, found);
        } else if (command instanceof ForwardedSchedule added) {
            Schedule schedule = added.schedule();
            CommandEffect effect =
                    added.ifExists() == IfExists.REPLACE ? CommandEffect.REPLACES : CommandEffect.UNKNOWN;
            // Jitter depends on the id, so without one the fire time is the earliest that it can be due.
            found.add(
                    added.id().size() == 0
                            ? scanned(record, isInput, schedule.route(), null, effect, schedule.fireAtMs())
                            : scanned(record, isInput, schedule.route(), added.id(), effect, schedule.dueAtMs()));
        } else if (command instanceof ForwardedCancel ended) {
            found.add(scanned(
                    record, isInput, ended.cancel().route(), ended.id(), CommandEffect.CANCELS, NOT_A_SCHEDULE));
        } else if (command instanceof ForwardedChange changed) {
            long dueAtMs = Objects.requireNonNullElse(changed.change().fireAtMs(), NOT_A_SCHEDULE);
            found.add(scanned(record, isInput, changed.change().route(), changed.id(), CommandEffect.UNKNOWN, dueAtMs));
        } else if (command instanceof InternalCommand.FireNow fire) {
            found.add(scanned(record, isInput, fire.route(), fire.id(), CommandEffect.UNKNOWN, NOT_A_SCHEDULE));
        }
    }

    private ScannedCommand scanned(
            ConsumerRecord<byte[], byte[]> record,
            boolean isInput,
            @Nullable Route route,
            @Nullable ByteString id,
            CommandEffect effect,
            long dueAtMs) {
        // A record with no append time is given one when it is applied, so a schedule that it names must wait for that.
        boolean hasAppendTime = EngineClock.hasAppendTime(record);
        return new ScannedCommand(
                isInput ? record.partition() : partitions + record.partition(),
                record.offset(),
                clock.appendedAtMs(record) + (hasAppendTime ? 0 : NO_APPEND_TIME_MS),
                route,
                id,
                isInput && hasAppendTime ? effect : CommandEffect.UNKNOWN,
                isInput && id != null ? TopicNames.home(id, partitions) : record.partition(),
                dueAtMs);
    }
}

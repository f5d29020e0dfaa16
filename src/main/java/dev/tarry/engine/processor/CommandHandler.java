package dev.tarry.engine.processor;

import dev.tarry.clock.EngineClock;
import dev.tarry.clock.SenderTimestamps;
import dev.tarry.engine.catchup.CommandScanner;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandRecords;
import dev.tarry.format.DeliveryRecords;
import dev.tarry.format.InternalCommand;
import dev.tarry.format.InternalCommandCodec;
import dev.tarry.loop.LogRateLimiter;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.routes.RouteTopics;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Parses a task's records. It applies each command here, or forwards it to the partition that stores its id. A record
 * that is refused changes nothing, and becomes a dead letter.
 *
 * <p>A record that has its sender's timestamp counts as appended when it is read, which is never too early.
 *
 * <p>{@link CommandScanner} must read records in the same way.
 */
final class CommandHandler {
    private static final Logger LOG = LoggerFactory.getLogger(CommandHandler.class);

    /** The partition in the position of a command that entered through the internal topic. */
    static final int INTERNAL = -1;

    /** A forwarded schedule that is due this soon does not wait for the next regular commit. */
    private static final long SOON_MS = 1_000;

    private final String inputTopic;
    private final Limits limits;
    private final CommandRecords form;
    private final EngineClock clock;
    private final RouteTopics routes;
    private final PartitionIdGenerator ids;
    private final AppliedOffsets offsets;
    private final SettledCommands settled;
    private final CommandApplier applier;
    private final ScheduleEditor editor;
    private final RetryCanceller retries;
    private final OutputForwarder output;
    private final UncommittedMetrics counts;
    private final LogRateLimiter warningLog;
    private final SenderTimestamps senderTimestamps;
    private final List<String> warnings = new ArrayList<>();
    private final Consumer<String> onWarning = warnings::add;

    @SuppressWarnings("UnnecessaryLambda") // A method reference would be allocated for every record.
    private final Consumer<ByteString> onQuotedId = id -> this.quotedId = id;

    /** The current record's id with its quotes, if Spring wrote it as a JSON string. */
    private @Nullable ByteString quotedId;

    CommandHandler(
            String inputTopic,
            Limits limits,
            EngineClock clock,
            RouteTopics routes,
            PartitionIdGenerator ids,
            AppliedOffsets offsets,
            SettledCommands settled,
            CommandApplier applier,
            ScheduleEditor editor,
            RetryCanceller retries,
            OutputForwarder output,
            UncommittedMetrics counts,
            LogRateLimiter warningLog,
            SenderTimestamps senderTimestamps) {
        this.inputTopic = inputTopic;
        this.limits = limits;
        this.form = new CommandRecords(limits);
        this.clock = clock;
        this.routes = routes;
        this.ids = ids;
        this.offsets = offsets;
        this.settled = settled;
        this.applier = applier;
        this.editor = editor;
        this.retries = retries;
        this.output = output;
        this.counts = counts;
        this.warningLog = warningLog;
        this.senderTimestamps = senderTimestamps;
    }

    /** Takes records of one partition. Returns whether it forwarded a command that should be committed at once. */
    boolean readAll(List<ConsumerRecord<byte[], byte[]>> records) {
        boolean isInput = records.get(0).topic().equals(inputTopic);
        AppliedOffsets.Cursor cursor = isInput ? offsets.input : offsets.internal;
        boolean urgent = false;
        int partition = isInput ? ids.partition() : INTERNAL;
        long oldestAppendMs = Long.MAX_VALUE;
        int withSenderTime = 0;
        for (ConsumerRecord<byte[], byte[]> record : records) {
            boolean hasAppendTime = CommandScanner.hasAppendTime(record);
            // Without an append time, only its offset can show that a record has been applied before.
            CommandPosition position =
                    new CommandPosition(partition, record.offset(), hasAppendTime ? record.timestamp() : 0);
            if (!cursor.advanceIfNew(position)) {
                continue;
            } else if (!hasAppendTime) {
                withSenderTime++;
                position = new CommandPosition(
                        partition, record.offset(), clock.check().latestNowMs());
            }
            oldestAppendMs = Math.min(oldestAppendMs, position.appendedAtMs());
            settled.read(position.appendedAtMs());
            try {
                if (isInput) {
                    urgent |= readInput(record, position);
                } else {
                    readInternal(record, position);
                }
                reportWarnings(record);
            } catch (Refusal refusal) {
                warnings.clear();
                output.deadLetter(record, refusal);
            }
        }
        clock.check().sawAppendTime(oldestAppendMs);
        ConsumerRecord<byte[], byte[]> last = records.get(records.size() - 1);
        if (withSenderTime > 0) {
            senderTimestamps.sawCreateTime(last.topic(), withSenderTime);
        }
        if (CommandScanner.hasAppendTime(last)) {
            senderTimestamps.sawAppendTime(last.topic());
        }
        return urgent;
    }

    void sendPing() {
        output.sendInternal(ids.partition(), ByteString.EMPTY, new InternalCommand.Ping());
    }

    /**
     * Saves the applied offsets. Unless {@code most} is 0, it drops up to that many of each kind of marker, and some
     * cancelled retries. True if more can be dropped.
     */
    boolean cleanUp(int most) {
        offsets.save();
        settled.advance();
        if (most == 0) {
            return false;
        }
        // On a clock that is ahead, a cancel would be forgotten too soon.
        boolean moreRetries =
                retries.cleanUp(clock.check().isHolding() ? 0 : clock.clock().millis());
        return applier.dropSettledMarkers(most) || moreRetries;
    }

    private boolean readInput(ConsumerRecord<byte[], byte[]> record, CommandPosition position) {
        quotedId = null;
        Command command = form.read(record.key(), record.value(), record.headers(), onWarning, onQuotedId);
        boolean urgent = applyOrForward(command, position);
        Command.Cancel quoted = quotedId == null ? null : CommandScanner.cancelOfQuotedId(command, quotedId);
        // A replacement's extra cancel asks for no early commit, or every schedule from Spring would.
        return (quoted != null && applyOrForward(quoted, position) && command instanceof Command.Cancel) || urgent;
    }

    private boolean applyOrForward(Command command, CommandPosition position) {
        if (command instanceof Command.Submit submit) {
            refuseConnection(submit.route());
            Schedule schedule = Schedule.plan(
                    submit.id() == null ? submit.withId(ids.next()) : submit, writtenAtMs(position), limits);
            routes.admit(schedule.route());
            if (isStoredHere(schedule.id())) {
                schedule(schedule, position, submit.ifExists()).addTo(offsets.input.outcomes, position.offset());
                return false;
            }
            forward(schedule.id(), new InternalCommand.ForwardedSchedule(position, schedule, submit.ifExists()));
            return schedule.dueAtMs() - writtenAtMs(position) < SOON_MS;
        }
        if (command instanceof Command.Change asked) {
            refuseConnection(asked.route());
            Command.Change change = asked.planned(writtenAtMs(position), limits);
            if (isStoredHere(change.id())) {
                editor.change(change, position, writtenAtMs(position)).addTo(offsets.input.outcomes, position.offset());
                return false;
            }
            forward(change.id(), new InternalCommand.ForwardedChange(position, change));
            return true;
        }
        Command.Cancel cancel = (Command.Cancel) command;
        refuseConnection(cancel.route());
        if (isStoredHere(cancel.id())) {
            cancel(cancel, position).addTo(offsets.input.outcomes, position.offset());
            return false;
        }
        forward(cancel.id(), new InternalCommand.ForwardedCancel(position, cancel));
        return true;
    }

    private void readInternal(ConsumerRecord<byte[], byte[]> record, CommandPosition position) {
        InternalCommand internalCommand =
                InternalCommandCodec.decode(record.value() == null ? new byte[0] : record.value());
        if (internalCommand instanceof InternalCommand.ForwardedSchedule forwarded) {
            schedule(forwarded.schedule(), forwarded.position(), forwarded.ifExists());
        } else if (internalCommand instanceof InternalCommand.ForwardedCancel forwarded) {
            cancel(forwarded.cancel(), forwarded.position());
        } else if (internalCommand instanceof InternalCommand.ForwardedChange forwarded) {
            editor.change(forwarded.change(), forwarded.position(), writtenAtMs(forwarded.position()));
        } else if (internalCommand instanceof InternalCommand.ConnectionCommand connection) {
            if (connection.command() instanceof Command.Submit submit) {
                schedule(Schedule.plan(submit, writtenAtMs(position), limits), position, submit.ifExists());
            } else {
                cancel((Command.Cancel) connection.command(), position);
            }
        } else if (internalCommand instanceof InternalCommand.FireNow fire) {
            editor.fireNow(fire.route(), fire.id(), fire.extra(), position, nowMs(position), askedAtMs(position))
                    .addTo(offsets.internal.outcomes, position.offset());
        } else if (internalCommand instanceof InternalCommand.Replay replay) {
            editor.enqueue(replay.delivery(), false, askedAtMs(position), position.appendedAtMs());
        } else if (internalCommand instanceof InternalCommand.Retry retry) {
            long delayMs = Math.max(0, Math.min(retry.delayMs(), limits.delayMs()));
            editor.enqueue(retry.delivery(), true, writtenAtMs(position) + delayMs, position.appendedAtMs());
        }
    }

    private AppliedCommand schedule(Schedule schedule, CommandPosition position, IfExists ifExists) {
        AppliedCommand applied = applier.schedule(schedule, position, ifExists);
        if (applied.warning() != null) {
            // A forwarded record's position is not one that its sender knows.
            warnings.add("for " + Refusal.quote(schedule.id()) + " on " + Refusal.quote(schedule.route()) + ", "
                    + applied.warning());
        }
        return applied;
    }

    private AppliedCommand cancel(Command.Cancel cancel, CommandPosition position) {
        Route route = cancel.route();
        if (cancel.retries() && route != null) {
            retries.cancel(route, cancel.id(), position, Math.max(nowMs(position), writtenAtMs(position)));
        }
        return applier.cancel(cancel, position);
    }

    private void reportWarnings(ConsumerRecord<byte[], byte[]> record) {
        if (!warnings.isEmpty()) {
            counts.warnings += warnings.size();
            if (warningLog.allows()) {
                LOG.warn(
                        "Accepted the record {} with a warning: {}. tarry_input_warnings_total counts them all.",
                        DeliveryRecords.position(record),
                        warnings.get(0));
            }
            warnings.clear();
        }
    }

    /** What a delay counts from. */
    private long writtenAtMs(CommandPosition position) {
        return clock.appendTimeToClock().applyAsLong(position.appendedAtMs());
    }

    /** When a command that asks for "now" takes effect. On a suspect clock, the broker's time is the safer one. */
    private long nowMs(CommandPosition position) {
        long nowMs = clock.clock().millis();
        return clock.check().isHolding() ? writtenAtMs(position) : nowMs;
    }

    /** The time under which a delivery that is wanted now waits. */
    private long askedAtMs(CommandPosition position) {
        return Math.min(nowMs(position), writtenAtMs(position));
    }

    private boolean isStoredHere(ByteString id) {
        return TopicNames.home(id, ids.partitions()) == ids.partition();
    }

    private void forward(ByteString id, InternalCommand internalCommand) {
        output.sendInternal(TopicNames.home(id, ids.partitions()), id, internalCommand);
        counts.forwarded++;
    }

    private static void refuseConnection(@Nullable Route route) {
        if (route != null && route.isConnection()) {
            throw new Refusal(
                    ErrorCode.FORBIDDEN,
                    "the route " + Refusal.quote(route) + " belongs to one TCP connection; use a route with a name");
        }
    }
}

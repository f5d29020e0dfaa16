package dev.tarry.engine.processor;

import dev.tarry.clock.EngineClock;
import dev.tarry.clock.SenderTimestamps;
import dev.tarry.engine.streams.StreamThreadPacer;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandDecoder;
import dev.tarry.format.DeliveryRecords;
import dev.tarry.format.InternalCommand;
import dev.tarry.format.InternalCommand.Forwardable;
import dev.tarry.format.InternalCommand.ForwardedCancel;
import dev.tarry.format.InternalCommand.ForwardedChange;
import dev.tarry.format.InternalCommand.ForwardedSchedule;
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
import java.util.function.BooleanSupplier;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Reads a task's records. It applies each command here, or forwards it to the partition that stores its id. A record
 * that is refused changes nothing, and becomes a dead letter.
 */
final class InputRecordHandler {
    private static final Logger LOG = LoggerFactory.getLogger(InputRecordHandler.class);

    /** The partition in the position of a command that entered through the internal topic. */
    static final int INTERNAL = -1;

    /** A forwarded schedule that is due this soon does not wait for the next regular commit. */
    private static final long SOON_MS = 1_000;

    /** A schedule with a shorter delay could be late if the thread read its input only once a round. */
    private static final long URGENT_MS = 100;

    private final String inputTopic;
    private final Limits limits;
    private final CommandDecoder decoder;
    private final EngineClock clock;
    private final RouteTopics routes;
    private final ScheduleIdGenerator ids;
    private final AppliedOffsets offsets;
    private final CommandOrder commandOrder;
    private final CommandApplier applier;
    private final ChangeAndFireNowApplier editor;
    private final RetryCanceller retries;
    private final DeliveryWriter output;
    private final ScheduleEventListener events;
    private final LogRateLimiter warningLog;
    private final SenderTimestamps senderTimestamps;
    private final BooleanSupplier hasOldEngine;
    private final StreamThreadPacer pacer;
    private final List<String> warnings = new ArrayList<>();
    private boolean hasUrgent;

    InputRecordHandler(
            TaskDependencies shared,
            ScheduleIdGenerator ids,
            AppliedOffsets offsets,
            CommandOrder commandOrder,
            CommandApplier applier,
            ChangeAndFireNowApplier editor,
            RetryCanceller retries,
            DeliveryWriter output,
            ScheduleEventListener events,
            LogRateLimiter warningLog) {
        inputTopic = shared.installation().names().schedules();
        limits = shared.settings().limits();
        decoder = new CommandDecoder(shared.settings(), null, ids::next, warnings::add);
        clock = shared.clock();
        routes = shared.routes();
        this.ids = ids;
        this.offsets = offsets;
        this.commandOrder = commandOrder;
        this.applier = applier;
        this.editor = editor;
        this.retries = retries;
        this.output = output;
        this.events = events;
        this.warningLog = warningLog;
        senderTimestamps = shared.senderTimestamps();
        hasOldEngine = shared.hasOldEngine();
        pacer = shared.pacers().current();
    }

    /** Takes records of one partition. Returns whether it forwarded a command that should be committed at once. */
    boolean readAll(List<ConsumerRecord<byte[], byte[]>> records) {
        boolean isInput = records.get(0).topic().equals(inputTopic);
        AppliedOffsets.Cursor cursor = isInput ? offsets.input : offsets.internal;
        boolean shouldCommit = false;
        int partition = isInput ? ids.partition() : INTERNAL;
        long oldestAppendMs = Long.MAX_VALUE;
        int withSenderTime = 0;
        for (ConsumerRecord<byte[], byte[]> record : records) {
            boolean hasAppendTime = EngineClock.hasAppendTime(record);
            // Without an append time, only its offset can show that a record has been applied before.
            CommandPosition position =
                    new CommandPosition(partition, record.offset(), hasAppendTime ? record.timestamp() : 0);
            if (!cursor.advanceIfNew(position)) {
                continue;
            } else if (!hasAppendTime) {
                withSenderTime++;
                position = new CommandPosition(partition, record.offset(), clock.appendedAtMs(record));
            }
            oldestAppendMs = Math.min(oldestAppendMs, position.appendedAtMs());
            commandOrder.read(position.appendedAtMs());
            try {
                if (isInput) {
                    shouldCommit |= readInput(record, position);
                } else {
                    readInternal(record, position);
                }
                reportWarnings(record);
            } catch (Refusal refusal) {
                warnings.clear();
                output.deadLetter(record, refusal);
            }
        }
        // In the same transaction, so that a follower's copy of the changelog says exactly what it has applied.
        offsets.save();
        if (hasUrgent) {
            hasUrgent = false;
            pacer.appliedUrgentInput();
        }
        clock.check().sawAppendTime(oldestAppendMs);
        ConsumerRecord<byte[], byte[]> last = records.get(records.size() - 1);
        if (withSenderTime > 0) {
            senderTimestamps.sawCreateTime(last.topic(), withSenderTime);
        }
        if (EngineClock.hasAppendTime(last)) {
            senderTimestamps.sawAppendTime(last.topic());
        }
        return shouldCommit;
    }

    void sendPing() {
        output.sendInternal(ids.partition(), ByteString.EMPTY, new InternalCommand.Ping());
    }

    /**
     * Unless {@code most} is 0, it drops up to that many of each kind of marker, and some cancelled retries. True if more can be dropped.
     */
    boolean cleanUp(int most) {
        commandOrder.advance();
        if (most == 0) {
            return false;
        }
        // On a clock that is ahead, a cancel would be forgotten too soon.
        boolean moreRetries =
                retries.cleanUp(clock.check().isHolding() ? 0 : clock.clock().millis());
        return applier.dropSettledMarkers(most) || moreRetries;
    }

    private boolean readInput(ConsumerRecord<byte[], byte[]> record, CommandPosition position) {
        Forwardable command = decoder.decodeInput(
                record.key(), record.value(), record.headers(), position, clock.writtenAtMs(position));
        if (command instanceof ForwardedSchedule added) {
            requireEnginesFor(added.schedule());
            routes.admit(added.schedule().route());
        }
        hasUrgent |= isUrgent(command);
        boolean shouldCommit = applyOrForward(command);
        ForwardedCancel quoted = decoder.cancelOfQuotedId(command);
        // A replacement's extra cancel asks for no early commit, or every schedule from Spring would.
        return (quoted != null && applyOrForward(quoted) && command instanceof ForwardedCancel) || shouldCommit;
    }

    private void requireEnginesFor(Schedule schedule) {
        if (schedule.dedupeMs() > 0 && hasOldEngine.getAsBoolean()) {
            throw Refusal.forbidden(
                    "an engine of release 0.1 or 0.2 is in the group, and dedupe would stop it; upgrade or"
                            + " stop every old engine, and then send this again");
        }
    }

    /** Returns whether it was forwarded, and should be committed at once. */
    private boolean applyOrForward(Forwardable command) {
        int home = TopicNames.home(command.id(), ids.partitions());
        if (home == ids.partition()) {
            apply(command)
                    .addTo(
                            offsets.input.outcomes,
                            command.route(),
                            command.position().offset());
            return false;
        }
        output.sendInternal(home, command.id(), command);
        events.forwarded();
        return !(command instanceof ForwardedSchedule added) || delayMs(added) < SOON_MS;
    }

    private AppliedCommand apply(Forwardable command) {
        if (command instanceof ForwardedSchedule added) {
            return schedule(added.schedule(), added.position(), added.ifExists());
        }
        return command instanceof ForwardedChange changed
                ? editor.change(changed.change(), changed.position(), clock.writtenAtMs(changed.position()))
                : cancel((ForwardedCancel) command);
    }

    private void readInternal(ConsumerRecord<byte[], byte[]> record, CommandPosition position) {
        InternalCommand command = decoder.decodeInternal(record.value(), position, clock.writtenAtMs(position));
        if (command instanceof ForwardedSchedule added && added.position().partition() == INTERNAL) {
            requireEnginesFor(added.schedule());
        }
        if (command instanceof InternalCommand.Rewritten rewritten) {
            applyInternal(rewritten.command(), record, position.at(rewritten.appendedAtMs()));
        } else if (!forwardIfNotHome(command, record, position)) {
            applyInternal(command, record, position);
        }
    }

    /** A bridge that has been running since before {@code tarry grow} writes by the old partition count. */
    private boolean forwardIfNotHome(
            InternalCommand command, ConsumerRecord<byte[], byte[]> record, CommandPosition position) {
        boolean isOfConnection =
                command instanceof Forwardable planned && planned.position().equals(position);
        if (record.key() == null || !(isOfConnection || command.dependsOnAppendTime())) {
            return false;
        }
        ByteString id = ByteString.wrap(record.key());
        int home = TopicNames.home(id, ids.partitions());
        if (home == ids.partition()) {
            return false;
        }
        output.sendInternal(
                home, id, isOfConnection ? command : new InternalCommand.Rewritten(position.appendedAtMs(), command));
        events.forwarded();
        return true;
    }

    private void applyInternal(
            InternalCommand command, ConsumerRecord<byte[], byte[]> record, CommandPosition position) {
        hasUrgent |= isUrgent(command);
        if (command instanceof InternalCommand.Remember remember) {
            applier.remember(remember);
        } else if (command instanceof Forwardable forwarded) {
            applyForwarded(forwarded, record, null);
        } else if (command instanceof InternalCommand.FromTeamInput read) {
            if (offsets.teamInputs.advanceIfNew(read)) {
                applyForwarded(read.command(), record, read);
            }
        } else if (command instanceof InternalCommand.FireNow fire) {
            editor.fireNow(fire.route(), fire.id(), fire.extra(), position, nowMs(position), askedAtMs(position))
                    .addTo(offsets.internal.outcomes, fire.route(), position.offset());
        } else if (command instanceof InternalCommand.Replay replay) {
            editor.enqueue(replay.delivery(), false, askedAtMs(position), position.appendedAtMs());
        } else if (command instanceof InternalCommand.Retry retry) {
            long delayMs = Math.max(0, Math.min(retry.delayMs(), limits.delayMs()));
            editor.enqueue(retry.delivery(), true, clock.writtenAtMs(position) + delayMs, position.appendedAtMs());
        }
    }

    private void applyForwarded(
            Forwardable command,
            ConsumerRecord<byte[], byte[]> record,
            InternalCommand.@Nullable FromTeamInput origin) {
        try {
            apply(command);
        } catch (Refusal refusal) {
            if (!(command instanceof ForwardedChange refused)) {
                throw refusal;
            }
            if (origin == null) {
                output.deadLetter(refused.change(), DeliveryRecords.position(record), null, refusal);
            } else {
                output.deadLetter(refused.change(), origin.source(), origin.input(), refusal);
            }
        }
    }

    /** Whether it may lead to a delivery at once. */
    private boolean isUrgent(InternalCommand command) {
        if (command instanceof InternalCommand.FromTeamInput read) {
            return isUrgent(read.command());
        } else if (command instanceof ForwardedSchedule added) {
            return delayMs(added) < URGENT_MS;
        } else if (command instanceof InternalCommand.Retry retry) {
            return retry.delayMs() < URGENT_MS;
        }
        return !(command instanceof ForwardedCancel || command instanceof InternalCommand.Ping);
    }

    private long delayMs(ForwardedSchedule added) {
        return added.schedule().dueAtMs() - clock.writtenAtMs(added.position());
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

    private AppliedCommand cancel(ForwardedCancel command) {
        Command.Cancel cancel = command.cancel();
        CommandPosition position = command.position();
        Route route = cancel.route();
        if (cancel.retries() && route != null) {
            retries.cancel(route, cancel.id(), position, Math.max(nowMs(position), clock.writtenAtMs(position)));
        }
        return applier.cancel(cancel, command.within(), position);
    }

    private void reportWarnings(ConsumerRecord<byte[], byte[]> record) {
        if (!warnings.isEmpty()) {
            events.warned(warnings.size());
            if (warningLog.allows()) {
                LOG.warn(
                        "Accepted the record {} with a warning: {}. tarry_input_warnings_total counts them all.",
                        DeliveryRecords.position(record),
                        warnings.get(0));
            }
            warnings.clear();
        }
    }

    /** When a command that asks for "now" takes effect. On a suspect clock, the broker's time is the safer one. */
    private long nowMs(CommandPosition position) {
        long nowMs = clock.clock().millis();
        return clock.check().isHolding() ? clock.writtenAtMs(position) : nowMs;
    }

    /** The time under which a delivery that is wanted now waits. */
    private long askedAtMs(CommandPosition position) {
        return Math.min(nowMs(position), clock.writtenAtMs(position));
    }
}

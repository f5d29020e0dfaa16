package dev.tarry.engine.processor;

import dev.tarry.engine.TestClock;
import dev.tarry.format.Envelope;
import dev.tarry.format.Envelopes;
import dev.tarry.format.RecordForm;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.ErrorCode;
import dev.tarry.schedule.Firing;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Refusal;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.schedule.Stamp;
import dev.tarry.store.Entry;
import dev.tarry.store.Ledger;
import dev.tarry.topics.TopicNames;
import java.util.UUID;
import java.util.function.Consumer;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.jspecify.annotations.Nullable;

/** Reads a task's records, and applies each here or sends it to its home. A refusal comes before any change. */
final class CommandHandler {
    /** The partition in the stamp of a command that entered through the internal topic. */
    static final int INTERNAL = -1;

    /** A forwarded schedule that is due this soon does not wait for the next regular commit. */
    private static final long SOON_MS = 1_000;

    private final EngineContext engine;
    private final Limits limits;
    private final RecordForm form;
    private final PartitionIdGenerator ids;
    private final Ledger ledger;
    private final CommandApplier applier;
    private final OutputForwarder output;
    private final UncommittedMetrics counts;
    private final Consumer<ByteString> noteQuotedId = id -> this.quotedId = id;

    /** The current record's id with its quotes, if Spring wrote it as a JSON string. */
    private @Nullable ByteString quotedId;

    CommandHandler(
            EngineContext engine,
            PartitionIdGenerator ids,
            Ledger ledger,
            CommandApplier applier,
            OutputForwarder output,
            UncommittedMetrics counts) {
        this.engine = engine;
        this.limits = engine.settings().limits();
        this.form = new RecordForm(limits);
        this.ids = ids;
        this.ledger = ledger;
        this.applier = applier;
        this.output = output;
        this.counts = counts;
    }

    /** Returns whether something was forwarded that should get home at once. */
    boolean readInput(ConsumerRecord<byte[], byte[]> record, Stamp stamp) {
        quotedId = null;
        Command command = form.read(record.key(), record.value(), record.headers(), warning -> {}, noteQuotedId);
        boolean urgent = applyOrForward(command, stamp);
        ByteString quoted = quotedId;
        return quoted == null ? urgent : cancelQuoted(command, quoted, stamp) || urgent;
    }

    /**
     * Release 0.1 kept Spring's quotes in an id, so what this command cancels or replaces may be stored under that id, in
     * another partition. A replacement does not ask for an early commit, or every schedule from Spring would.
     */
    private boolean cancelQuoted(Command command, ByteString quoted, Stamp stamp) {
        if (command instanceof Command.Cancel cancel) {
            return applyOrForward(new Command.Cancel(cancel.route(), quoted), stamp);
        }
        Command.Submit submit = (Command.Submit) command;
        if (submit.ifExists() == IfExists.REPLACE) {
            applyOrForward(new Command.Cancel(submit.route(), quoted), stamp);
        }
        return false;
    }

    private boolean applyOrForward(Command command, Stamp stamp) {
        if (command instanceof Command.Submit submit) {
            refuseConnection(submit.route());
            Schedule schedule =
                    Schedule.plan(submit.id() == null ? submit.withId(ids.next()) : submit, writtenAtMs(stamp), limits);
            engine.routes().admit(schedule.route());
            if (isHome(schedule.id())) {
                applier.schedule(schedule, stamp, submit.ifExists());
                return false;
            }
            forward(schedule.id(), new Envelope.ForwardedSchedule(stamp, schedule, submit.ifExists()));
            return schedule.dueAtMs() - writtenAtMs(stamp) < SOON_MS;
        }
        Command.Cancel cancel = (Command.Cancel) command;
        refuseConnection(cancel.route());
        if (isHome(cancel.id())) {
            applier.cancel(cancel, stamp);
            return false;
        }
        forward(cancel.id(), new Envelope.ForwardedCancel(stamp, cancel));
        return true;
    }

    void readInternal(ConsumerRecord<byte[], byte[]> record, Stamp stamp) {
        Envelope envelope = Envelopes.decode(record.value() == null ? new byte[0] : record.value());
        if (envelope instanceof Envelope.ForwardedSchedule forwarded) {
            applier.schedule(forwarded.schedule(), forwarded.stamp(), forwarded.ifExists());
        } else if (envelope instanceof Envelope.ForwardedCancel forwarded) {
            applier.cancel(forwarded.cancel(), forwarded.stamp());
        } else if (envelope instanceof Envelope.ConnectionCommand connection) {
            if (connection.command() instanceof Command.Submit submit) {
                applier.schedule(Schedule.plan(submit, writtenAtMs(stamp), limits), stamp, submit.ifExists());
            } else {
                applier.cancel((Command.Cancel) connection.command(), stamp);
            }
        } else if (envelope instanceof Envelope.FireNow fire) {
            fireNow(fire.route(), fire.id());
        } else if (envelope instanceof Envelope.Replay replay) {
            detach(replay.delivery(), false, engine.clock().millis());
        } else if (envelope instanceof Envelope.Retry retry) {
            long delayMs = Math.max(0, Math.min(retry.delayMs(), limits.delayMs()));
            detach(retry.delivery(), true, writtenAtMs(stamp) + delayMs);
        }
    }

    private void fireNow(Route route, ByteString id) {
        if (ledger.holder(route, id) instanceof Entry.Pending pending) {
            long nowMs = engine.clock().millis();
            Firing firing = pending.schedule().fireNow(nowMs);
            if (firing.delivery() != null) {
                detach(firing.delivery(), false, nowMs);
            }
            applier.fired(pending, firing.next());
        }
    }

    private void detach(Delivery delivery, boolean retry, long fireAtMs) {
        ledger.put(new Entry.Detached(ByteString.utf8(UUID.randomUUID().toString()), delivery, retry, fireAtMs));
    }

    /** What a delay counts from. */
    private long writtenAtMs(Stamp stamp) {
        return engine.clock() instanceof TestClock moved ? moved.readingAt(stamp.appendedAtMs()) : stamp.appendedAtMs();
    }

    private boolean isHome(ByteString id) {
        return TopicNames.home(id, ids.partitions()) == ids.partition();
    }

    private void forward(ByteString id, Envelope envelope) {
        output.sendInternal(TopicNames.home(id, ids.partitions()), id, envelope);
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

package dev.tarry.engine;

import dev.tarry.format.Envelope;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Refusal;
import dev.tarry.schedule.Stamp;
import dev.tarry.store.CommittedState;
import dev.tarry.store.Ledger;
import dev.tarry.store.StateFolders;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.jspecify.annotations.Nullable;

/**
 * One partition, while this instance is its owner: it takes records in, and at each punctuation fires and tidies.
 *
 * <p>Kafka fences a former owner through the consumer offsets in its transaction, and Streams commits none for a task
 * that has read nothing. A paused instance could then wake and fire again what its successor has fired. So a task
 * first sends itself a greeting, and changes nothing of its own accord until it has read a record.
 */
final class Task implements StateFolders.Transaction {
    private static final long BLOCKED_AGAIN_MS = 20;
    private static final long SWEEP_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

    private final Workplace workplace;
    private final ProcessorContext<byte[], Outlet.Parcel> context;
    private final int partition;
    private final String inputTopic;
    private final long startNanos = System.nanoTime();
    private final Tally tally = new Tally();
    private final Pace pace;
    private final Ledger ledger;
    private final CommittedState committed;
    private final Bookmarks bookmarks;
    private final Outlet outlet;
    private final Precedence precedence;
    private final Intake intake;
    private final Dispatcher dispatcher;
    private boolean greeted;
    private boolean hasRead;
    private boolean blocked;
    private boolean commitSoon;
    private boolean moreToSweep;
    private long sweptAtNanos = startNanos - SWEEP_NANOS;
    private volatile @Nullable Boolean committedAtClose;

    Task(Workplace workplace, ProcessorContext<byte[], Outlet.Parcel> context) {
        this.workplace = workplace;
        this.context = context;
        this.partition = context.taskId().partition();
        this.inputTopic = workplace.installation().names().schedules();
        HomeIds ids = new HomeIds(partition, workplace.installation().partitions());
        pace = workplace.threads().current();
        ledger = workplace.folders().activate(context, this);
        committed = ledger.committed();
        bookmarks = new Bookmarks(ledger);
        outlet = new Outlet(context, workplace, tally);
        precedence = new Precedence(ledger, workplace.progress(), ids, tally);
        intake = new Intake(workplace, ids, ledger, precedence, outlet, tally);
        dispatcher = new Dispatcher(workplace, ledger, precedence, outlet, tally);
        workplace.progress().resumingAfter(partition, bookmarks.lastInputOffset());
        workplace.active().add(partition, committed);
        pace.add(this);
    }

    void process(Record<byte[], byte[]> record) {
        pace.endRound();
        hasRead = true;
        Bundle bundle = Bundle.in(record.headers());
        if (bundle == null) {
            bundle = Bundle.of(record, context.recordMetadata().orElseThrow());
        }
        bundle.records().forEach(this::read);
    }

    private void read(ConsumerRecord<byte[], byte[]> record) {
        boolean input = record.topic().equals(inputTopic);
        Stamp stamp = new Stamp(input ? partition : Intake.INTERNAL, record.offset(), record.timestamp());
        if (!bookmarks.isNew(stamp)) {
            return;
        }
        try {
            if (input) {
                commitSoon |= intake.readInput(record, stamp);
            } else {
                intake.readInternal(record, stamp);
            }
        } catch (Refusal refusal) {
            outlet.refuse(record, refusal);
        }
    }

    void punctuate() {
        if (!greeted) {
            greeted = true;
            outlet.sendInternal(partition, ByteString.EMPTY, new Envelope.Greeting());
            context.commit();
        }
        if (!hasRead) {
            return;
        }
        long nanos = System.nanoTime();
        fire(nanos);
        if (!dispatcher.isFull() && (moreToSweep || nanos - sweptAtNanos >= SWEEP_NANOS)) {
            sweptAtNanos = nanos;
            moreToSweep = precedence.sweep(pace.quota());
            bookmarks.save();
        }
        if (pace.takeCommit(nanos)) {
            context.commit();
        }
    }

    /** How long the thread may wait for input before this task needs a turn. */
    long idleMs(long nowMs) {
        if (!greeted) {
            return 0;
        } else if (!hasRead || blocked || dispatcher.isFull()) {
            return BLOCKED_AGAIN_MS;
        }
        return commitSoon || moreToSweep ? 0 : dispatcher.idleMs(nowMs);
    }

    long uncommittedBytes() {
        return ledger.uncommittedBytes();
    }

    @Override
    public boolean isCommitted() {
        Boolean atClose = committedAtClose;
        return atClose != null ? atClose : !pace.inTransaction();
    }

    @Override
    public void afterCommit() {
        commitSoon = false;
        tally.publish(workplace.metrics(), workplace.clock());
    }

    void close() {
        committedAtClose = !pace.inTransaction();
        pace.remove(this);
        workplace.active().remove(partition, committed);
    }

    private void fire(long nanos) {
        long nowMs = workplace.clock().millis();
        boolean due = dispatcher.idleMs(nowMs) == 0;
        long holdBackMs = due ? workplace.progress().holdBackMs(startNanos) : 0;
        blocked = holdBackMs == Long.MAX_VALUE;
        boolean firing = due && !blocked;
        if (!(firing || commitSoon) || !pace.mayFire(nanos)) {
            return;
        }
        if ((firing && dispatcher.fire(nowMs, nowMs - holdBackMs, pace.quota())) || commitSoon) {
            // Nobody who reads only what is committed sees a delivery before this.
            context.commit();
            commitSoon = false;
        }
        if (firing && dispatcher.hasBacklog()) {
            pace.moreIsDue(dispatcher.servedPunctual());
        }
    }
}

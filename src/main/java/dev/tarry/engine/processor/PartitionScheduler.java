package dev.tarry.engine.processor;

import dev.tarry.engine.streams.RecordBatchHeader;
import dev.tarry.engine.streams.StreamThreadPacer;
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
public final class PartitionScheduler implements StateFolders.Transaction {
    private static final long BLOCKED_AGAIN_MS = 20;
    private static final long SWEEP_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

    private final EngineContext engine;
    private final ProcessorContext<byte[], OutputForwarder.OutputRecord> context;
    private final int partition;
    private final String inputTopic;
    private final long startNanos = System.nanoTime();
    private final UncommittedMetrics counts = new UncommittedMetrics();
    private final StreamThreadPacer pacer;
    private final Ledger ledger;
    private final CommittedState committed;
    private final AppliedOffsets appliedOffsets;
    private final OutputForwarder output;
    private final CommandApplier applier;
    private final CommandHandler commands;
    private final DeliveryDispatcher dispatcher;
    private boolean greeted;
    private boolean hasRead;
    private boolean blocked;
    private boolean commitSoon;
    private boolean moreToSweep;
    private long sweptAtNanos = startNanos - SWEEP_NANOS;
    private volatile @Nullable Boolean committedAtClose;

    PartitionScheduler(EngineContext engine, ProcessorContext<byte[], OutputForwarder.OutputRecord> context) {
        this.engine = engine;
        this.context = context;
        this.partition = context.taskId().partition();
        this.inputTopic = engine.installation().names().schedules();
        PartitionIdGenerator ids =
                new PartitionIdGenerator(partition, engine.installation().partitions());
        pacer = engine.pacers().current();
        ledger = engine.folders().activate(context, this);
        committed = ledger.committed();
        appliedOffsets = new AppliedOffsets(ledger);
        output = new OutputForwarder(context, engine, counts);
        applier = new CommandApplier(ledger, engine.catchUp(), ids, counts);
        commands = new CommandHandler(engine, ids, ledger, applier, output, counts);
        dispatcher = new DeliveryDispatcher(engine, ledger, applier, output, counts);
        engine.catchUp().resumingAfter(partition, appliedOffsets.lastInputOffset());
        engine.active().add(partition, committed);
        pacer.add(this);
    }

    void process(Record<byte[], byte[]> record) {
        pacer.endRound();
        hasRead = true;
        RecordBatchHeader batch = RecordBatchHeader.in(record.headers());
        if (batch == null) {
            batch = RecordBatchHeader.of(record, context.recordMetadata().orElseThrow());
        }
        batch.records().forEach(this::read);
    }

    private void read(ConsumerRecord<byte[], byte[]> record) {
        boolean input = record.topic().equals(inputTopic);
        Stamp stamp = new Stamp(input ? partition : CommandHandler.INTERNAL, record.offset(), record.timestamp());
        if (!appliedOffsets.advanceIfNew(stamp)) {
            return;
        }
        try {
            if (input) {
                commitSoon |= commands.readInput(record, stamp);
            } else {
                commands.readInternal(record, stamp);
            }
        } catch (Refusal refusal) {
            output.refuse(record, refusal);
        }
    }

    void punctuate() {
        if (!greeted) {
            greeted = true;
            output.sendInternal(partition, ByteString.EMPTY, new Envelope.Greeting());
            context.commit();
        }
        if (!hasRead) {
            return;
        }
        long nanos = System.nanoTime();
        fire(nanos);
        if (!dispatcher.isFull() && (moreToSweep || nanos - sweptAtNanos >= SWEEP_NANOS)) {
            sweptAtNanos = nanos;
            moreToSweep = applier.sweep(pacer.quota());
            appliedOffsets.save();
        }
        if (pacer.claimCommit(nanos)) {
            context.commit();
        }
    }

    /** How long the thread may wait for input before this task needs a turn. */
    public long idleMs(long nowMs) {
        if (!greeted) {
            return 0;
        } else if (!hasRead || blocked || dispatcher.isFull()) {
            return BLOCKED_AGAIN_MS;
        }
        return commitSoon || moreToSweep ? 0 : dispatcher.idleMs(nowMs);
    }

    public long uncommittedBytes() {
        return ledger.uncommittedBytes();
    }

    @Override
    public boolean isCommitted() {
        Boolean atClose = committedAtClose;
        return atClose != null ? atClose : !pacer.inTransaction();
    }

    @Override
    public void afterCommit() {
        commitSoon = false;
        counts.publish(engine.metrics(), engine.clock());
    }

    void close() {
        committedAtClose = !pacer.inTransaction();
        pacer.remove(this);
        engine.active().remove(partition, committed);
    }

    private void fire(long nanos) {
        long nowMs = engine.clock().millis();
        boolean due = dispatcher.idleMs(nowMs) == 0;
        long holdBackMs = due ? engine.catchUp().holdBackMs(startNanos) : 0;
        blocked = holdBackMs == Long.MAX_VALUE;
        boolean firing = due && !blocked;
        if (!(firing || commitSoon) || !pacer.tryStartRound(nanos)) {
            return;
        }
        if ((firing && dispatcher.fire(nowMs, nowMs - holdBackMs, pacer.quota())) || commitSoon) {
            // Nobody who reads only what is committed sees a delivery before this.
            context.commit();
            commitSoon = false;
        }
        if (firing && dispatcher.hasBacklog()) {
            pacer.moreIsDue(dispatcher.servedPunctual());
        }
    }
}

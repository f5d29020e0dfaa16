package dev.tarry.engine.processor;

import dev.tarry.engine.catchup.InputProgress;
import dev.tarry.engine.streams.PacedTask;
import dev.tarry.engine.streams.RecordBatchHeader;
import dev.tarry.engine.streams.StreamThreadPacer;
import dev.tarry.store.ScheduleStore;
import java.time.Clock;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.streams.processor.api.ProcessingContext;
import org.apache.kafka.streams.processor.api.Record;

/**
 * One partition, while this instance is its owner: it applies records, and at each punctuation fires and cleans up.
 *
 * <p>Kafka fences a former owner through the consumer offsets in its transaction, and Streams commits none for a task
 * that has read nothing. A paused instance could then wake and fire again what its successor has fired. So a task first
 * sends itself a ping through the internal topic, and fires nothing until it has read a record.
 */
final class PartitionScheduler implements PacedTask {
    private static final long WAITING_MS = 20;
    private static final long CLEAN_UP_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

    private final ProcessingContext context;
    private final Clock clock;
    private final StreamThreadPacer pacer;
    private final InputProgress catchUp;
    private final ScheduleStore store;
    private final InputRecordHandler commands;
    private final DueRouteSelector dueRoutes;
    private final ScheduleFirer firer;
    private boolean pinged;
    private boolean hasRead;
    private boolean moreToCleanUp;
    private long cleanUpAtNanos;
    private long reportAtNanos;

    PartitionScheduler(
            ProcessingContext context,
            Clock clock,
            StreamThreadPacer pacer,
            InputProgress catchUp,
            ScheduleStore store,
            InputRecordHandler commands,
            DueRouteSelector dueRoutes,
            ScheduleFirer firer) {
        this.context = context;
        this.clock = clock;
        this.pacer = pacer;
        this.catchUp = catchUp;
        this.store = store;
        this.commands = commands;
        this.dueRoutes = dueRoutes;
        this.firer = firer;
        cleanUpAtNanos = pacer.nanoClock().getAsLong();
        reportAtNanos = cleanUpAtNanos;
    }

    void process(Record<byte[], byte[]> record) {
        abortOnFailure(() -> apply(record));
    }

    void punctuate() {
        abortOnFailure(this::fireAndCleanUp);
    }

    /** After some exceptions Streams commits the other tasks, and with them whatever this one had half done. */
    private void abortOnFailure(Runnable step) {
        try {
            step.run();
        } catch (RuntimeException e) {
            pacer.transaction().abort();
            throw e;
        }
    }

    private void apply(Record<byte[], byte[]> record) {
        pacer.beforeApplying();
        pacer.transaction().changing(partition());
        hasRead = true;
        RecordBatchHeader batch = RecordBatchHeader.in(record.headers());
        if (batch == null) {
            batch = RecordBatchHeader.of(record, context.recordMetadata().orElseThrow());
        }
        long startNanos = pacer.nanoClock().getAsLong();
        try {
            if (commands.readAll(batch.records())) {
                pacer.commits().commitWithinATick();
            }
        } finally {
            long tookNanos = pacer.nanoClock().getAsLong() - startNanos;
            pacer.transaction()
                    .batches()
                    .applied(batch.partition(), batch.records().size(), tookNanos);
        }
    }

    private void fireAndCleanUp() {
        if (!pinged) {
            pinged = true;
            commands.sendPing();
            pacer.commits().commitWithinATick();
        }
        if (hasRead) {
            long nowMs = clock.millis();
            if (!firer.isTransactionFull() && dueRoutes.idleMs(nowMs) == 0 && pacer.tryStartRound()) {
                pacer.afterFiring(partition(), dueRoutes.fire(nowMs, pacer.quota()));
            }
            cleanUp(nowMs);
        }
        if (pacer.commits().claimCommit()) {
            context.commit();
        }
    }

    @Override
    public int partition() {
        return context.taskId().partition();
    }

    @Override
    public long idleMs(long nowMs) {
        if (!pinged) {
            return 0;
        } else if (!hasRead || firer.isTransactionFull()) {
            return WAITING_MS;
        }
        return moreToCleanUp ? 0 : dueRoutes.idleMs(nowMs);
    }

    @Override
    public long uncommittedBytes() {
        return store.uncommittedBytes();
    }

    private void cleanUp(long nowMs) {
        long nanos = pacer.nanoClock().getAsLong();
        if (nanos - reportAtNanos >= 0) {
            reportAtNanos = nanos + CLEAN_UP_NANOS;
            catchUp.report(partition(), dueRoutes.idleMs(nowMs), dueRoutes.takeHeldMs());
        }
        if (moreToCleanUp || nanos - cleanUpAtNanos >= 0) {
            cleanUpAtNanos = nanos + CLEAN_UP_NANOS;
            // A rebalance can put commits off, and dropping markers must not fill the transaction meanwhile.
            boolean roomLeft = store.uncommittedBytes() < pacer.transaction().taskShareBytes();
            moreToCleanUp = commands.cleanUp(roomLeft ? pacer.quota() : 0);
        }
    }
}

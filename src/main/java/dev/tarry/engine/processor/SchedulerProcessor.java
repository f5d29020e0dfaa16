package dev.tarry.engine.processor;

import dev.tarry.engine.catchup.InputProgress;
import dev.tarry.engine.query.ActivePartitions;
import dev.tarry.engine.streams.StreamThreadPacer;
import dev.tarry.kafka.CloseStack;
import dev.tarry.loop.LogRateLimiter;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.store.ScheduleStore;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.setup.Installation;
import java.time.Clock;
import java.time.Duration;
import java.util.Objects;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.streams.processor.PunctuationType;
import org.apache.kafka.streams.processor.api.Processor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.ProcessorSupplier;
import org.apache.kafka.streams.processor.api.Record;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The Streams processor. It builds a task's objects each time the task becomes active, so nothing carries over. */
public final class SchedulerProcessor implements Processor<byte[], byte[], byte[], DeliveryWriter.OutputRecord> {
    private static final Logger LOG = LoggerFactory.getLogger(SchedulerProcessor.class);

    /** As often as Streams allows. The thread's pacer decides how often it really runs, and how often it fires. */
    private static final Duration EVERY_LOOP = Duration.ofMillis(1);

    private final TaskDependencies shared;
    private final LogRateLimiter warningLog;
    private final CloseStack onClose = new CloseStack();
    private @Nullable PartitionScheduler task;

    private SchedulerProcessor(TaskDependencies shared, LogRateLimiter warningLog) {
        this.shared = shared;
        this.warningLog = warningLog;
    }

    public static ProcessorSupplier<byte[], byte[], byte[], DeliveryWriter.OutputRecord> supplier(
            TaskDependencies shared) {
        LogRateLimiter warningLog = new LogRateLimiter();
        return () -> new SchedulerProcessor(shared, warningLog);
    }

    @Override
    public void init(ProcessorContext<byte[], DeliveryWriter.OutputRecord> context) {
        PartitionScheduler started = startTask(context);
        // Streams keeps the punctuators of a task that it suspends and then resumes.
        onClose.onClose(
                context.schedule(EVERY_LOOP, PunctuationType.WALL_CLOCK_TIME, unused -> started.punctuate())::cancel);
        task = started;
    }

    @Override
    public void process(Record<byte[], byte[]> record) {
        Objects.requireNonNull(task).process(record);
    }

    @Override
    public void close() {
        onClose.close();
        task = null;
    }

    private PartitionScheduler startTask(ProcessorContext<byte[], DeliveryWriter.OutputRecord> context) {
        InputProgress catchUp = shared.catchUp();
        Clock clock = shared.clock().clock();
        int partitions = shared.installation().partitions();
        int partition = context.taskId().partition();
        StreamThreadPacer pacer = shared.pacers().current();
        TaskTransaction transaction = new TaskTransaction(pacer.transaction());
        onClose.onClose(transaction::close);
        ScheduleStore store = shared.folders().activate(context, transaction);
        AppliedOffsets offsets = resume(store, partition);

        UncommittedMetrics counts = new UncommittedMetrics(shared.metrics());
        ScheduleIdGenerator ids = new ScheduleIdGenerator(partition, partitions);
        CommandOrder commandOrder = new CommandOrder(catchUp, partitions);
        ScheduleEventListener events = new ScheduleEventListener(
                new HistoryWriter(context, shared), counts, partition, offsets.input.outcomes, clock);
        DeliveryWriter output = new DeliveryWriter(context, shared, events);
        RememberedIds remembered = new RememberedIds(store, shared.clock(), catchUp);
        OutOfOrderChanges changes = new OutOfOrderChanges(store, commandOrder, remembered);
        RetryCanceller retries = new RetryCanceller(store, commandOrder, events);
        CommandApplier applier = new CommandApplier(store, changes, commandOrder, remembered, ids, events);
        ChangeAndFireNowApplier editor = new ChangeAndFireNowApplier(
                store, changes, commandOrder, retries, events, shared.settings().limits());
        InputRecordHandler commands = new InputRecordHandler(
                shared, ids, offsets, commandOrder, applier, editor, retries, output, events, warningLog);
        UnappliedInputCheck input = new UnappliedInputCheck(catchUp, partition, offsets, commandOrder, store, changes);
        ScheduleFirer firer = new ScheduleFirer(store, applier, retries, output, input, pacer.transaction());
        PauseAndRateGate gate = new PauseAndRateGate(shared.controls(), shared.limiter());
        onClose.onClose(() -> gate.settle(false));
        DueRouteSelector dueRoutes = new DueRouteSelector(shared, firer, input, gate, pacer.nanoClock());
        store.watchQueues(dueRoutes::onEarlierEntry);
        transaction.onCommit(() -> {
            firer.afterCommit();
            gate.settle(true);
            offsets.afterCommit();
            shared.promoted().applied(partition, offsets.internal.lastAppliedOffset());
            counts.publish(shared.activity(), clock);
        });
        PartitionScheduler task =
                new PartitionScheduler(context, clock, pacer, catchUp, store, commands, dueRoutes, firer);

        shared.promoted().applied(partition, offsets.internal.lastAppliedOffset());
        catchUp.resumingAfter(partition, offsets.input.lastAppliedOffset());
        ActivePartitions.Active committed =
                new ActivePartitions.Active(store.committed(), offsets.input.outcomes, offsets.internal.outcomes);
        shared.active().add(partition, committed);
        pacer.add(task);
        onClose.onClose(() -> {
            pacer.remove(task);
            shared.active().remove(partition, committed);
            catchUp.report(partition, Long.MAX_VALUE, 0);
        });
        return task;
    }

    private AppliedOffsets resume(ScheduleStore store, int partition) {
        Installation installation = shared.installation();
        TopicNames names = installation.names();
        AppliedOffsets offsets = new AppliedOffsets(
                store,
                installation.topicId(names.schedules()).toString(),
                installation.topicId(names.internal()).toString(),
                (route, offset) -> shared.catchUp().isSettled(route, new CommandPosition(partition, offset, 0)));
        rewindIfRecreated(offsets.input, new TopicPartition(names.schedules(), partition));
        rewindIfRecreated(offsets.internal, new TopicPartition(names.internal(), partition));
        return offsets;
    }

    /** The group's offset may still be one from the deleted topic, and would skip the new one's first records. */
    private void rewindIfRecreated(AppliedOffsets.Cursor cursor, TopicPartition partition) {
        if (cursor.isOfDeletedTopic()) {
            LOG.info("Reading {} from its beginning, because the topic was deleted and created again.", partition);
            shared.seekToBeginning().accept(partition);
        }
    }
}

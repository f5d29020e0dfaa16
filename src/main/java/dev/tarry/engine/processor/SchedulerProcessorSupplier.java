package dev.tarry.engine.processor;

import dev.tarry.clock.EngineClock;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.controls.RateLimiter;
import dev.tarry.controls.RouteControls;
import dev.tarry.engine.catchup.CatchUpGate;
import dev.tarry.engine.metrics.EngineMetrics;
import dev.tarry.engine.query.ActivePartitions;
import dev.tarry.engine.streams.PacerRegistry;
import dev.tarry.engine.streams.StreamThreadPacer;
import dev.tarry.kafka.CloseStack;
import dev.tarry.loop.LogRateLimiter;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.store.ScheduleStore;
import dev.tarry.store.StateFolders;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.routes.RouteTopics;
import dev.tarry.topics.setup.Installation;
import java.util.function.Consumer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.streams.processor.api.Processor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.ProcessorSupplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Builds each task's objects when Streams starts the task, and gives each object only what it needs. */
public final class SchedulerProcessorSupplier
        implements ProcessorSupplier<byte[], byte[], byte[], OutputForwarder.OutputRecord> {
    private static final Logger LOG = LoggerFactory.getLogger(SchedulerProcessorSupplier.class);

    private final Settings settings;
    private final Installation installation;
    private final EngineClock clock;
    private final RouteTopics routes;
    private final RouteControls controls;
    private final RateLimiter limiter;
    private final CatchUpGate catchUp;
    private final StateFolders folders;
    private final PacerRegistry pacers;
    private final EngineMetrics metrics;
    private final Consumer<TopicPartition> seekToBeginning;
    private final LogRateLimiter warnings = new LogRateLimiter();

    /** @param seekToBeginning acts on the calling stream thread's consumer */
    public SchedulerProcessorSupplier(
            Settings settings,
            Installation installation,
            EngineClock clock,
            RouteTopics routes,
            RouteControls controls,
            RateLimiter limiter,
            CatchUpGate catchUp,
            StateFolders folders,
            PacerRegistry pacers,
            EngineMetrics metrics,
            Consumer<TopicPartition> seekToBeginning) {
        this.settings = settings;
        this.installation = installation;
        this.clock = clock;
        this.routes = routes;
        this.controls = controls;
        this.limiter = limiter;
        this.catchUp = catchUp;
        this.folders = folders;
        this.pacers = pacers;
        this.metrics = metrics;
        this.seekToBeginning = seekToBeginning;
    }

    @Override
    public Processor<byte[], byte[], byte[], OutputForwarder.OutputRecord> get() {
        return new SchedulerProcessor(this::startTask);
    }

    private PartitionScheduler startTask(
            ProcessorContext<byte[], OutputForwarder.OutputRecord> context, CloseStack onClose) {
        int partition = context.taskId().partition();
        StreamThreadPacer pacer = pacers.current();
        TaskTransaction transaction = new TaskTransaction(pacer.transaction());
        onClose.onClose(transaction::close);
        ScheduleStore store = folders.activate(context, transaction);
        AppliedOffsets offsets = resume(store, partition);

        UncommittedMetrics counts = new UncommittedMetrics();
        PartitionIdGenerator ids = new PartitionIdGenerator(partition, installation.partitions());
        SettledCommands settled = new SettledCommands(catchUp, installation.partitions());
        ScheduleEventListener events = new ScheduleEventListener(
                new HistoryWriter(context, installation, routes, controls),
                counts,
                partition,
                offsets.input.outcomes,
                clock.clock());
        OutputForwarder output = new OutputForwarder(context, installation, routes, clock.clock(), events);
        WrittenOrder order = new WrittenOrder(store, settled);
        RetryCanceller retries = new RetryCanceller(store, settled, events);
        CommandApplier applier = new CommandApplier(store, order, settled, ids, events);
        CommandHandler commands = new CommandHandler(
                installation.names().schedules(),
                settings.limits(),
                clock,
                routes,
                ids,
                offsets,
                settled,
                applier,
                new ScheduleEditor(store, order, settled, retries, events, settings.limits()),
                retries,
                output,
                events,
                warnings,
                metrics.senderTimestamps);
        UnappliedInputCheck input = new UnappliedInputCheck(catchUp, partition, offsets, settled, store, order);
        ScheduleFirer firer = new ScheduleFirer(store, applier, retries, output, input, pacer.transaction());
        RouteGate gate = new RouteGate(controls, limiter);
        onClose.onClose(() -> gate.settle(false));
        DeliveryDispatcher dispatcher = new DeliveryDispatcher(
                firer,
                input,
                routes,
                gate,
                clock,
                pacer.nanoClock(),
                settings.get(SettingKeys.TICK_MS),
                settings.get(SettingKeys.ROUTE_HOLD).toMillis());
        store.watchQueues(dispatcher::onEarlierEntry);
        transaction.onCommit(() -> {
            firer.afterCommit();
            gate.settle(true);
            offsets.afterCommit();
            counts.publish(metrics, clock.clock());
        });
        PartitionScheduler task =
                new PartitionScheduler(context, clock.clock(), pacer, catchUp, store, commands, dispatcher, firer);

        catchUp.resumingAfter(partition, offsets.input.lastAppliedOffset());
        ActivePartitions.Active committed =
                new ActivePartitions.Active(store.committed(), offsets.input.outcomes, offsets.internal.outcomes);
        metrics.active.add(partition, committed);
        pacer.add(task);
        onClose.onClose(() -> {
            pacer.remove(task);
            metrics.active.remove(partition, committed);
            catchUp.report(partition, Long.MAX_VALUE, 0);
        });
        return task;
    }

    private AppliedOffsets resume(ScheduleStore store, int partition) {
        TopicNames names = installation.names();
        AppliedOffsets offsets = new AppliedOffsets(
                store,
                installation.topicId(names.schedules()).toString(),
                installation.topicId(names.internal()).toString(),
                offset -> catchUp.isSettled(new CommandPosition(partition, offset, 0)));
        rewindIfRecreated(offsets.input, new TopicPartition(names.schedules(), partition));
        rewindIfRecreated(offsets.internal, new TopicPartition(names.internal(), partition));
        return offsets;
    }

    /** The group's offset may still be one from the deleted topic, and would skip the new one's first records. */
    private void rewindIfRecreated(AppliedOffsets.Cursor cursor, TopicPartition partition) {
        if (cursor.isOfDeletedTopic()) {
            LOG.info("Reading {} from its beginning, because the topic was deleted and created again.", partition);
            seekToBeginning.accept(partition);
        }
    }
}

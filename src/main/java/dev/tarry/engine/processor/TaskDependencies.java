package dev.tarry.engine.processor;

import dev.tarry.clock.EngineClock;
import dev.tarry.clock.SenderTimestamps;
import dev.tarry.config.Settings;
import dev.tarry.controls.PermitSource;
import dev.tarry.controls.RouteControlLookup;
import dev.tarry.engine.catchup.InputProgress;
import dev.tarry.engine.metrics.EngineMetrics;
import dev.tarry.engine.query.ActivePartitions;
import dev.tarry.engine.query.RecentActivity;
import dev.tarry.engine.streams.PacerRegistry;
import dev.tarry.standby.PromotedCommands;
import dev.tarry.store.StateFolders;
import dev.tarry.topics.routes.RouteTopics;
import dev.tarry.topics.setup.Installation;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import org.apache.kafka.common.TopicPartition;

/**
 * What all the tasks of one run of Kafka Streams share.
 *
 * @param hasOldEngine whether one of release 0.1 or 0.2 is in the group. It may block
 * @param seekToBeginning acts on the calling stream thread's consumer
 */
public record TaskDependencies(
        Settings settings,
        Installation installation,
        EngineClock clock,
        RouteTopics routes,
        RouteControlLookup controls,
        PermitSource limiter,
        InputProgress catchUp,
        StateFolders folders,
        PacerRegistry pacers,
        EngineMetrics metrics,
        SenderTimestamps senderTimestamps,
        ActivePartitions active,
        RecentActivity activity,
        BooleanSupplier hasOldEngine,
        PromotedCommands promoted,
        Consumer<TopicPartition> seekToBeginning) {}

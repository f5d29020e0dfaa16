package dev.tarry.engine;

import dev.tarry.clock.EngineClock;
import dev.tarry.clock.SenderTimestamps;
import dev.tarry.config.Settings;
import dev.tarry.controls.ClusterRateLimiter;
import dev.tarry.controls.RouteControlLookup;
import dev.tarry.engine.metrics.EngineMetrics;
import dev.tarry.engine.query.ActivePartitions;
import dev.tarry.engine.query.RecentActivity;
import dev.tarry.loop.Supervisor;
import dev.tarry.standby.PromotedCommands;
import dev.tarry.topics.routes.RouteTopicCache;
import dev.tarry.topics.setup.OnDemandAdmin;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * What lasts as long as the engine, and so serves each of its runs of Kafka Streams.
 *
 * @param hold says why all firing is held on purpose, or gives null
 */
record StreamsDependencies(
        Settings settings,
        EngineClock clock,
        OnDemandAdmin admin,
        PromotedCommands promoted,
        RouteTopicCache routes,
        RouteControlLookup controls,
        ClusterRateLimiter limiter,
        EngineMetrics metrics,
        SenderTimestamps senderTimestamps,
        ActivePartitions active,
        RecentActivity activity,
        Supervisor supervisor,
        Supplier<@Nullable String> hold) {}

package dev.tarry.engine.processor;

import dev.tarry.config.Settings;
import dev.tarry.engine.catchup.CatchUpGate;
import dev.tarry.engine.metrics.ActivePartitions;
import dev.tarry.engine.metrics.EngineMetrics;
import dev.tarry.engine.streams.PacerRegistry;
import dev.tarry.store.StateFolders;
import dev.tarry.topics.Installation;
import dev.tarry.topics.RouteTopics;
import java.time.Clock;

/** What all the tasks of one engine share. */
public record EngineContext(
        Settings settings,
        Installation installation,
        Clock clock,
        RouteTopics routes,
        CatchUpGate catchUp,
        StateFolders folders,
        PacerRegistry pacers,
        ActivePartitions active,
        EngineMetrics metrics) {}

package dev.tarry.http.routes;

import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.audit.AuditedAction;
import dev.tarry.controls.ControlRecord;
import dev.tarry.controls.ControlsReader;
import dev.tarry.controls.RouteControl;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.http.cluster.RollingUpgradeCheck;
import dev.tarry.http.server.ApiRequest;
import dev.tarry.http.server.ApiResponse;
import dev.tarry.http.server.WriteFutures;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.routes.RouteTopicCache;
import dev.tarry.topics.setup.OptionalTopics;
import dev.tarry.topics.writer.CommandWriter;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import org.apache.kafka.common.KafkaException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Creates a route, or changes its controls. Whatever can be refused is checked before the first control is written. */
public final class RouteControlHandler {
    private static final Logger LOG = LoggerFactory.getLogger(RouteControlHandler.class);
    private static final Duration READ_BACK = Duration.ofSeconds(10);
    private static final Duration CREATION_WAIT = Duration.ofSeconds(5);

    private final TopicNames names;
    private final RouteTopicCache directory;
    private final ControlsReader controls;
    private final OptionalTopics optionalTopics;
    private final RoutePartitions partitions;
    private final RollingUpgradeCheck upgrade;
    private final CommandWriter writer;
    private final RouteQueryHandler routes;

    public RouteControlHandler(
            TopicNames names,
            RouteTopicCache directory,
            ControlsReader controls,
            OptionalTopics optionalTopics,
            RoutePartitions partitions,
            RollingUpgradeCheck upgrade,
            CommandWriter writer,
            RouteQueryHandler routes) {
        this.names = names;
        this.directory = directory;
        this.controls = controls;
        this.optionalTopics = optionalTopics;
        this.partitions = partitions;
        this.upgrade = upgrade;
        this.writer = writer;
        this.routes = routes;
    }

    public ApiResponse change(ApiRequest request) {
        Route route = request.sharedRoute();
        RoutePatch patch = RoutePatch.read(request.body());
        check(route, patch);
        AuditedAction action = AuditedAction.routeChange(route, patch.describe());
        return ApiResponse.json(200, request.audited(action, () -> apply(route, patch, request)));
    }

    private ObjectNode apply(Route route, RoutePatch patch, ApiRequest request) {
        boolean onlyControls = !patch.fields().isEmpty() && patch.partitions() == null;
        boolean claimed = claim(route, onlyControls, request);
        prepareTopicsFor(route, patch);
        boolean lacksTopic =
                claimed && !route.isUserTopic() && !directory.routes().contains(route);
        if (!onlyControls && (lacksTopic || patch.partitions() != null)) {
            partitions.ensure(names.topicOf(route), patch.partitions());
            listing(directory::listNow);
        }
        if (!patch.fields().isEmpty()) {
            write(route, patch);
        }
        if (onlyControls && lacksTopic) {
            // Asking has it created. A pause is needed most when that fails, so a failure is only the route's reason.
            directory.awaitProblem(route, false, System.nanoTime() + CREATION_WAIT.toNanos());
        }
        return routes.changed(route, request);
    }

    /** Returns false for a route that would be refused as a new one, but has something to control already. */
    private boolean claim(Route route, boolean onlyControls, ApiRequest request) {
        try {
            listing(() -> directory.claim(route));
            return true;
        } catch (Refusal refusal) {
            if (onlyControls && (directory.routes().contains(route) || routes.isInUse(route, request))) {
                return false;
            }
            throw refusal;
        }
    }

    private static void listing(Runnable call) {
        try {
            call.run();
        } catch (KafkaException e) {
            throw Refusal.unavailable("Kafka did not list its topics, so no control was changed; try again");
        }
    }

    private void check(Route route, RoutePatch patch) {
        if (route.isUserTopic() && patch.partitions() != null) {
            throw Refusal.forbidden(
                    "a topic: route is your own topic, which Tarry never creates or grows; use kafka-topics.sh");
        } else if (controls.all().size() >= ControlsReader.MAX_ROUTES
                && !controls.all().containsKey(route)
                && !patch.fields().isEmpty()) {
            throw new Refusal(
                    ErrorCode.TOO_MANY_ROUTES,
                    ControlsReader.MAX_ROUTES + " routes have controls already; clear those of unused ones");
        } else if (patch.sets(RouteControl.Field.PAUSED) || patch.sets(RouteControl.Field.RATE)) {
            upgrade.requireUpgradedEngines("a pause or a rate");
        }
    }

    private void prepareTopicsFor(Route route, RoutePatch patch) {
        if (!patch.fields().isEmpty()) {
            optionalTopics.ensureControls();
        }
        if (patch.sets(RouteControl.Field.RATE)) {
            optionalTopics.ensureRateClaims();
        }
        long longestMs = controls.longestHistoryMsWith(route, patch.applyTo(controls.of(route)));
        if (patch.fields().containsKey(RouteControl.Field.HISTORY)
                && longestMs > 0
                && optionalTopics.ensureEvents(longestMs) < longestMs) {
            optionalTopics.setEventRetention(longestMs);
        }
    }

    private void write(Route route, RoutePatch patch) {
        long longestBeforeMs = controls.longestHistoryMs();
        // Resuming comes last, so that a backlog never goes out before the rate that came with it.
        List<ControlRecord> records = patch.fields().entrySet().stream()
                .map(field -> new ControlRecord(
                        route, field.getKey(), field.getValue().orElse(null)))
                .sorted(Comparator.comparing(
                        record -> record.field() == RouteControl.Field.PAUSED && record.value() == null))
                .toList();
        records.forEach(
                record -> WriteFutures.await(writer.append(names.controls(), record.keyBytes(), record.valueBytes())));
        if (!controls.awaitCurrent(READ_BACK)) {
            throw Refusal.unavailable(
                    "Kafka has the change, but this engine has not read it back yet; sending it again is safe");
        }
        long longestMs = controls.longestHistoryMs();
        if (longestMs > 0 && longestMs < longestBeforeMs) {
            try {
                optionalTopics.setEventRetention(longestMs);
            } catch (Refusal refusal) {
                LOG.info("Kafka keeps events for longer than any route needs: {}.", refusal.getMessage());
            }
        }
    }
}

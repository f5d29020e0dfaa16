package dev.tarry.engine.processor;

import dev.tarry.controls.RouteControls;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.format.DeadLetter;
import dev.tarry.format.DeadLetterRecords;
import dev.tarry.format.HistoryEvent;
import dev.tarry.format.RecordParts;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.TopicState;
import dev.tarry.topics.routes.RouteTopics;
import dev.tarry.topics.setup.Installation;
import java.time.Clock;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.jspecify.annotations.Nullable;

/**
 * Writes a task's events, for the routes that have a history, in the transaction that causes them. While the events topic
 * cannot be written they are dropped and counted, since a failed write would stop every delivery.
 */
final class HistoryWriter {
    private final ProcessorContext<byte[], OutputForwarder.OutputRecord> context;
    private final String topic;
    private final RouteTopics routes;
    private final RouteControls controls;
    private final Clock clock;
    private final UncommittedMetrics counts;
    private int topicPartitions;

    HistoryWriter(
            ProcessorContext<byte[], OutputForwarder.OutputRecord> context,
            Installation installation,
            RouteTopics routes,
            RouteControls controls,
            Clock clock,
            UncommittedMetrics counts) {
        this.context = context;
        this.routes = routes;
        this.controls = controls;
        this.clock = clock;
        this.counts = counts;
        topic = installation.names().events();
        topicPartitions = installation.partitions();
    }

    void write(String event, Schedule schedule) {
        if (isOn(schedule.route())) {
            send(HistoryEvent.of(event, schedule, clock.millis()));
        }
    }

    /** @param wasDueAtMs null unless the change gave it another time */
    void changed(String change, Schedule schedule, @Nullable Long wasDueAtMs) {
        if (isOn(schedule.route())) {
            send(HistoryEvent.changed(change, schedule, wasDueAtMs, clock.millis()));
        }
    }

    /**
     * One event for each thing that changes did to a schedule.
     *
     * @param moved whether another time is due to a move, and not to the occurrences that a pause has skipped
     */
    void changes(Schedule before, Schedule after, boolean moved) {
        if (moved && after.dueAtMs() != before.dueAtMs()) {
            changed("moved", after, before.dueAtMs());
        }
        if (after.paused() != before.paused()) {
            changed(after.paused() ? "paused" : "resumed", after, null);
        }
    }

    /** For a retry or a replay. */
    void cancelled(Delivery delivery) {
        if (isOn(delivery.route())) {
            send(HistoryEvent.cancelled(delivery, clock.millis()));
        }
    }

    void delivered(Delivery delivery, String toTopic, long nowMs) {
        if (isOn(delivery.route())) {
            send(HistoryEvent.delivered(delivery, toTopic, nowMs));
        }
    }

    void deadLettered(Delivery delivery, ErrorCode code) {
        if (isOn(delivery.route())) {
            send(HistoryEvent.deadLettered(delivery.route(), delivery.id(), delivery.dueAtMs(), code, clock.millis()));
        }
    }

    /** For an input record, if its route and id can be told. */
    void refused(RecordParts letter, ErrorCode code) {
        DeadLetter read = DeadLetterRecords.read(letter);
        String key = read.routeKey();
        ByteString id = read.id();
        if (key != null && id != null && id.size() <= Command.MAX_ID_BYTES && code != ErrorCode.BAD_ROUTE) {
            try {
                Route route = new Route(key);
                if (isOn(route)) {
                    send(HistoryEvent.deadLettered(route, id, null, code, clock.millis()));
                }
            } catch (Refusal notARoute) {
                return;
            }
        }
    }

    private boolean isOn(Route route) {
        return controls.historyMs(route) > 0;
    }

    private void send(HistoryEvent event) {
        TopicState state = routes.eventsState();
        if (state instanceof TopicState.Unavailable) {
            counts.droppedEvents++;
            return;
        } else if (state instanceof TopicState.Ready ready) {
            topicPartitions = ready.partitions();
        }
        OutputForwarder.OutputRecord output =
                new OutputForwarder.OutputRecord(topic, TopicNames.home(event.id(), topicPartitions), event.value());
        context.forward(new Record<>(event.id().array(), output, event.atMs(), event.headers()));
    }
}

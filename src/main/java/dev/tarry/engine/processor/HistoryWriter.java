package dev.tarry.engine.processor;

import dev.tarry.controls.RouteControlLookup;
import dev.tarry.format.HistoryEvent;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.TopicState;
import dev.tarry.topics.routes.RouteTopics;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;

/**
 * Writes a task's events, for the routes that have a history, in the transaction that causes them. While the events topic
 * cannot be written they are dropped and counted, since a failed write would stop every delivery.
 */
final class HistoryWriter {
    private final ProcessorContext<byte[], DeliveryWriter.OutputRecord> context;
    private final String topic;
    private final RouteTopics routes;
    private final RouteControlLookup controls;
    private int topicPartitions;

    HistoryWriter(ProcessorContext<byte[], DeliveryWriter.OutputRecord> context, TaskDependencies shared) {
        this.context = context;
        routes = shared.routes();
        controls = shared.controls();
        topic = shared.installation().names().events();
        topicPartitions = shared.installation().partitions();
    }

    boolean isOn(Route route) {
        return controls.historyMs(route) > 0;
    }

    /** Returns false if the event was dropped. */
    boolean tryWrite(HistoryEvent event) {
        TopicState state = routes.eventsState();
        if (state instanceof TopicState.Unavailable) {
            return false;
        } else if (state instanceof TopicState.Ready ready) {
            topicPartitions = ready.partitions();
        }
        DeliveryWriter.OutputRecord output =
                new DeliveryWriter.OutputRecord(topic, TopicNames.home(event.id(), topicPartitions), event.value());
        context.forward(new Record<>(event.id().array(), output, event.atMs(), event.headers()));
        return true;
    }
}

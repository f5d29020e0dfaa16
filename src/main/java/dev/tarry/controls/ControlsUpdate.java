package dev.tarry.controls;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.tarry.config.Settings;
import dev.tarry.format.DeliveryRecords;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.kafka.KafkaErrors;
import dev.tarry.schedule.Route;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Future;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The controls of all routes, while one stretch of the controls topic is applied to them. */
final class ControlsUpdate {
    private static final Logger LOG = LoggerFactory.getLogger(ControlsUpdate.class);

    private final Map<Route, RouteControl> controls;
    private final Set<String> keys = new HashSet<>();

    ControlsUpdate(Map<Route, RouteControl> before) {
        controls = new HashMap<>(before);
    }

    Map<Route, RouteControl> result() {
        return Map.copyOf(controls);
    }

    void apply(ConsumerRecord<byte[], byte[]> record) {
        try {
            ControlRecord control = ControlRecord.read(record.key(), record.value());
            if (control != null
                    && (controls.size() < 2 * ControlsReader.MAX_ROUTES || controls.containsKey(control.route()))) {
                RouteControl changed = controls.getOrDefault(control.route(), RouteControl.NONE)
                        .with(control.field(), control.value());
                controls.compute(control.route(), (route, old) -> changed.equals(RouteControl.NONE) ? null : changed);
                if (keys.size() < 8 * ControlsReader.MAX_ROUTES) {
                    keys.add(new String(record.key(), UTF_8));
                }
            }
        } catch (IllegalArgumentException e) {
            LOG.warn("Skipping {}, which Tarry did not write.", DeliveryRecords.position(record));
        }
    }

    /** Writes the controls that it began with to a topic that was created again, unless that has a record for them. */
    void writeBack(Settings settings, String topic) {
        LOG.warn(
                "The topic {} was deleted and created again. Writing back the controls of {} routes.",
                topic,
                controls.size());
        try (Producer<byte[], byte[]> producer =
                new KafkaProducer<>(KafkaClients.producerConfig(settings, "controls"))) {
            List<Future<RecordMetadata>> writes = new ArrayList<>();
            controls.forEach((route, control) -> {
                for (RouteControl.Field field : RouteControl.Field.values()) {
                    ControlRecord record = new ControlRecord(route, field, control.valueOf(field));
                    if (record.value() != null && !keys.contains(new String(record.keyBytes(), UTF_8))) {
                        writes.add(
                                producer.send(new ProducerRecord<>(topic, 0, record.keyBytes(), record.valueBytes())));
                    }
                }
            });
            writes.forEach(KafkaErrors::await);
        }
    }
}

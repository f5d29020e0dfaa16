package shop;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.tarry.client.ScheduleRequest;
import dev.tarry.client.TarryRecords;
import dev.tarry.config.Settings;
import dev.tarry.engine.Engine;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/** Runs an engine against a Kafka on this machine, sends a schedule through it, and prints the delivery. */
public final class OwnEngine {
    private static final Map<String, Object> KAFKA =
            Map.of("bootstrap.servers", "localhost:9092", "isolation.level", "read_committed", "auto.offset.reset",
                    "earliest", "allow.auto.create.topics", false);

    public static void main(String[] arguments) {
        Settings settings = Settings.of(Map.of(
                "kafka.bootstrap.servers", "localhost:9092", "name", "shop", "partitions", "1", "data.dir", "state"));
        try (Engine engine = Engine.start(settings, new SimpleMeterRegistry());
                var producer = new KafkaProducer<>(KAFKA, new ByteArraySerializer(), new ByteArraySerializer());
                var consumer = new KafkaConsumer<>(KAFKA, new ByteArrayDeserializer(), new ByteArrayDeserializer())) {
            if (!engine.awaitReady(Duration.ofMinutes(1))) {
                throw new IllegalStateException(engine.health().detail());
            }
            producer.send(new TarryRecords("shop")
                    .schedule(ScheduleRequest.to("billing").after(Duration.ofMillis(100)).payload("hello")));
            consumer.assign(List.of(new TopicPartition("shop.route.billing", 0)));
            consumer.poll(Duration.ofSeconds(30))
                    .forEach(delivery -> System.out.println("delivered " + new String(delivery.value(), UTF_8)));
        }
    }
}

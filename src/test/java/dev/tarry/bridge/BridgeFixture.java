package dev.tarry.bridge;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.config.Settings;
import dev.tarry.engine.Engine;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.TopicExistsException;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.awaitility.Awaitility;
import org.awaitility.core.ConditionFactory;
import org.jspecify.annotations.Nullable;

/** One installation on the shared broker, with the bridges and clients that a test starts on it. */
public final class BridgeFixture implements AutoCloseable {
    public final TestKafka kafka = TestKafka.shared();
    public final Map<String, String> settings;
    public final TopicNames names;

    private final List<LineClient> clients = new ArrayList<>();
    private final List<Bridge> bridges = new ArrayList<>();
    private @Nullable Engine engine;

    /** A bridge and its metrics. */
    public record Node(BridgeFixture fixture, Bridge bridge, MeterRegistry registry) {
        public LineClient connect() {
            LineClient client = LineClient.to(bridge.address());
            fixture.clients.add(client);
            return client;
        }

        public int port() {
            return bridge.address().getPort();
        }

        public double gauge(String name) {
            return registry.get("tarry.bridge." + name).gauge().value();
        }

        public double count(String name) {
            return registry.get("tarry.bridge." + name).counters().stream()
                    .mapToDouble(counter -> counter.count())
                    .sum();
        }
    }

    public BridgeFixture(Map<String, String> overrides) {
        settings = kafka.settingsMap(overrides);
        settings.put("bridge.bind", "127.0.0.1:0");
        settings.putIfAbsent("bridge.retry.delay.ms", "50");
        names = new TopicNames(settings.get("name"));
    }

    public static ConditionFactory await() {
        return Awaitility.await()
                .atMost(Duration.ofSeconds(25))
                .pollDelay(Duration.ZERO)
                .pollInterval(Duration.ofMillis(10));
    }

    public BridgeFixture withEngine() {
        engine = Engine.start(Settings.of(settings), new SimpleMeterRegistry());
        assertThat(engine.awaitReady(TestKafka.WAIT)).isTrue();
        return this;
    }

    public Node bridge(Map<String, String> overrides) {
        return bridge(overrides, 64 << 20);
    }

    public Node bridge(Map<String, String> overrides, long budgetBytes) {
        Map<String, String> all = new HashMap<>(settings);
        all.putAll(overrides);
        MeterRegistry registry = new SimpleMeterRegistry();
        Bridge bridge = Bridge.start(Settings.of(all), registry, new Bridge.Tuning(budgetBytes, 0, 500));
        bridges.add(bridge);
        await().until(bridge::ready);
        return new Node(this, bridge, registry);
    }

    /** What the bridges have committed for the first partition of a topic. */
    public @Nullable OffsetAndMetadata committed(String topic) {
        return TestKafka.get(kafka.admin().listConsumerGroupOffsets(group()).partitionsToOffsetAndMetadata())
                .get(new TopicPartition(topic, 0));
    }

    public String group() {
        return names.name() + ".bridge";
    }

    public String topic(String route) {
        return names.topicOf(new Route(route));
    }

    public static List<String> numbers(int from, int to) {
        return IntStream.range(from, to).mapToObj(Integer::toString).toList();
    }

    /** Writes deliveries with these numbers as their ids to the route's topic, as an engine would. */
    public void fill(String route, int from, int to, String payload) {
        fill(kafka.producer(), route, from, to, payload);
    }

    /** The same from 0, with payloads of one repeated byte. */
    public void fillCompressed(String route, int count, int payloadBytes, String codec) {
        Map<String, Object> config = kafka.clientSettings();
        config.put("compression.type", codec);
        try (var producer = new KafkaProducer<>(config, new ByteArraySerializer(), new ByteArraySerializer())) {
            fill(producer, route, 0, count, "x".repeat(payloadBytes));
        }
    }

    private void fill(Producer<byte[], byte[]> producer, String route, int from, int to, String payload) {
        if (!kafka.exists(topic(route))) {
            try {
                kafka.createTopic(topic(route), 1, Map.of());
            } catch (TopicExistsException byTheBridge) {
                await().until(() -> kafka.exists(topic(route)));
            }
        }
        numbers(from, to).stream()
                .map(id -> producer.send(TestKafka.record(topic(route), 0, id, payload)))
                .toList()
                .forEach(TestKafka::get);
    }

    public void closeClients() {
        clients.forEach(LineClient::close);
        clients.clear();
    }

    public void closeBridges() {
        closeClients();
        List<Bridge> closing = List.copyOf(bridges);
        bridges.clear();
        closing.forEach(Bridge::close);
        closing.forEach(bridge -> assertThat(bridge.failure()).isNotDone());
    }

    @Override
    public void close() {
        try {
            closeBridges();
        } finally {
            if (engine != null) {
                engine.close();
            }
        }
    }
}

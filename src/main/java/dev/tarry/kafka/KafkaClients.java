package dev.tarry.kafka;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.loop.Causes;
import dev.tarry.topics.StartupException;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.apache.kafka.clients.CommonClientConfigs;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.consumer.CloseOptions;
import org.apache.kafka.clients.consumer.Consumer;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerConfig;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.jspecify.annotations.Nullable;

/**
 * Settings for the plain Kafka clients, whose keys and values are bytes. As in Kafka Streams, {@code kafka.producer.x}, {@code
 * kafka.consumer.x} and {@code kafka.admin.x} win over {@code kafka.x}. The maps returned may be changed.
 */
public final class KafkaClients {
    private static final List<String> SCOPES =
            List.of("producer.", "consumer.", "admin.", "main.consumer.", "restore.consumer.", "global.consumer.");

    private KafkaClients() {}

    /** @throws StartupException if Kafka's client refuses the settings */
    public static Admin admin(Settings settings, String role) {
        return admin(settings, role, Map.of());
    }

    static Admin admin(Settings settings, String role, Map<String, Object> defaults) {
        Map<String, Object> config = config(settings, role, "admin.");
        defaults.forEach(config::putIfAbsent);
        try {
            return ClockStepSafeClient.of(Admin.class, () -> Admin.create(config), Admin::close);
        } catch (KafkaException e) {
            throw new StartupException(
                    "Cannot make a Kafka client for " + config.get(CommonClientConfigs.BOOTSTRAP_SERVERS_CONFIG) + ": "
                            + Causes.rootMessage(e)
                            + ". Check kafka.bootstrap.servers and the other kafka.* settings.",
                    e);
        }
    }

    /** For a producer that lasts, and makes no transactions. */
    public static Producer<byte[], byte[]> producer(Map<String, Object> config) {
        return ClockStepSafeClient.<Producer<byte[], byte[]>>of(
                Producer.class, () -> new KafkaProducer<>(config), Producer::close);
    }

    /** Idempotent, with {@code acks=all}, and with room for any record that Tarry writes. */
    public static Map<String, Object> producerConfig(Settings settings, String role) {
        Map<String, Object> config = config(settings, role, "producer.");
        int largest = largestRecordBytes(settings);
        config.put(ProducerConfig.KEY_SERIALIZER_CLASS_CONFIG, ByteArraySerializer.class);
        config.put(ProducerConfig.VALUE_SERIALIZER_CLASS_CONFIG, ByteArraySerializer.class);
        config.put(ProducerConfig.ACKS_CONFIG, "all");
        config.put(ProducerConfig.ENABLE_IDEMPOTENCE_CONFIG, true);
        config.remove(ProducerConfig.TRANSACTIONAL_ID_CONFIG);
        config.putIfAbsent(ProducerConfig.MAX_REQUEST_SIZE_CONFIG, largest);
        config.putIfAbsent(ProducerConfig.BUFFER_MEMORY_CONFIG, Math.max(32L << 20, 2L * largest));
        return config;
    }

    /** Reads only what is committed, commits nothing by itself, creates no topic, and is in no group until given one. */
    public static Map<String, Object> consumerConfig(Settings settings, String role) {
        Map<String, Object> config = config(settings, role, "consumer.");
        config.put(ConsumerConfig.KEY_DESERIALIZER_CLASS_CONFIG, ByteArrayDeserializer.class);
        config.put(ConsumerConfig.VALUE_DESERIALIZER_CLASS_CONFIG, ByteArrayDeserializer.class);
        config.put(ConsumerConfig.ISOLATION_LEVEL_CONFIG, "read_committed");
        config.put(ConsumerConfig.ENABLE_AUTO_COMMIT_CONFIG, false);
        config.put(ConsumerConfig.ALLOW_AUTO_CREATE_TOPICS_CONFIG, false);
        config.put(ConsumerConfig.AUTO_OFFSET_RESET_CONFIG, "earliest");
        // Static membership is the engine's: a second consumer with its id would fence it.
        config.remove(ConsumerConfig.GROUP_INSTANCE_ID_CONFIG);
        config.remove(ConsumerConfig.GROUP_ID_CONFIG);
        // A consumer does not start with a session shorter than its heartbeat interval, which is 3 s by default.
        if (config.containsKey(ConsumerConfig.SESSION_TIMEOUT_MS_CONFIG)) {
            config.putIfAbsent(ConsumerConfig.HEARTBEAT_INTERVAL_MS_CONFIG, 250);
        }
        return config;
    }

    /**
     * The size that Tarry's own topics and producers allow: an accepted record however it is wrapped, as base64 in a
     * dead letter or with the framing of very many headers.
     */
    public static int largestRecordBytes(Settings settings) {
        return (int) Math.min(2L * settings.limits().recordBytes() + (1 << 20), 1 << 30);
    }

    /** What one poll of a bridge's or an adapter's {@link BoundedConsumer} may unpack: 1/32 of the heap, 4 to 32 MiB. */
    public static long pollBytes() {
        return Math.max(4L << 20, Math.min(Runtime.getRuntime().maxMemory() / 32, 32L << 20));
    }

    /** In order. */
    public static List<TopicPartition> partitionsOf(String topic, int count) {
        return IntStream.range(0, count)
                .mapToObj(number -> new TopicPartition(topic, number))
                .toList();
    }

    /** Waits for nothing that is under way, and works on an interrupted thread too. */
    public static void closeNow(@Nullable Consumer<?, ?> consumer) {
        if (consumer != null) {
            withoutInterrupt(() -> consumer.close(CloseOptions.timeout(Duration.ZERO)));
        }
    }

    public static void closeNow(@Nullable Producer<?, ?> producer) {
        if (producer != null) {
            withoutInterrupt(() -> producer.close(Duration.ZERO));
        }
    }

    /** An interrupt would make closing throw, and leave the client open. */
    private static void withoutInterrupt(Runnable close) {
        boolean interrupted = Thread.interrupted();
        close.run();
        if (interrupted) {
            Thread.currentThread().interrupt();
        }
    }

    private static Map<String, Object> config(Settings settings, String role, String scope) {
        Map<String, Object> config = new HashMap<>();
        settings.kafka().forEach((key, value) -> {
            if (key.startsWith(scope)) {
                config.put(key.substring(scope.length()), value);
            } else if (SCOPES.stream().noneMatch(key::startsWith)) {
                config.putIfAbsent(key, value);
            }
        });
        Object client = config.getOrDefault(CommonClientConfigs.CLIENT_ID_CONFIG, settings.get(SettingKeys.NAME));
        config.put(CommonClientConfigs.CLIENT_ID_CONFIG, client + "-" + role);
        config.putIfAbsent(CommonClientConfigs.ENABLE_METRICS_PUSH_CONFIG, false);
        // Several clients in one process may share a role, and their JMX names would clash.
        config.putIfAbsent(CommonClientConfigs.METRIC_REPORTER_CLASSES_CONFIG, "");
        return config;
    }
}

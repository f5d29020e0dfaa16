package dev.tarry.engine;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.setup.Installation;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Properties;
import java.util.UUID;
import java.util.stream.Stream;
import org.apache.kafka.common.config.ConfigDef;
import org.apache.kafka.streams.StreamsConfig;

/** Kafka Streams' settings: the user's {@code kafka.*}, over Tarry's defaults, under what the guarantees need. */
final class StreamsSettings {
    private static final String CONSUMER = StreamsConfig.CONSUMER_PREFIX;
    private static final String PRODUCER = StreamsConfig.PRODUCER_PREFIX;
    private static final String MEMBER = "group.instance.id";
    private static final String TRANSACTION_TIMEOUT = "transaction.timeout.ms";
    private static final String THREADS = StreamsConfig.NUM_STREAM_THREADS_CONFIG;
    private static final int MAX_THREADS = 4;
    private static final long MAX_BUFFER_BYTES = 64L << 20;

    private final Properties properties = new Properties();
    private final boolean namedByUser;

    StreamsSettings(Settings settings, Installation installation) {
        properties.putAll(settings.kafka());
        namedByUser = isSet(CONSUMER, MEMBER);
        Path dataDir = settings.get(SettingKeys.DATA_DIR);
        properties.put(StreamsConfig.APPLICATION_ID_CONFIG, installation.names().name());
        properties.put(StreamsConfig.APPLICATION_SERVER_CONFIG, settings.advertised());
        properties.put(StreamsConfig.STATE_DIR_CONFIG, dataDir.resolve("state").toString());
        properties.put(StreamsConfig.REPLICATION_FACTOR_CONFIG, installation.replicationFactor());
        properties.put(StreamsConfig.PROCESSING_GUARANTEE_CONFIG, StreamsConfig.EXACTLY_ONCE_V2);
        properties.put(StreamsConfig.TRANSACTIONAL_STATE_STORES_CONFIG, true);

        int halfTheCores = Math.max(1, Runtime.getRuntime().availableProcessors() / 2);
        byDefault("", THREADS, Math.min(installation.partitions(), Math.min(MAX_THREADS, halfTheCores)));
        byDefault("", "num.standby.replicas", 1);
        byDefault("", "max.warmup.replicas", installation.partitions());
        byDefault("", "probing.rebalance.interval.ms", 60_000);
        // Only a backstop: the engine asks for its own commits.
        byDefault("", "commit.interval.ms", 2_000);
        // Positions decide the order of commands, so a task need not wait to merge its two topics by time.
        byDefault("", "max.task.idle.ms", -1);
        // Streams sees each RecordBatchHeader as one record.
        byDefault("", "buffered.records.per.partition", 20);
        byDefault("", "statestore.uncommitted.max.bytes", 32L << 20);
        byDefault("", "statestore.cache.max.bytes", 0);
        byDefault("", "task.timeout.ms", Long.MAX_VALUE / 2);
        byDefault("", "log.summary.interval.ms", -1);
        byDefault("", "enable.metrics.push", false);
        byDefault("", "metric.reporters", "");

        if (!namedByUser) {
            properties.put(CONSUMER + MEMBER, memberId(dataDir));
        }
        // The least that a broker allows by default (group.min.session.timeout.ms).
        byDefault(CONSUMER, "session.timeout.ms", 6_000);
        byDefault(CONSUMER, "heartbeat.interval.ms", 250);
        byDefault(CONSUMER, "max.poll.interval.ms", 60_000);
        byDefault(CONSUMER, "max.poll.records", 2_000);
        byDefault(CONSUMER, "fetch.max.bytes", 16 << 20);
        byDefault(CONSUMER, "receive.buffer.bytes", -1);

        int largest = KafkaClients.largestRecordBytes(settings);
        byDefault(PRODUCER, TRANSACTION_TIMEOUT, 10_000);
        // A write that cannot be made pauses every route until it fails, so it must fail soon.
        byDefault(PRODUCER, "max.block.ms", 8_000);
        if (!isSet(PRODUCER, "request.timeout.ms") && !isSet(PRODUCER, "linger.ms")) {
            byDefault(PRODUCER, "delivery.timeout.ms", 8_000);
            byDefault(PRODUCER, "request.timeout.ms", 5_000);
        }
        // A commit sends everything at once, so no delivery waits for this.
        byDefault(PRODUCER, "linger.ms", 100);
        byDefault(PRODUCER, "send.buffer.bytes", -1);
        byDefault(PRODUCER, "batch.size", 256 << 10);
        byDefault(PRODUCER, "retry.backoff.ms", 2);
        byDefault(PRODUCER, "retry.backoff.max.ms", 200);
        byDefault(PRODUCER, "max.request.size", largest);
        byDefault(PRODUCER, "buffer.memory", Math.max(bufferBytesEach(), 2L * largest));
    }

    Properties properties() {
        return properties;
    }

    int threads() {
        return (Integer) ConfigDef.parseType(THREADS, properties.get(THREADS), ConfigDef.Type.INT);
    }

    long transactionTimeoutMs() {
        Object value = properties.getOrDefault(PRODUCER + TRANSACTION_TIMEOUT, properties.get(TRANSACTION_TIMEOUT));
        return Long.parseLong(String.valueOf(value).strip());
    }

    /** An instance that the user has named is expected back, so it keeps its partitions when it stops. */
    boolean leavesGroupOnClose() {
        return !namedByUser;
    }

    /** Each thread's producer keeps every buffer that it has used, and a few hundred routes use them all. */
    private long bufferBytesEach() {

        return Math.min(MAX_BUFFER_BYTES, Runtime.getRuntime().maxMemory() / 8 / Math.max(1, threads()));
    }

    private void byDefault(String scope, String key, Object value) {
        if (!isSet(scope, key)) {
            properties.put(scope + key, value);
        }
    }

    private boolean isSet(String scope, String key) {
        return Stream.of("", scope, "main." + scope).anyMatch(prefix -> properties.containsKey(prefix + key));
    }

    /** A lasting name lets an instance that was killed take its place again without waiting for a timeout. */
    private static String memberId(Path dataDir) {
        Path file = dataDir.resolve("member-id");
        try {
            String kept = Files.exists(file) ? new String(Files.readAllBytes(file), US_ASCII).strip() : "";
            if (kept.matches("[0-9a-f-]{36}")) {
                return kept;
            }
            String id = UUID.randomUUID().toString();
            Files.createDirectories(dataDir);
            Files.writeString(file, id);
            return id;
        } catch (IOException e) {
            throw new StartupException(
                    "Cannot write to the data folder " + dataDir + " (" + e + "). Check data.dir.", e);
        }
    }
}

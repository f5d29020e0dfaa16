package dev.tarry.testing;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.engine.EngineLifecycle;
import dev.tarry.engine.TestClock;
import dev.tarry.kafka.CloseStack;
import dev.tarry.kafka.KafkaLibraryCheck;
import dev.tarry.schedule.Route;
import dev.tarry.standalone.EmbeddedBroker;
import dev.tarry.topics.StartupException;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.utils.Utils;

/**
 * A real Kafka broker and engine in this JVM, in a temporary folder and on a free loopback port. Time stands still
 * until the test moves it.
 *
 * <pre>{@code
 * try (TestTarry tarry = TestTarry.start()) {
 *     new Shop(tarry.bootstrapServers()).placeOrder("order-42");
 *     tarry.advance(Duration.ofMinutes(30));
 *     assertEquals(1, tarry.deliveries("payment-timeout").size());
 * }
 * }</pre>
 *
 * <p>Each method first waits until the engine has applied all that the broker has acknowledged and has fired all that
 * is due, so a test needs no sleep, and an empty list means that nothing is coming. One that has waited for 30 seconds
 * throws {@link IllegalStateException}.
 */
public final class TestTarry implements AutoCloseable {
    static final Duration TIMEOUT = Duration.ofSeconds(30);

    /** Deliveries bear the test's time, which the broker must neither refuse nor take for expired. */
    private static final Map<String, String> BROKER = Map.of(
            "log.message.timestamp.after.max.ms", Long.toString(Long.MAX_VALUE),
            "log.retention.check.interval.ms",
                    Long.toString(Duration.ofDays(365).toMillis()),
            "log.initial.task.delay.ms", Long.toString(Duration.ofDays(365).toMillis()));

    private final CloseStack resources;
    private final TestClock clock;
    private final EmbeddedBroker broker;
    private final EngineLifecycle engine;
    private final IdleWaiter idle;
    private final CommittedRecordsReader topics;

    private TestTarry(Instant now, Settings given, CloseStack resources) {
        this.resources = resources;
        resources.onClose(QuietLogs.start());
        clock = TestClock.at(now);
        Path folder = temporaryFolder(resources);
        broker = resources.add(EmbeddedBroker.start(folder.resolve("broker"), 0, BROKER));
        Settings settings = given.withDefault(SettingKeys.PARTITIONS, "1")
                .withDefault(SettingKeys.TOPICS_ALLOWED, "*")
                .with(SettingKeys.DATA_DIR, folder.toString())
                .with("kafka.bootstrap.servers", broker.bootstrapServers());
        engine = resources.add(EngineLifecycle.start(settings, new SimpleMeterRegistry(), clock));
        topics = resources.add(new CommittedRecordsReader(settings));
        idle = new IdleWaiter(engine, clock);
        if (!engine.awaitReady(TIMEOUT)) {
            throw new StartupException(
                    "The engine did not start: " + engine.health().detail());
        }
    }

    /** Starts with the clock at the real time. It takes a few seconds, so tests may want to share one. */
    public static TestTarry start() {
        return start(Instant.now(), Map.of());
    }

    /**
     * Starts with the clock at {@code now}.
     *
     * @param settings as for a server. The defaults here are one partition and all topics allowed; the brokers and
     *     {@code data.dir} are always this instance's own
     */
    public static TestTarry start(Instant now, Map<String, String> settings) {
        KafkaLibraryCheck.requireSupported();
        return CloseStack.start(resources -> new TestTarry(now, Settings.of(settings), resources));
    }

    /** The {@code bootstrap.servers} for the code under test. */
    public String bootstrapServers() {
        return broker.bootstrapServers();
    }

    /** The engine's clock, for code under test that works out times of its own. */
    public Clock clock() {
        return clock;
    }

    /**
     * Moves the clock in one step, and returns once all that fell due is on its topic. To a repetition, a step over
     * several occurrences is an outage, and its {@code missed} rule applies.
     *
     * @throws IllegalArgumentException if {@code by} is negative
     */
    public synchronized void advance(Duration by) {
        idle.awaitInput();
        idle.awaitFiring();
        clock.advance(by);
        idle.awaitFiring();
    }

    /** All deliveries so far on a route, or on a topic given as {@code topic:name}; in order within each partition. */
    public List<ConsumerRecord<byte[], byte[]>> deliveries(String route) {
        return read(engine.installation().names().topicOf(new Route(route)));
    }

    /** All dead letters so far. Their header {@code tarry-error-message} says what was wrong. */
    public List<ConsumerRecord<byte[], byte[]>> deadLetters() {
        return read(engine.installation().names().deadLetters());
    }

    /** Stops the engine and the broker, and deletes their folder. */
    @Override
    public synchronized void close() {
        resources.close();
    }

    private synchronized List<ConsumerRecord<byte[], byte[]>> read(String topic) {
        idle.awaitInput();
        idle.awaitFiring();
        return topics.read(topic);
    }

    private static Path temporaryFolder(CloseStack resources) {
        try {
            Path folder = Files.createTempDirectory("tarry-");
            resources.onClose(() -> Utils.closeQuietly(() -> Utils.delete(folder.toFile()), "the temporary folder"));
            return folder;
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}

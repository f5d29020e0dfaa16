package dev.tarry.guarantees;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.engine.EngineLifecycle;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.setup.Installation;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.awaitility.core.ConditionFactory;

/** One installation of two partitions, its engines in this JVM, their clock, and a user's traffic. */
final class EngineFixture implements AutoCloseable {
    static final RequestKind CANCEL = new RequestKind.Cancel(true);
    static final RequestKind NOW = new RequestKind.After(0);
    static final Duration HOUR = Duration.ofHours(1);

    /** A thread that replaces a dead one waits for that one's session to end. */
    static final Map<String, String> SHORT_SESSION = Map.of("kafka.session.timeout.ms", "2000");

    final TestKafka kafka;
    final Map<String, String> settings;
    final TopicNames names;
    final RecordingClient client;
    final SteppedClock clock = new SteppedClock();
    private final List<Instance> instances = new ArrayList<>();

    record Instance(EngineLifecycle engine, MeterRegistry metrics, Settings settings) {
        /** A counter, summed over its tags. */
        double count(String name) {
            return metrics.get(name).counters().stream()
                    .mapToDouble(Counter::count)
                    .sum();
        }

        double gauge(String name) {
            return metrics.get(name).gauge().value();
        }

        void awaitPending(int count) {
            soon().until(() -> gauge("tarry.schedules.pending"), pending -> pending == count);
        }

        Path state() {
            return settings.get(SettingKeys.DATA_DIR).resolve("state");
        }

        void stop() {
            engine.close();
        }
    }

    EngineFixture(String... routes) {
        this(TestKafka.shared(), Map.of(), routes);
    }

    EngineFixture(TestKafka kafka, Map<String, String> overrides, String... routes) {
        this.kafka = kafka;
        settings = kafka.settingsMap(overrides);
        settings.putIfAbsent("topics.allowed", "*");
        names = Installation.prepare(Settings.of(settings)).names();
        client = new RecordingClient(kafka, names.name(), 2, List.of(routes));
    }

    static ConditionFactory soon() {
        return await().dontCatchUncaughtExceptions()
                .atMost(TestKafka.WAIT)
                .pollDelay(Duration.ZERO)
                .pollInterval(Duration.ofMillis(20));
    }

    /** A new instance, with an empty data folder. */
    Instance start(String... keysAndValues) {
        return awaitReady(launch(keysAndValues));
    }

    /** As {@link #start}, without waiting until it is ready. */
    Instance launch(String... keysAndValues) {
        Settings own = Settings.of(settings)
                .with("data.dir", Scratch.folder("engine").toString())
                .with("http.bind", "127.0.0.1:" + Scratch.port());
        for (int i = 0; i < keysAndValues.length; i += 2) {
            own = own.with(keysAndValues[i], keysAndValues[i + 1]);
        }
        return launch(own);
    }

    /** The same instance again, with whatever is in its data folder. */
    Instance restart(Instance old) {
        old.stop();
        return awaitReady(launch(old.settings()));
    }

    /** Moves the engines' clock against the broker's and the consumer's. */
    void stepClock(Duration step) {
        client.history.clocksDiffer();
        clock.step(step);
    }

    RequestKind in(Duration delay) {
        return new RequestKind.At(clock.millis() + delay.toMillis());
    }

    String topicOf(String route) {
        return names.topicOf(new Route(route));
    }

    /** Schedules for next month, outside the history, all at home in one partition. */
    void fill(int partition, int count) {
        for (int i = 0; i < count; i++) {
            String id = client.idAt(partition);
            kafka.producer()
                    .send(TestKafka.record(
                            names.schedules(), partition, id, id, "tarry-route", "far", "tarry-delay", "30d"));
        }
        client.flush();
    }

    /** Waits for all that is due by the engines' clock, and then as {@link Verdict#assertAllHold}. */
    Verdict assertGuaranteesHold(Guarantee... tested) {
        return client.assertGuaranteesHold(clock.millis(), tested);
    }

    List<Integer> arrivedSerials() {
        return client.history.arrivals().stream().map(Arrival::serial).toList();
    }

    @Override
    public void close() {
        instances.forEach(Instance::stop);
        client.close();
    }

    private Instance launch(Settings own) {
        MeterRegistry metrics = new SimpleMeterRegistry();
        Instance instance = new Instance(EngineLifecycle.start(own, metrics, clock), metrics, own);
        instances.add(instance);
        return instance;
    }

    private static Instance awaitReady(Instance instance) {
        assertThat(instance.engine().awaitReady(TestKafka.WAIT))
                .as(() -> instance.engine().health().detail())
                .isTrue();
        return instance;
    }
}

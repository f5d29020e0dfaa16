package dev.tarry.delay;

import dev.tarry.clock.ClockSkewGate;
import dev.tarry.config.DelayPair;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.kafka.CloseStack;
import dev.tarry.kafka.HedgedAdmin;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.loop.Causes;
import dev.tarry.loop.Supervisor;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.TopicNames;
import io.micrometer.core.instrument.MeterRegistry;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Predicate;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.common.KafkaException;
import org.jspecify.annotations.Nullable;

/** The delay pairs of one engine. With none set, it has no thread and no Kafka client. */
public final class DelayTopics implements AutoCloseable {

    private final CloseStack resources;
    private final List<PairRunner> runners = new ArrayList<>();

    private @Nullable HedgedAdmin statusAdmin;

    private DelayTopics(
            Settings settings, MeterRegistry meters, ClockSkewGate clock, Supervisor supervisor, CloseStack resources) {
        this.resources = resources;
        List<DelayPair> pairs = settings.get(SettingKeys.DELAY_TOPICS);
        if (pairs.isEmpty()) {
            return;
        }
        long startedAtMs = clock.nowMs();
        HedgedAdmin admin = resources.add(new HedgedAdmin(settings, "delay"));
        statusAdmin = admin;
        Admin watching = KafkaClients.admin(settings, "delay-watch");
        resources.onClose(() -> watching.close(Duration.ZERO));
        TopicNames names = new TopicNames(settings.get(SettingKeys.NAME));
        // A pair has four buffers, so together the pairs take up to an eighth of the heap.
        long bufferBytes =
                Math.max(256 << 10, Math.min(Runtime.getRuntime().maxMemory() / 32 / pairs.size(), 32 << 20));
        for (DelayPair pair : pairs) {
            PairConfig config = new PairConfig(
                    pair, settings, names.delayGroup(pair), bufferBytes, clock, startedAtMs, sourceId(admin, pair));
            runners.add(
                    new PairRunner(config, admin, watching, resources.add(new PairMetrics(meters, pair)), supervisor));
        }
        resources.onClose(this::stopRunners);
        runners.forEach(runner -> runner.loop.start());
    }

    /** For pairs that have passed {@link dev.tarry.topics.setup.DelayAndAdapterTopicsCheck}. */
    public static DelayTopics start(
            Settings settings, MeterRegistry meters, ClockSkewGate clock, Supervisor supervisor) {
        return CloseStack.start(resources -> new DelayTopics(settings, meters, clock, supervisor, resources));
    }

    /** Asks Kafka, and blocks. */
    public List<PairStatus> status(Predicate<DelayPair> which) {
        return runners.stream()
                .filter(runner -> which.test(runner.config.pair()))
                .map(runner -> PairStatus.lookUp(Objects.requireNonNull(statusAdmin), runner.config, runner.metrics))
                .toList();
    }

    /** Commits what is under way, and stops. */
    @Override
    public void close() {
        resources.close();
    }

    /** Returns the source's topic id, or null if it does not exist yet. */
    private static @Nullable String sourceId(HedgedAdmin admin, DelayPair pair) {
        try {
            return PairTopics.describe(admin, pair.source()).topicId().toString();
        } catch (PairUnavailableException e) {
            // Its thread reports this. If the topic is only hidden by an ACL, its history must not be delivered later.
            return e.isMissingTopic ? null : PairConfig.UNKNOWN_ID;
        } catch (KafkaException e) {
            throw new StartupException(
                    "Cannot describe the topic " + pair.source() + " of delay.topics: " + Causes.rootMessage(e) + ".",
                    e);
        }
    }

    private void stopRunners() {
        runners.forEach(runner -> runner.loop.requestStop());
        runners.forEach(runner -> runner.loop.close());
    }
}

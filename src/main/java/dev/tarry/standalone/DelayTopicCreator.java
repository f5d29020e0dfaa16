package dev.tarry.standalone;

import dev.tarry.config.DelayPair;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.kafka.KafkaErrors;
import dev.tarry.loop.Causes;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.TopicNames;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.config.TopicConfig;

/** Creates the topics of {@code delay.topics} on the embedded broker, where nobody could have done so before it started. */
public final class DelayTopicCreator {
    private DelayTopicCreator() {}

    /** Leaves alone those that exist, and Tarry's own, which the engine then refuses. */
    public static void createMissing(Settings settings) {
        List<DelayPair> pairs = settings.get(SettingKeys.DELAY_TOPICS);
        if (pairs.isEmpty()) {
            return;
        }
        long retentionMs = pairs.stream().mapToLong(DelayPair::delayMs).max().orElseThrow()
                + settings.get(SettingKeys.ROUTE_RETENTION).toMillis();
        TopicNames names = new TopicNames(settings.get(SettingKeys.NAME));
        try (Admin admin = KafkaClients.admin(settings, "delay-setup")) {
            Set<String> existing = KafkaErrors.await(admin.listTopics().names());
            List<NewTopic> missing = pairs.stream()
                    .flatMap(pair -> Stream.of(pair.source(), pair.target()))
                    .distinct()
                    .filter(topic -> !existing.contains(topic) && !names.isOwn(topic) && !topic.startsWith("__"))
                    .map(topic -> new NewTopic(topic, 1, (short) 1)
                            .configs(Map.of(TopicConfig.RETENTION_MS_CONFIG, Long.toString(retentionMs))))
                    .toList();
            KafkaErrors.await(admin.createTopics(missing).all());
        } catch (KafkaException e) {
            throw new StartupException("Cannot create the topics of delay.topics: " + Causes.rootMessage(e) + ".", e);
        }
    }
}

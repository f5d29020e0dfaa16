package dev.tarry.standby;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.setup.NewTopicSettings;
import java.util.HashMap;
import java.util.Map;
import java.util.stream.Stream;

/** Which of the source's topics a follower copies besides the changelog, and to where. */
final class CopiedTopics {
    final TopicNames names;

    private final Settings settings;
    private final Map<String, String> staged = new HashMap<>();

    CopiedTopics(Settings settings) {
        this.settings = settings;
        names = new TopicNames(settings.get(SettingKeys.NAME));
        staged.put(names.schedules(), names.standby() + ".schedules");
        staged.put(names.internal(), names.standby() + ".internal");
        settings.inputs().forEach(input -> staged.put(input.topic(), names.standby() + ".input." + input.topic()));
    }

    boolean includes(String topic) {
        return isStaged(topic)
                || names.isOfRoute(topic)
                || topic.equals(names.controls())
                || topic.equals(names.deadLetters());
    }

    /** All but those of routes. */
    Stream<String> named() {
        return Stream.concat(staged.keySet().stream(), Stream.of(names.controls(), names.deadLetters()));
    }

    /** Whether its records are commands, which are kept aside until a promotion. */
    boolean isStaged(String topic) {
        return staged.containsKey(topic);
    }

    /** Whether senders write to it. A round does not wait for their open transactions. */
    boolean isInput(String topic) {
        return isStaged(topic) && !topic.equals(names.internal());
    }

    String targetOf(String topic) {
        return staged.getOrDefault(topic, topic);
    }

    NewTopicSettings settingsOf(String topic, int partitions) {
        if (isStaged(topic)) {
            return NewTopicSettings.stagedInput(settings, targetOf(topic), partitions);
        } else if (topic.equals(names.controls())) {
            return NewTopicSettings.controls(topic);
        }
        return names.isOfRoute(topic)
                ? NewTopicSettings.route(settings, topic, partitions)
                : NewTopicSettings.deadLetters(settings, topic);
    }
}

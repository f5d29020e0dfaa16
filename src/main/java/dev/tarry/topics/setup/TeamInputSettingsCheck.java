package dev.tarry.topics.setup;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.config.TeamInput;
import dev.tarry.topics.TopicNames;
import java.util.stream.Stream;
import org.apache.kafka.common.internals.Topic;
import org.jspecify.annotations.Nullable;

/** Refuses an input topic that has another job already. Tarry would write to it, or read it twice. */
record TeamInputSettingsCheck(Settings settings, ClusterFindings findings) {
    /** Returns whether it found nothing. */
    boolean run() {
        boolean passed = true;
        for (TeamInput input : settings.inputs()) {
            String job = otherJobOf(input.topic());
            if (job != null) {
                findings.problem(
                        "settings",
                        input.key(SettingKeys.INPUT_TOPIC) + " names " + input.topic() + ", which is " + job
                                + ". Name another topic.");
                passed = false;
            }
        }
        return passed;
    }

    private @Nullable String otherJobOf(String topic) {
        if (new TopicNames(settings.get(SettingKeys.NAME)).isOwn(topic) || Topic.isInternal(topic)) {
            return "one of Tarry's or Kafka's own topics";
        } else if (settings.get(SettingKeys.DELAY_TOPICS).stream()
                .anyMatch(pair -> pair.target().equals(topic))) {
            return "also a target in delay.topics";
        }
        return Stream.of(SettingKeys.INPUT_ETF1_TOPICS, SettingKeys.INPUT_SKY_TOPICS)
                .filter(setting -> settings.get(setting).contains(topic))
                .map(setting -> "also in " + setting)
                .findFirst()
                .orElse(null);
    }
}

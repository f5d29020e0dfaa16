package dev.tarry.topics.setup;

import dev.tarry.config.DelayPair;
import dev.tarry.config.Setting;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.kafka.Retention;
import dev.tarry.schedule.text.Durations;
import dev.tarry.topics.TopicNames;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.apache.kafka.common.acl.AclOperation;
import org.apache.kafka.common.config.TopicConfig;
import org.apache.kafka.common.internals.Topic;
import org.jspecify.annotations.Nullable;

/** Checks the user's own topics that the settings name: those of delay pairs, and other schedulers' topics. */
public final class DelayAndAdapterTopicsCheck {
    private static final String SUBJECT = "topics";

    private final Settings settings;
    private final TopicAdmin cluster;
    private final ClusterFindings findings;
    private final TopicNames names;
    private final List<DelayPair> pairs;

    DelayAndAdapterTopicsCheck(Settings settings, TopicAdmin cluster, ClusterFindings findings) {
        this.settings = settings;
        this.cluster = cluster;
        this.findings = findings;
        names = new TopicNames(settings.get(SettingKeys.NAME));
        pairs = settings.get(SettingKeys.DELAY_TOPICS);
    }

    /**
     * Why retention would remove a pair's records before they are due, or null.
     *
     * @param source the source topic's settings; empty if they are not known
     */
    public static @Nullable String whyRetentionIsTooShort(DelayPair pair, DescribedTopicConfig source) {
        long retentionMs = source.retentionMs(TopicConfig.RETENTION_MS_CONFIG, Retention.UNLIMITED_MS);
        return source.deletes() && retentionMs < pair.delayMs()
                ? "The topic " + pair.source() + " keeps records for " + Durations.format(retentionMs)
                        + ", but delay.topics has them wait there for " + Durations.format(pair.delayMs())
                        + ". Raise its retention.ms, or shorten the delay."
                : null;
    }

    /** Finds what stops a start. */
    void run() {
        pairTopics()
                .filter(this::isReserved)
                .forEach(topic -> findings.problem(
                        "settings",
                        "delay.topics names " + topic
                                + ", which is one of Tarry's or Kafka's own topics. Name topics of your own."));
        Map<String, DescribedTopic> sources = describe(pairs.stream().map(DelayPair::source));
        for (DelayPair pair : pairs) {
            DescribedTopic source = sources.get(pair.source());
            String tooShort = source == null ? null : whyRetentionIsTooShort(pair, source.settings());
            if (tooShort != null) {
                findings.problem(SUBJECT, tooShort);
            }
        }
        if (settings.get(SettingKeys.CANCEL_NEEDS_ROUTE) && inputs().findAny().isPresent()) {
            findings.problem(
                    "settings",
                    "cancel.needs.route would refuse every cancel from input.etf1.topics and input.sky.topics, whose"
                            + " formats name no route. Set it once those topics are no longer read.");
        }
        refuseOwn(SettingKeys.INPUT_ETF1_TOPICS);
        refuseOwn(SettingKeys.INPUT_SKY_TOPICS);
        settings.get(SettingKeys.INPUT_ETF1_TOPICS).stream()
                .filter(settings.get(SettingKeys.INPUT_SKY_TOPICS)::contains)
                .forEach(topic -> findings.problem(
                        "settings",
                        "The topic " + topic + " is in both input.etf1.topics and input.sky.topics. Keep it in one."));
    }

    /** Finds what a running engine would report and wait for. */
    void advise() {
        Map<String, DescribedTopic> found = describe(Stream.concat(pairTopics(), inputs()));
        for (DelayPair pair : pairs) {
            String waits = "the delay pair " + pair + " will wait";
            boolean readable = isUsable(found, pair.source(), AclOperation.READ, waits);
            boolean writable = isUsable(found, pair.target(), AclOperation.WRITE, waits);
            DescribedTopic source = found.get(pair.source());
            if (source != null && source.settings().compacts()) {
                findings.warning(
                        SUBJECT,
                        pair.source() + " is compacted, so a record that is replaced while it waits may never reach "
                                + pair.target() + "; set its min.compaction.lag.ms above the delay");
            } else if (readable && writable) {
                findings.ok(SUBJECT, "the topics of the delay pair " + pair + " exist, and Tarry may use them");
            }
        }
        inputs().forEach(topic -> isUsable(found, topic, AclOperation.READ, "its schedules will not be read"));
    }

    private boolean isUsable(Map<String, DescribedTopic> found, String name, AclOperation needed, String consequence) {
        DescribedTopic topic = found.get(name);
        if (topic != null && !topic.forbids(needed)) {
            return true;
        } else if (topic != null) {
            findings.warning(
                    "permissions",
                    name + " needs " + (needed == AclOperation.READ ? "Read" : "Write") + ", so " + consequence);
        } else if (!isReserved(name)) {
            findings.warning(SUBJECT, name + " does not exist, or Tarry may not see it, so " + consequence);
        }
        return false;
    }

    private void refuseOwn(Setting<List<String>> setting) {
        settings.get(setting).stream()
                .filter(names::isOwn)
                .forEach(topic -> findings.problem(
                        "settings",
                        setting + " names " + topic
                                + ", which is one of Tarry's own topics. Name the other scheduler's topic."));
    }

    private Map<String, DescribedTopic> describe(Stream<String> topics) {
        List<String> wanted =
                topics.distinct().filter(topic -> !isReserved(topic)).toList();
        return wanted.isEmpty() ? Map.of() : cluster.findPermitted(wanted);
    }

    private Stream<String> pairTopics() {
        return pairs.stream()
                .flatMap(pair -> Stream.of(pair.source(), pair.target()))
                .distinct();
    }

    private Stream<String> inputs() {
        return Stream.concat(
                        settings.get(SettingKeys.INPUT_ETF1_TOPICS).stream(),
                        settings.get(SettingKeys.INPUT_SKY_TOPICS).stream())
                .distinct();
    }

    private boolean isReserved(String topic) {
        return names.isOwn(topic) || Topic.isInternal(topic);
    }
}

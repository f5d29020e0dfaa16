package dev.tarry.topics.setup;

import dev.tarry.config.Settings;
import dev.tarry.kafka.Retention;
import dev.tarry.topics.TopicNames;
import java.util.List;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.config.TopicConfig;
import org.jspecify.annotations.Nullable;

/** Creates the topics of route controls, history and replays when they are first needed, through {@link OnDemandAdmin}. */
public final class OptionalTopics {
    private final Settings settings;
    private final Installation installation;
    private final TopicNames names;
    private final OnDemandAdmin admin;

    public OptionalTopics(Settings settings, Installation installation, OnDemandAdmin admin) {
        this.settings = settings;
        this.installation = installation;
        names = installation.names();
        this.admin = admin;
    }

    /** Returns the topic's id. */
    public Uuid ensureControls() {
        return admin.ensure(NewTopicSettings.controls(names.controls()))
                .description()
                .topicId();
    }

    public Uuid ensureRateClaims() {
        DescribedTopic topic = admin.ensure(NewTopicSettings.rateClaims(names.rateClaims()));
        if (!topic.settings().stampsAppendTime()) {
            admin.set(topic.name(), TopicConfig.MESSAGE_TIMESTAMP_TYPE_CONFIG, NewTopicSettings.LOG_APPEND_TIME);
        }
        return topic.description().topicId();
    }

    public void ensureReplays() {
        admin.ensure(NewTopicSettings.replays(settings, names.replays()));
    }

    /** Returns the topic's retention, which may differ if the topic was there already. Kafka's -1 becomes the longest. */
    public long ensureEvents(long retentionMs) {
        return admin.ensure(NewTopicSettings.events(names.events(), installation.partitions(), retentionMs))
                .settings()
                .retentionMs(TopicConfig.RETENTION_MS_CONFIG, Retention.UNLIMITED_MS);
    }

    public void setEventRetention(long retentionMs) {
        admin.set(names.events(), TopicConfig.RETENTION_MS_CONFIG, Long.toString(retentionMs));
        // A hosted cluster may refuse this one, and then only gives disk back later.
        admin.setIfAllowed(
                names.events(),
                TopicConfig.SEGMENT_MS_CONFIG,
                Long.toString(NewTopicSettings.eventSegmentMs(retentionMs)));
    }

    /** Null if it does not exist, or Tarry may not describe it. */
    public @Nullable TopicDescription describe(String topic) {
        return admin.describe(List.of(topic)).get(topic);
    }
}

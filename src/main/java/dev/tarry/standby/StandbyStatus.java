package dev.tarry.standby;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.kafka.RecordFinder;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.setup.OnDemandAdmin;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/**
 * Whether an installation is a standby copy, and how old that is. It is one record of the standby topic.
 *
 * @param copiedAtMs the copy has all that the source had acknowledged by then; 0 during the first copy
 * @param changelogAtMs when it last had all of the changelog that could be read, or else began to read it
 * @param isWhole false while its changelog may end within one of the source's transactions
 * @param internalTopicId of the topic that {@code lastPromoted} is about
 * @param lastPromoted for each of its partitions, the offset of the last command that the promotion wrote, or -1
 */
public record StandbyStatus(
        Phase phase,
        String sourceChangelogId,
        long copiedAtMs,
        long changelogAtMs,
        boolean isWhole,
        String internalTopicId,
        List<Long> lastPromoted) {
    static final String KEY = "status";

    /** In their order. */
    public enum Phase {
        FOLLOWING,
        FENCED,
        PREPARED,
        PROMOTED
    }

    static StandbyStatus following(String sourceChangelogId) {
        return new StandbyStatus(Phase.FOLLOWING, sourceChangelogId, 0, 0, false, "", List.of());
    }

    /** Null unless a follower has written to this installation. It blocks. */
    public static @Nullable StandbyStatus find(Settings settings, RecordFinder finder) {
        TopicPartition partition = new TopicPartition(new TopicNames(settings.get(SettingKeys.NAME)).standby(), 0);
        if (finder.partitionsOf(partition.topic()) == 0) {
            return null;
        }
        byte[] key = KEY.getBytes(StandardCharsets.UTF_8);
        return finder.ranges(List.of(partition)).stream()
                .map(range -> finder.last(range, record -> Arrays.equals(record.key(), key)))
                .filter(Objects::nonNull)
                .map(record -> read(StandbyState.parse(record.value())))
                .findFirst()
                .orElse(null);
    }

    /** Returns the status of a copy that has been promoted, or null if this never was one. */
    public static @Nullable StandbyStatus requireNoStandby(Settings settings, RecordFinder finder) {
        StandbyStatus status = find(settings, finder);
        if (status != null && status.phase != Phase.PROMOTED) {
            throw new StartupException(
                    status.phase == Phase.FOLLOWING
                            ? "This installation is a standby copy, which 'tarry follow' keeps. To run Tarry here, run 'tarry promote' first: see docs/failover.md."
                            : "The promotion of this standby copy has not finished. Wait for 'tarry promote', or run it again.");
        }
        return status;
    }

    /** The same, with no consumer where there is no standby topic. */
    public static @Nullable StandbyStatus requireNoStandby(Settings settings, OnDemandAdmin admin) {
        if (admin.describe(List.of(new TopicNames(settings.get(SettingKeys.NAME)).standby()))
                .isEmpty()) {
            return null;
        }
        try (RecordFinder finder = new RecordFinder(settings, "standby")) {
            return requireNoStandby(settings, finder);
        }
    }

    StandbyStatus copied(long atMs, long withChangelogAtMs, boolean whole) {
        return new StandbyStatus(
                phase, sourceChangelogId, atMs, withChangelogAtMs, whole, internalTopicId, lastPromoted);
    }

    StandbyStatus in(Phase next) {
        return new StandbyStatus(
                next, sourceChangelogId, copiedAtMs, changelogAtMs, isWhole, internalTopicId, lastPromoted);
    }

    StandbyStatus prepared(String topicId, List<Long> lastOffsets) {
        return new StandbyStatus(
                Phase.PREPARED, sourceChangelogId, copiedAtMs, changelogAtMs, isWhole, topicId, lastOffsets);
    }

    static StandbyStatus read(JsonNode json) {
        List<Long> offsets = new ArrayList<>();
        json.path("last_promoted").forEach(offset -> offsets.add(offset.asLong()));
        return new StandbyStatus(
                Phase.valueOf(json.required("phase").asText().toUpperCase(Locale.ROOT)),
                json.path("source_changelog_id").asText(),
                json.path("copied_at").asLong(),
                json.path("changelog_at").asLong(),
                json.path("whole").asBoolean(),
                json.path("internal_topic_id").asText(),
                offsets);
    }

    void writeTo(ObjectNode json) {
        json.put("phase", phase.name().toLowerCase(Locale.ROOT))
                .put("source_changelog_id", sourceChangelogId)
                .put("copied_at", copiedAtMs)
                .put("changelog_at", changelogAtMs)
                .put("whole", isWhole)
                .put("internal_topic_id", internalTopicId);
        lastPromoted.forEach(json.putArray("last_promoted")::add);
    }
}

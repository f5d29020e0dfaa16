package dev.tarry.engine;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.error.Refusal;
import dev.tarry.format.InternalCommand;
import dev.tarry.format.InternalCommandCodec;
import dev.tarry.format.LaterFormatException;
import dev.tarry.kafka.HedgedAdmin;
import dev.tarry.kafka.RecordFinder;
import dev.tarry.kafka.RecordFinder.Range;
import dev.tarry.loop.Causes;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.text.Times;
import dev.tarry.standby.StandbyStatus;
import dev.tarry.store.SavedOffsetsFinder;
import dev.tarry.store.entry.Entry;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.TopicNames;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.OffsetAndTimestamp;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.errors.UnsupportedVersionException;
import org.jspecify.annotations.Nullable;

/**
 * Refuses topics that a mirror has copied, before Streams starts and so before any partition fires.
 *
 * <p>A task reads the input or the internal topic from its beginning if the topic's id is not the one in its saved
 * offsets. That is right for a topic that was deleted and created again. In a copy it would apply every retained command
 * a second time. topology-docs/formats.md has the rules that tell the two apart.
 *
 * <p>On an ordinary start it reads the last few records of one changelog partition, and nothing else.
 *
 * @hidden for Tarry's own commands
 */
public final class MirroredTopicsCheck {
    private static final byte[] PING = InternalCommandCodec.encode(new InternalCommand.Ping());

    private final Settings settings;
    private final TopicNames names;
    private final Map<String, Uuid> topicIds;
    private final RecordFinder finder;
    private @Nullable Boolean enginesHaveRunHere;

    /**
     * A task's saved offsets, and where they were found.
     *
     * @param writtenAtMs the timestamp of their changelog record
     */
    private record Saved(Range changelog, long writtenAtMs, Entry.SavedOffsets offsets) {}

    private MirroredTopicsCheck(Settings settings, Map<String, Uuid> topicIds, RecordFinder finder) {
        this.settings = settings;
        this.topicIds = topicIds;
        this.finder = finder;
        names = new TopicNames(settings.get(SettingKeys.NAME));
    }

    /**
     * It only reads.
     *
     * @param topicIds by name, of the changelog, and of the input and internal topics if they exist
     * @throws StartupException if an engine would apply copied commands again, or Kafka does not let it find out
     */
    public static void require(Settings settings, Map<String, Uuid> topicIds, int partitions) {
        try (RecordFinder finder = new RecordFinder(settings, "saved-offsets")) {
            StandbyStatus.requireNoStandby(settings, finder);
            new MirroredTopicsCheck(settings, topicIds, finder).run(partitions);
        } catch (KafkaException e) {
            throw new StartupException(
                    "Cannot read the saved offsets in Tarry's changelog: " + Causes.rootMessage(e) + ". Check that"
                            + " its partitions have leaders, and that Tarry has the permissions in docs/kafka-cluster.md.",
                    e);
        }
    }

    private void run(int partitions) {
        List<TopicPartition> all = IntStream.range(0, partitions)
                .mapToObj(partition -> new TopicPartition(names.changelog(), partition))
                .toList();
        // One partition that is offline must not keep the engine from serving the others.
        List<TopicPartition> online = all.stream().filter(finder::hasLeader).toList();
        List<String> copies = new ArrayList<>();
        for (Range changelog : finder.ranges(online.isEmpty() ? all : online)) {
            Saved saved = savedIn(changelog);
            if (saved == null) {
                continue;
            }
            Entry.SavedOffsets offsets = saved.offsets();
            if (isCurrent(names.schedules(), offsets.inputTopicId())
                    && isCurrent(names.internal(), offsets.internalTopicId())
                    && copies.isEmpty()) {
                // An engine has passed this check on these very topics.
                return;
            }
            addIfCopy(copies, saved, names.schedules(), offsets.input(), offsets.inputTopicId());
            addIfCopy(copies, saved, names.internal(), offsets.internal(), offsets.internalTopicId());
        }
        if (!copies.isEmpty()) {
            throw new StartupException("Tarry's topics look like copies, as a mirror makes on another cluster: the"
                    + " offsets that are saved in " + names.changelog() + " are from other topics than the ones here."
                    + " An engine would apply old commands a second time, and what has fired would fire again. Nothing"
                    + " has fired here, and nothing is lost. If kafka.bootstrap.servers is right, stop the mirror,"
                    + " remove the commands that were already applied with kafka-delete-records.sh, and start again."
                    + " See \"Moving to another cluster\" in docs/operating.md. The original topics had been applied"
                    + " up to: " + String.join(", ", copies) + ".");
        }
    }

    private @Nullable Saved savedIn(Range changelog) {
        ConsumerRecord<byte[], byte[]> record = SavedOffsetsFinder.lastRecord(finder, changelog);
        if (record == null || record.value() == null) {
            return null;
        }
        try {
            return new Saved(changelog, record.timestamp(), SavedOffsetsFinder.read(record));
        } catch (LaterFormatException | Refusal unreadable) {
            // The task meets the same record when it restores, and reports it.
            return null;
        }
    }

    private void addIfCopy(List<String> copies, Saved saved, String topic, CommandPosition applied, String savedId) {
        if (applied.offset() < 0 || !topicIds.containsKey(topic) || isCurrent(topic, savedId)) {
            return;
        }
        TopicPartition partition =
                new TopicPartition(topic, saved.changelog().partition().partition());
        boolean sameCluster = isCurrent(names.schedules(), saved.offsets().inputTopicId())
                || isCurrent(names.internal(), saved.offsets().internalTopicId());
        boolean copied = sameCluster
                ? !savedId.isEmpty() && holdsLastApplied(partition, applied)
                : mayHoldApplied(partition, applied, savedId, saved);
        if (copied) {
            copies.add(partition + " offset " + applied.offset() + " at " + Times.format(applied.appendedAtMs()) + " ("
                    + applied.appendedAtMs() + ")");
        }
    }

    /** A new topic may keep its senders' timestamps until an engine corrects that, so an old timestamp proves nothing. */
    private boolean holdsLastApplied(TopicPartition partition, CommandPosition applied) {
        OffsetAndTimestamp found = finder.firstSince(partition, applied.appendedAtMs());
        return found != null && isNotAfter(applied, found.offset(), found.timestamp());
    }

    private boolean mayHoldApplied(TopicPartition partition, CommandPosition applied, String savedId, Saved saved) {
        for (Range range : finder.ranges(List.of(partition))) {
            ConsumerRecord<byte[], byte[]> first = finder.first(range, record -> !Arrays.equals(record.value(), PING));
            if (first == null) {
                return false;
            } else if (savedId.isEmpty() && holdsLastApplied(partition, applied)) {
                // Release 0.1 saved no topic ids, so this is also how its own topics look.
                return !endsWithTransaction(saved.changelog());
            } else if (isNotAfter(applied, first.offset(), first.timestamp())) {
                return true;
            } else if (range.start() == 0) {
                // Either both topics are new, or the mirror gave every record a new timestamp.
                return first.timestamp() < saved.writtenAtMs()
                        || !endsWithTransaction(saved.changelog())
                        || !enginesHaveRunHere();
            }
        }
        return false;
    }

    private static boolean isNotAfter(CommandPosition applied, long offset, long timestamp) {
        return timestamp < applied.appendedAtMs()
                || (timestamp == applied.appendedAtMs() && offset <= applied.offset());
    }

    /** Engines write only in transactions, and the marker that ends one takes an offset that no record has. */
    private boolean endsWithTransaction(Range changelog) {
        return finder.first(new Range(changelog.partition(), changelog.end() - 1, changelog.end()), any -> true)
                == null;
    }

    /** No mirror copies transactional ids. Brokers forget one that has not been used for a week. */
    private boolean enginesHaveRunHere() {
        if (enginesHaveRunHere == null) {
            Pattern ofAnEngine = Pattern.compile(Pattern.quote(names.name()) + "-\\p{XDigit}{8}-[-\\p{XDigit}]+");
            try (HedgedAdmin admin = new HedgedAdmin(settings, "saved-offsets")) {
                enginesHaveRunHere = admin
                        .call(
                                "list transactions",
                                client -> client.listTransactions().all())
                        .stream()
                        .anyMatch(listed ->
                                ofAnEngine.matcher(listed.transactionalId()).matches());
            } catch (UnsupportedVersionException e) {
                enginesHaveRunHere = false;
            }
        }
        return enginesHaveRunHere;
    }

    private boolean isCurrent(String topic, String savedId) {
        return topicIds.getOrDefault(topic, Uuid.ZERO_UUID).toString().equals(savedId);
    }
}

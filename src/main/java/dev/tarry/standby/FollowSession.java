package dev.tarry.standby;

import dev.tarry.config.Settings;
import dev.tarry.copier.TransactionalWriter;
import dev.tarry.kafka.BoundedConsumer;
import dev.tarry.kafka.CloseStack;
import dev.tarry.kafka.HedgedAdmin;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.kafka.RecordFinder;
import dev.tarry.kafka.TopicWatcher;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.store.SavedOffsetsFinder;
import dev.tarry.store.entry.Entry;
import dev.tarry.topics.TopicNames;
import io.micrometer.core.instrument.Counter;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.function.BooleanSupplier;
import org.apache.kafka.clients.admin.DescribeTopicsOptions;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/** Copies for as long as one transactional producer lasts. After an exception it must be closed. For one thread. */
final class FollowSession implements AutoCloseable {
    static final String WRITER_ROLE = "follow";

    private static final Duration TRANSACTION_TIMEOUT = ChangelogCopier.LONGEST_WHOLE_ROUND.multipliedBy(3);
    private static final long COMMIT_OTHERS_MS = 500;
    private static final int USUAL_RECORD_BYTES = 4 << 10;
    private static final int MAX_OPEN_ROUNDS = 8;

    final OtherTopicsCopier others;

    private final CloseStack resources;
    private final TransactionalWriter writer;
    private final StandbyState state;
    private final ChangelogCopier changelog;
    private final HedgedAdmin sourceAdmin;
    private final String changelogTopic;

    /** Finished rounds whose high watermarks have not been copied, because a transaction was open. Oldest first. */
    private final Deque<Round> open = new ArrayDeque<>();

    private long lastRoundNanos;
    private @Nullable Round followed;
    private @Nullable Round current;

    private FollowSession(
            Settings settings,
            Settings source,
            CopiedTopics topics,
            Round first,
            Counter lostRecords,
            CloseStack resources) {
        this.resources = resources;
        StandbyTopics target = resources.add(new StandbyTopics(settings, topics));
        try (RecordFinder finder = new RecordFinder(settings, WRITER_ROLE)) {
            target.claim(finder);
            writer = resources.add(TransactionalWriter.open(settings, WRITER_ROLE, TRANSACTION_TIMEOUT));
            state = StandbyState.load(topics.names.standby(), finder);
        }
        if (!state.hasStatus()) {
            // Before any other topic exists, so that no engine starts on a part of the copy.
            state.setStatus(StandbyStatus.following(first.changelog().topicId().toString()));
            state.commit(writer);
        }
        StandbyTopics.requireFollowing(state.status());
        ChangelogCopier.requireSameSource(state.status(), first);
        target.prepareInstallation(first.changelog().partitions().size());
        skipAppliedInput(source, topics.names, first);
        others = new OtherTopicsCopier(settings, topics, target, consumer(source), writer, state, lostRecords);
        changelog = new ChangelogCopier(consumer(source), writer, state, first);
        sourceAdmin = resources.add(new HedgedAdmin(source, WRITER_ROLE));
        changelogTopic = topics.names.changelog();
        lastRoundNanos = System.nanoTime();
    }

    static FollowSession open(
            Settings settings, Settings source, CopiedTopics topics, Round first, Counter lostRecords) {
        return CloseStack.start(
                resources -> new FollowSession(settings, source, topics, first, lostRecords, resources));
    }

    /** As of the last commit. */
    long copiedAtMs() {
        return state.status().copiedAtMs();
    }

    /** Copies what has come, and then the changelog if a round allows it. */
    void step(Round latest, BooleanSupplier keepGoing) {
        follow(latest);
        if (current == null && latest.beganAtNanos() - lastRoundNanos > 0) {
            current = latest;
            lastRoundNanos = latest.beganAtNanos();
        }
        others.copy();
        Round round = current;
        if (round != null && hasCopied(round.otherEnds())) {
            finish(round, keepGoing);
            current = null;
        } else if (writer.ageMs() > COMMIT_OTHERS_MS) {
            commitOthers();
        }
    }

    void follow(Round latest) {
        if (followed == null || followed.beganAtNanos() != latest.beganAtNanos()) {
            ChangelogCopier.requireSameSource(state.status(), latest);
            changelog.requireSamePartitions(latest.changelog());
            others.follow(latest);
            followed = latest;
            current = current != null && current.hasTopicsIn(latest) ? current : null;
            open.removeIf(round -> !round.hasTopicsIn(latest));
        }
    }

    void finish(Round round, BooleanSupplier keepGoing) {
        // If the source is lost within the changelog's transaction, that is aborted, and must not take these with it.
        commitOthers();
        if (!changelog.copy(round, keepGoing)) {
            return;
        }
        boolean isWhole = System.nanoTime() - round.beganAtNanos() < ChangelogCopier.LONGEST_WHOLE_ROUND.toNanos();
        if (open.size() == MAX_OPEN_ROUNDS) {
            open.removeLast();
        }
        open.add(round);
        long copiedAtMs = state.status().copiedAtMs();
        while (isWhole && !open.isEmpty() && hasCopied(open.getFirst().highWatermarks())) {
            copiedAtMs = open.removeFirst().beganAtMs();
        }
        round.readerOffsets().forEach(state::setReaderOffset);
        round.positions().forEach(state::setPosition);
        state.setStatus(state.status().copied(copiedAtMs, round.beganAtMs(), isWhole));
        state.commit(writer);
    }

    @Override
    public void close() {
        resources.close();
    }

    /**
     * {@code promote} would misread commands that were forwarded or moved by a higher partition count. The latest round may be
     * from before {@code tarry grow}, so the count is asked for after the records were read.
     */
    private void commitOthers() {
        if (writer.isInTransaction()) {
            changelog.requireSamePartitions(
                    TopicWatcher.ask(sourceAdmin, List.of(changelogTopic), new DescribeTopicsOptions())
                            .require(changelogTopic));
        }
        state.commit(writer);
    }

    private boolean hasCopied(Map<TopicPartition, Long> ends) {
        return ends.entrySet().stream().allMatch(end -> state.nextOffset(end.getKey()) >= end.getValue());
    }

    /** A first copy needs no command that the changelog has by now. No round counts that began before this. */
    private void skipAppliedInput(Settings source, TopicNames names, Round first) {
        if (state.nextOffset(new TopicPartition(names.schedules(), 0)) >= 0) {
            return;
        }
        try (RecordFinder finder = new RecordFinder(source, WRITER_ROLE)) {
            for (TopicPartition partition : first.changelogEnds().keySet()) {
                Entry.SavedOffsets saved = SavedOffsetsFinder.find(finder, partition);
                startAfter(
                        new TopicPartition(names.schedules(), partition.partition()),
                        saved.inputTopicId(),
                        saved.input());
                startAfter(
                        new TopicPartition(names.internal(), partition.partition()),
                        saved.internalTopicId(),
                        saved.internal());
            }
        }
    }

    private void startAfter(TopicPartition partition, String topicId, CommandPosition applied) {
        state.setOffset(partition, new StandbyState.SourceOffset(topicId, applied.offset() + 1));
    }

    private BoundedConsumer consumer(Settings source) {
        Map<String, Object> config = KafkaClients.consumerConfig(source, WRITER_ROLE);
        config.put(ConsumerConfig.AUTO_OFFSET_RESET_CONFIG, "none");
        config.putIfAbsent(ConsumerConfig.MAX_POLL_RECORDS_CONFIG, 10_000);
        config.putIfAbsent(ConsumerConfig.RECEIVE_BUFFER_CONFIG, -1);
        // Few large fetches, which cost the source little.
        config.putIfAbsent(ConsumerConfig.FETCH_MIN_BYTES_CONFIG, 256 << 10);
        config.putIfAbsent(ConsumerConfig.FETCH_MAX_WAIT_MS_CONFIG, 50);
        BoundedConsumer consumer = new BoundedConsumer(config, KafkaClients.pollBytes(), USUAL_RECORD_BYTES);
        resources.onClose(() -> KafkaClients.closeNow(consumer));
        return consumer;
    }
}

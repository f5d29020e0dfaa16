package dev.tarry.engine.streams;

import dev.tarry.config.Settings;
import dev.tarry.kafka.HedgedAdmin;
import dev.tarry.kafka.TopicWatcher;
import dev.tarry.loop.SupervisedLoop;
import dev.tarry.loop.Supervisor;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.setup.Installation;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import org.apache.kafka.clients.admin.DescribeTopicsOptions;

/** Notices, by topic id, that the input, internal or changelog topic has been deleted, even if it is back already. */
public final class OwnTopicsMonitor implements AutoCloseable {
    private static final long CHECK_NANOS = TimeUnit.SECONDS.toNanos(1);
    private static final long RECHECK_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

    /** A broker may not have heard of a new topic yet. A deleted changelog stops the engine, so that must be certain. */
    private static final long CONFIRM_CHANGELOG_NANOS = TimeUnit.SECONDS.toNanos(3);

    private static final long CONFIRM_NANOS = TimeUnit.MILLISECONDS.toNanos(300);

    private final HedgedAdmin admin;
    private final Installation installation;
    private final Supervisor supervisor;
    private final String changelog;
    private final List<String> watched;
    private final ChangelogStatus changelogStatus;
    private final SupervisedLoop loop;
    private Consumer<Set<String>> onDeleted = topics -> {};
    private long missingSinceNanos;
    private volatile long unchangedAtNanos = System.nanoTime();

    private boolean suspect;
    private volatile boolean ended;

    public OwnTopicsMonitor(Settings settings, Installation installation, Supervisor supervisor) {
        this.installation = installation;
        this.supervisor = supervisor;
        admin = new HedgedAdmin(settings, "own-topics");
        changelog = installation.names().changelog();
        watched = List.of(installation.names().schedules(), installation.names().internal(), changelog);
        changelogStatus = new ChangelogStatus(settings, installation, supervisor);
        loop = supervisor.loop("tarry-own-topics", this::step);
    }

    /** @param listener called at most once, on the monitor's thread, with the names of the deleted topics */
    public void start(Consumer<Set<String>> listener) {
        onDeleted = listener;
        loop.start();
        changelogStatus.start();
    }

    /** Whether the topics were still the same at some moment after {@code sinceNanos}. It asks Kafka if it has to. */
    boolean awaitUnchanged(long sinceNanos, Duration wait) {
        if (unchangedAtNanos - sinceNanos > 0) {
            return true;
        }
        loop.wake();
        return await(() -> unchangedAtNanos - sinceNanos > 0, wait);
    }

    boolean awaitRecentChangelogSettings(Duration wait) {
        return await(changelogStatus::isRecent, wait);
    }

    ChangelogStatus changelog() {
        return changelogStatus;
    }

    @Override
    public void close() {
        ended = true;
        changelogStatus.close();
        loop.close();
        admin.close();
    }

    private boolean await(BooleanSupplier done, Duration wait) {
        long deadlineNanos = System.nanoTime() + wait.toNanos();
        while (!done.getAsBoolean() && System.nanoTime() - deadlineNanos < 0) {
            if (Thread.currentThread().isInterrupted()) {
                return false;
            }
            LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(1));
            if (ended) {
                return false;
            }
        }
        return done.getAsBoolean();
    }

    private long step() {
        long askedAtNanos = System.nanoTime();
        Set<String> missing = missingTopics();
        if (missing.isEmpty()) {
            suspect = false;
            unchangedAtNanos = askedAtNanos;
        } else if (!suspect) {
            suspect = true;
            missingSinceNanos = askedAtNanos;
        } else if (askedAtNanos - missingSinceNanos
                > (missing.contains(changelog) ? CONFIRM_CHANGELOG_NANOS : CONFIRM_NANOS)) {
            ended = true;
            loop.requestStop();
            onDeleted.accept(missing);
        }
        return suspect ? RECHECK_NANOS : CHECK_NANOS;
    }

    /** Throws if Kafka does not say of each topic whether it is there. */
    private Set<String> missingTopics() {
        TopicWatcher.Answer answer = TopicWatcher.ask(admin, watched, new DescribeTopicsOptions());
        Set<String> missing = new HashSet<>();
        for (String topic : watched) {
            if (answer.isMissing(topic)
                    || answer.isReplaced(topic, installation.topicId(topic).toString())) {
                missing.add(topic);
            } else if (answer.require(topic).partitions().size() > installation.partitions()
                    && topic.equals(changelog)) {
                // This engine was frozen or cut off during "tarry grow", and would look for ids in the wrong
                // partitions.
                StartupException grown = new StartupException(
                        "The topic " + changelog
                                + " has got more partitions since this engine started. Start it again once 'tarry grow' has finished.");
                ended = true;
                loop.requestStop();
                supervisor.fail(grown);
                throw grown;
            }
        }
        return missing;
    }
}

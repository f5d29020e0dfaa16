package dev.tarry.engine;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.engine.progress.KafkaProbe;
import dev.tarry.engine.progress.RestartPolicy;
import dev.tarry.engine.progress.Stall;
import dev.tarry.kafka.CloseStack;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.loop.Backoff;
import dev.tarry.loop.Causes;
import dev.tarry.loop.Job;
import dev.tarry.loop.ResourceShortage;
import dev.tarry.loop.SupervisedLoop;
import dev.tarry.topics.setup.Installation;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.common.errors.RetriableException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps a {@link StreamsSession} running. It starts a new one when the old one asks for that or has stalled, and keeps
 * trying while the disk is full, descriptors are short or Kafka is away. Meanwhile other engines take its partitions.
 *
 * <p>If the input or the internal topic was deleted, it first creates that again. If the changelog was, it stops, because
 * local state is then the last copy.
 */
final class StreamsRunner implements Job, AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(StreamsRunner.class);
    private static final long LOOK_NANOS = TimeUnit.SECONDS.toNanos(1);

    /** A session that ends sooner than this has not mended anything, so the next one waits longer. */
    private static final long SHORT_SESSION_NANOS = TimeUnit.SECONDS.toNanos(30);

    private static final int DISK_PROBE_BYTES = 1 << 20;

    private final StreamsDependencies shared;
    private final Settings settings;
    private final SupervisedLoop loop;
    private final RestartPolicy policy;
    private final Backoff betweenSessions = new Backoff(500, 10_000);
    private long startedAtNanos;
    private long startAtNanos;
    private @Nullable String lastAttemptFailure;
    private volatile StreamsSession session;

    /** Set from when a session is given up until the next has started. */
    private volatile @Nullable String restartReason;

    private volatile boolean closed;

    StreamsRunner(StreamsDependencies shared, Installation installation) {
        this.shared = shared;
        settings = shared.settings();
        loop = shared.supervisor().loop("tarry-streams", this);
        policy = new RestartPolicy(shared.supervisor().clock(), () -> KafkaProbe.fault(settings, installation));
        try {
            session = startSession(installation);
        } catch (RuntimeException e) {
            throw StreamsFailureHandler.explainStart(e, settings);
        }
        loop.start();
    }

    StreamsSession session() {
        return session;
    }

    Health health() {
        // Read before the reason, so that a session which is being closed is never taken for a stopped engine.
        String before = restartReason;
        Health health = session.health();
        String reason = before != null ? before : restartReason;
        String notLive = shared.supervisor().whyNotLive();
        String stall = policy.describeStall();
        if (notLive != null) {
            return new Health(false, false, notLive);
        } else if (closed) {
            return new Health(false, false, "stopped");
        } else if (stall != null && policy.needsProcessRestart()) {
            return new Health(
                    false, false, "restart the process, since restarting Kafka Streams has not helped; " + stall);
        } else if (reason != null) {
            return new Health(true, false, stall != null ? stall : restarting(reason));
        }
        return stall != null && health.live() && !session.hasStuckThread() ? new Health(true, false, stall) : health;
    }

    @Override
    public long step() throws IOException {
        if (shared.supervisor().failure().isDone()) {
            loop.requestStop();
            return 0;
        }
        String reason = restartReason;
        if (reason == null) {
            reason = reasonToRestart();
            if (reason == null) {
                return LOOK_NANOS;
            }
            giveUpSession(reason);
        }
        long waitNanos = startAtNanos - now();
        if (waitNanos <= 0) {
            restart(reason);
        }
        return waitNanos;
    }

    /** Stream threads keep an application that embeds the engine running, and between two sessions there are none. */
    @Override
    public boolean isDaemon() {
        return false;
    }

    @Override
    public String consequence() {
        return "Kafka Streams cannot be started again yet";
    }

    @Override
    public Duration maxBackoff() {
        return Duration.ofSeconds(2);
    }

    @Override
    public void close() {
        closed = true;
        loop.requestStop();
        synchronized (this) {
            session.close();
        }
        loop.close();
    }

    private @Nullable String reasonToRestart() {
        String asked = session.reasonToRestart();
        if (asked != null) {
            return asked;
        }
        Stall stall = session.stalls.look();
        // A new session cannot start beside a stuck thread, so restarting would only stop the other threads too.
        return policy.shouldRestart(stall) && !session.hasStuckThread()
                ? Objects.requireNonNull(stall).symptom()
                : null;
    }

    private void giveUpSession(String reason) {
        restartReason = reason;
        shared.metrics().streamsRestarts.increment();
        LOG.warn("Restarting Kafka Streams, because {}.", reason);
        for (String topic : session.deletedTopics()) {
            if (!topic.equals(session.installation.names().changelog())) {
                countAsLost(topic);
            }
        }
        if (now() - startedAtNanos > SHORT_SESSION_NANOS) {
            betweenSessions.reset();
        }
        startAtNanos = now() + TimeUnit.MILLISECONDS.toNanos(betweenSessions.nextMs());
        session.abandon();
        // A deleted topic is created first, since Streams may wait for it while it closes.
        if (session.deletedTopics().isEmpty()) {
            closeSession();
        }
    }

    private void countAsLost(String topic) {
        long lost = session.catchUp.unreadOffsets(topic);
        shared.metrics().inputLost.increment((double) lost);
        LOG.warn(
                "The topic {} was deleted, and is being created again. Pending schedules are safe. Lost with it are"
                        + " {} offsets that were unread at the last look, and whatever was written after that.",
                topic,
                lost);
    }

    private void restart(String reason) throws IOException {
        try {
            Installation installation = currentTopics();
            closeSession();
            if (!session.hasStopped()) {
                throw new IOException("the threads of the last run have not ended");
            }
            requireDiskAndNames();
            synchronized (this) {
                if (!closed) {
                    session = startSession(installation);
                    restartReason = null;
                    lastAttemptFailure = null;
                }
            }
        } catch (IOException | RuntimeException e) {
            ResourceShortage shortage = ResourceShortage.causing(e);
            if (e instanceof RuntimeException lasting
                    && shortage == null
                    && !Causes.include(e, RetriableException.class)
                    && !closed) {
                // A cause that waiting does not mend. A new process either starts, or says why not.
                closeSession();
                shared.supervisor().fail(StreamsFailureHandler.explainRestart(lasting, lastAttemptFailure, settings));
                return;
            }
            String why = ResourceShortage.explain(e);
            lastAttemptFailure = why;
            policy.shouldRestart(
                    shortage == ResourceShortage.DISK
                            ? new Stall(restarting(reason), why)
                            : new Stall(restarting(reason) + "; " + why, null));
            throw e;
        }
    }

    /** Creates a deleted input or internal topic again. */
    private Installation currentTopics() {
        Installation old = session.installation;
        Set<String> deleted = session.deletedTopics();
        if (deleted.isEmpty()) {
            return old;
        }
        String changelog = old.names().changelog();
        Installation current = deleted.contains(changelog)
                ? null
                : Installation.prepareIfChangelogExists(settings).orElse(null);
        if (current == null || !current.changelogId().equals(old.changelogId())) {
            throw StreamsFailureHandler.changelogGone("The topic " + changelog + " was deleted", settings);
        }
        return current;
    }

    /**
     * With a full disk, each new session would take partitions from the other engines only to lose them. And Kafka Streams
     * keeps its lock on the state directory for good if it cannot make its clients.
     */
    private void requireDiskAndNames() throws IOException {
        Path probe = settings.get(SettingKeys.DATA_DIR).resolve("disk-check");
        try {
            Files.write(probe, new byte[DISK_PROBE_BYTES]);
        } finally {
            Files.deleteIfExists(probe);
        }
        KafkaClients.admin(settings, "restart").close(Duration.ZERO);
    }

    private synchronized void closeSession() {
        session.close();
    }

    private StreamsSession startSession(Installation installation) {
        startedAtNanos = now();
        return CloseStack.start(resources -> {
            StreamsSession started = new StreamsSession(shared, installation, loop::wake, resources);
            started.start();
            return started;
        });
    }

    private long now() {
        return shared.supervisor().clock().nanoTime();
    }

    private static String restarting(String reason) {
        return "restarting, because " + reason;
    }
}

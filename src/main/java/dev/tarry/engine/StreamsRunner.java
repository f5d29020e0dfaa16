package dev.tarry.engine;

import dev.tarry.config.Settings;
import dev.tarry.controls.RateLimiter;
import dev.tarry.controls.RouteControls;
import dev.tarry.engine.metrics.EngineMetrics;
import dev.tarry.engine.processor.EngineClock;
import dev.tarry.loop.Supervisor;
import dev.tarry.schedule.Backoff;
import dev.tarry.topics.CloseStack;
import dev.tarry.topics.Installation;
import dev.tarry.topics.KafkaErrors;
import dev.tarry.topics.RouteDirectory;
import dev.tarry.topics.StartupException;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.apache.kafka.common.errors.RetriableException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps a {@link StreamsSession} running. If the input or the internal topic is deleted, it creates the topic again and
 * starts a new session. If the changelog is deleted, it stops, because local state is then the last copy.
 */
final class StreamsRunner implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(StreamsRunner.class);

    private final Settings settings;
    private final EngineClock clock;
    private final RouteDirectory routes;
    private final RouteControls controls;
    private final RateLimiter limiter;
    private final EngineMetrics metrics;
    private final Supervisor supervisor;
    private volatile StreamsSession session;
    private volatile @Nullable String restartReason;
    private volatile boolean closed;

    StreamsRunner(
            Settings settings,
            Installation installation,
            EngineClock clock,
            RouteDirectory routes,
            RouteControls controls,
            RateLimiter limiter,
            EngineMetrics metrics,
            Supervisor supervisor) {
        this.supervisor = supervisor;
        this.settings = settings;
        this.clock = clock;
        this.routes = routes;
        this.controls = controls;
        this.limiter = limiter;
        this.metrics = metrics;
        // A deletion that is noticed during the start must wait for it.
        synchronized (this) {
            session = startSession(installation);
        }
    }

    StreamsSession session() {
        return session;
    }

    Health health() {
        // Read before the reason, so that a session which is being closed is never taken for a stopped engine.
        String before = restartReason;
        Health health = session.health();
        String reason = before != null ? before : restartReason;
        String failed = supervisor.whyNotLive();
        if (failed != null) {
            return new Health(false, false, failed);
        }
        return reason != null && !closed ? new Health(true, false, reason) : health;
    }

    @Override
    public synchronized void close() {
        closed = true;
        session.close();
    }

    private StreamsSession startSession(Installation installation) {
        try {
            return CloseStack.start(resources -> {
                StreamsSession started = new StreamsSession(
                        settings, installation, clock, routes, controls, limiter, metrics, supervisor, resources);
                started.start(deleted -> onTopicsDeleted(started, deleted));
                return started;
            });
        } catch (RuntimeException e) {
            throw StreamsFailureHandler.explainStart(e, settings);
        }
    }

    private void onTopicsDeleted(StreamsSession old, Set<String> deleted) {
        restartReason = "restarting, because a topic was deleted: " + String.join(", ", deleted);
        try {
            Optional<Installation> current =
                    deleted.contains(old.installation.names().changelog())
                            ? Optional.empty()
                            : recreateTopics(old, deleted);
            synchronized (this) {
                old.close();
                if (closed) {
                    return;
                }
                if (current.isEmpty() || !current.get().changelogId().equals(old.installation.changelogId())) {
                    throw StreamsFailureHandler.changelogGone(
                            "The topic " + old.installation.names().changelog() + " was deleted", settings);
                }
                session = startSession(current.get());
            }
            restartReason = null;
        } catch (RuntimeException e) {
            old.close();
            supervisor.fail(e);
        }
    }

    private Optional<Installation> recreateTopics(StreamsSession old, Set<String> deleted) {
        for (String topic : deleted) {
            long lost = old.catchUp.unreadOffsets(topic);
            metrics.inputLost.increment((double) lost);
            LOG.warn(
                    "The topic {} was deleted, and is being created again. Pending schedules are safe. Lost with it are"
                            + " {} offsets that were unread at the last look, and whatever was written after that.",
                    topic,
                    lost);
        }
        Backoff backoff = new Backoff(500, 10_000);
        while (!closed) {
            try {
                return Installation.prepareIfChangelogExists(settings);
            } catch (StartupException e) {
                if (!(e.getCause() instanceof RetriableException)) {
                    throw e;
                }
                LOG.warn("Cannot create the topic yet: {}.", KafkaErrors.rootMessage(e));
                LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(backoff.nextMs()));
            }
        }
        return Optional.empty();
    }
}

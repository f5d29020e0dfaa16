package dev.tarry.controls;

import dev.tarry.error.Refusal;
import dev.tarry.loop.Backoff;
import dev.tarry.loop.SupervisedLoop;
import dev.tarry.loop.Supervisor;
import dev.tarry.topics.TopicState;
import dev.tarry.topics.routes.RouteTopics;
import dev.tarry.topics.setup.OptionalTopics;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** While any route has a history, keeps the events topic in existence, with a retention that is long enough. */
final class EventsTopicProvisioner implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(EventsTopicProvisioner.class);
    private static final long CHECK_MS = 250;

    private final OptionalTopics topics;
    private final RouteTopics routes;
    private final SupervisedLoop checker;
    private final Backoff backoff = new Backoff(CHECK_MS, 10_000);
    private volatile long retentionMs;

    private @Nullable String lastFailure;

    EventsTopicProvisioner(OptionalTopics topics, RouteTopics routes, Supervisor supervisor) {
        this.topics = topics;
        this.routes = routes;
        checker = supervisor.loop("tarry-events-topic", this::check);
    }

    /** Blocks if this is longer than before. For one thread. */
    void keepFor(long longestMs) {
        boolean longer = longestMs > retentionMs;
        retentionMs = longestMs;
        if (longer) {
            ensure();
            checker.start();
        }
    }

    @Override
    public void close() {
        checker.close();
    }

    private long check() {
        boolean broken = retentionMs > 0 && routes.eventsState() instanceof TopicState.Unavailable;
        if (broken) {
            ensure();
        } else {
            backoff.reset();
        }
        return TimeUnit.MILLISECONDS.toNanos(broken ? backoff.nextMs() : CHECK_MS);
    }

    private synchronized void ensure() {
        try {
            long wantedMs = retentionMs;
            if (topics.ensureEvents(wantedMs) < wantedMs) {
                topics.setEventRetention(wantedMs);
            }
            lastFailure = null;
        } catch (Refusal refusal) {
            if (!refusal.getMessage().equals(lastFailure)) {
                lastFailure = refusal.getMessage();
                LOG.warn("History may be incomplete: {}.", lastFailure);
            }
        }
    }
}

package dev.tarry.controls;

import dev.tarry.schedule.Backoff;
import dev.tarry.schedule.Refusal;
import dev.tarry.topics.OptionalTopics;
import dev.tarry.topics.RouteTopics;
import dev.tarry.topics.TopicState;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import org.apache.kafka.common.errors.InterruptException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** While any route has a history, keeps the events topic in existence, with a retention that is long enough. */
final class EventsTopicKeeper implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(EventsTopicKeeper.class);
    private static final long CHECK_MS = 250;

    private final OptionalTopics topics;
    private final RouteTopics routes;
    private final ExecutorService checker = Executors.newSingleThreadExecutor(task -> {
        Thread thread = new Thread(task, "tarry-events-topic");
        thread.setDaemon(true);
        return thread;
    });
    private final Backoff backoff = new Backoff(CHECK_MS, 10_000);
    private volatile long retentionMs;
    private boolean checking;
    private @Nullable String lastFailure;

    EventsTopicKeeper(OptionalTopics topics, RouteTopics routes) {
        this.topics = topics;
        this.routes = routes;
    }

    /** Blocks if this is longer than before. For one thread. */
    void keepFor(long longestMs) {
        boolean longer = longestMs > retentionMs;
        retentionMs = longestMs;
        if (longer) {
            ensure();
            if (!checking) {
                checking = true;
                checker.execute(this::checkUntilClosed);
            }
        }
    }

    @Override
    public void close() {
        checker.shutdownNow();
    }

    private void checkUntilClosed() {
        try {
            while (true) {
                boolean broken = retentionMs > 0 && routes.eventsState() instanceof TopicState.Unavailable;
                if (broken) {
                    ensure();
                } else {
                    backoff.reset();
                }
                Thread.sleep(broken ? backoff.nextMs() : CHECK_MS);
            }
        } catch (InterruptedException | InterruptException e) {
            LOG.debug("The events topic is no longer checked");
        }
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

package dev.tarry.http.schedules;

import dev.tarry.error.Refusal;
import dev.tarry.http.cluster.QueryFanOut;
import dev.tarry.http.cluster.RetryCountQuery;
import dev.tarry.http.cluster.RetryCountQuery.Counts;
import dev.tarry.http.server.ApiRequest;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Watches one id's retries and replays, so that the answer to a cancel or a firing can say what became of them. */
public final class RetryWatcher {
    private static final Duration PAUSE = Duration.ofMillis(20);

    private final QueryFanOut fanOut;

    public RetryWatcher(QueryFanOut fanOut) {
        this.fanOut = fanOut;
    }

    /** Null if its engine cannot tell. */
    @Nullable
    Counts count(Route route, ByteString id, ApiRequest caller) {
        try {
            List<Counts> found = fanOut.onPartitionOf(id, new RetryCountQuery(route, id), caller);
            return found.isEmpty() ? null : found.get(0);
        } catch (Refusal unavailable) {
            return null;
        }
    }

    /** Counts until the result is as wanted or the time is up, and returns the last. */
    @Nullable
    Counts await(Route route, ByteString id, ApiRequest caller, Duration longest, Predicate<Counts> wanted) {
        long endNanos = System.nanoTime() + longest.toNanos();
        Counts counts = count(route, id, caller);
        while (counts != null
                && !wanted.test(counts)
                && System.nanoTime() - endNanos < 0
                && !Thread.currentThread().isInterrupted()) {
            LockSupport.parkNanos(PAUSE.toNanos());
            counts = count(route, id, caller);
        }
        return counts;
    }
}

package dev.tarry.http.cluster;

import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.engine.query.RecentOutcomes;
import dev.tarry.error.Refusal;
import dev.tarry.http.server.ApiJson;
import dev.tarry.http.server.ApiRequest;
import dev.tarry.schedule.WriteOutcome;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/** Waits until an engine has committed a command that is in Kafka, for {@code ?wait=true}. */
public final class OutcomeWaiter {
    private static final long MAX_WAIT_NANOS = TimeUnit.SECONDS.toNanos(10);
    private static final long FIRST_PAUSE_MS = 4;
    private static final long MAX_PAUSE_MS = 100;

    private final QueryFanOut fanOut;

    public OutcomeWaiter(QueryFanOut fanOut) {
        this.fanOut = fanOut;
    }

    /**
     * Adds {@code outcome} to the answer, with the pending schedule's times and the id that it was stored under, and
     * returns that outcome. If it cannot be learnt in time, the answer gets a warning and the result is null.
     *
     * @param internal whether the command is in the internal topic, or in the input
     */
    public @Nullable WriteOutcome addOutcome(
            ObjectNode answer, int partition, boolean internal, long offset, ApiRequest caller) {
        RecentOutcomes.Committed committed = await(partition, new OutcomeQuery(internal, offset), caller);
        if (committed == null || committed.outcome() == null) {
            ApiJson.warn(
                    answer,
                    "Kafka has the command, but its outcome is not known: "
                            + (committed == null
                                    ? "the engines did not report it in time, and may be behind in their input. They will apply it in order"
                                    : "the engine has refused it, or no longer remembers. Look at the schedule and the dead letters"));
            return null;
        }
        answer.put("outcome", committed.outcome().text());
        if (committed.fireAtMs() == 0) {
            answer.remove("fire_at");
        } else {
            answer.put("fire_at", committed.fireAtMs());
        }
        if (committed.dueAtMs() != 0) {
            answer.put("due_at", committed.dueAtMs());
        }
        if (committed.newId() != null) {
            answer.remove("id_base64");
            answer.put("id", committed.newId().text());
        }
        return committed.outcome();
    }

    private RecentOutcomes.@Nullable Committed await(int partition, OutcomeQuery query, ApiRequest caller) {
        long endNanos = System.nanoTime() + MAX_WAIT_NANOS;
        long pauseMs = FIRST_PAUSE_MS;
        while (System.nanoTime() - endNanos < 0 && !Thread.currentThread().isInterrupted()) {
            LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(pauseMs));
            pauseMs = Math.min(MAX_PAUSE_MS, pauseMs * 3 / 2);
            try {
                List<RecentOutcomes.Committed> found = fanOut.onPartition(partition, query, caller);
                if (!found.isEmpty()) {
                    return found.get(0);
                }
            } catch (Refusal refusal) {
                if (refusal.getMessage().contains(PeerQuery.UNKNOWN_KIND)) {
                    return null;
                }
                pauseMs = MAX_PAUSE_MS;
            }
        }
        return null;
    }
}

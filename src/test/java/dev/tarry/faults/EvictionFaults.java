package dev.tarry.faults;

import static dev.tarry.faults.Deployment.TOPICS;

import dev.tarry.fixtures.ProxyRule;
import java.time.Duration;
import java.util.List;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.protocol.ApiKeys;

/**
 * Makes one request of a partition's old owner reach Kafka after the new owner has begun to restore.
 *
 * <p>With a session of 6 s: the last heartbeat passes at 0 s. At 4.8 s a request of the open transaction is held. At
 * 6 s the owner is evicted. At about 7 s another engine reads where the changelog ends, and the request is let through.
 * It is then about 2 s old, so neither the request nor its transaction has timed out.
 */
record EvictionFaults(Deployment on, ProxiedProcess owner) {
    private static final Duration BEFORE_EVICTION = Duration.ofMillis(1_200);
    private static final Duration MAX_HOLD = Duration.ofMillis(4_500);
    private static final Duration MAX_TAKEOVER = Duration.ofSeconds(30);

    /** Tasks begin to restore one after another. */
    private static final Duration FOR_OTHER_TASKS = Duration.ofMillis(200);

    Outcome evictHolding(ApiKeys type) {
        return evict(type, () -> {});
    }

    Outcome evictHoldingThenKill(ApiKeys type) {
        Outcome outcome = evict(type, owner.process()::end);
        owner.process().start().awaitReady();
        return outcome;
    }

    private Outcome evict(ApiKeys type, Runnable afterTransaction) {
        List<ProxiedProcess> others =
                on.engines().stream().filter(engine -> !engine.equals(owner)).toList();
        Uuid changelogId = on.topicId(TOPICS.changelog());
        try (Eviction eviction = new Eviction(owner)) {
            eviction.holdsHeartbeatWithin(Deployment.AIM);
            Waits.sleep(on.plan().timeouts().session().minus(Timeouts.HEARTBEAT).minus(BEFORE_EVICTION));
            Outcome outcome;
            try (HeldAborts aborts = new HeldAborts(on.engines());
                    RestoreWatch restore = new RestoreWatch(others, TOPICS.changelog());
                    ProxyRule held = owner.proxy()
                            .hold(
                                    type,
                                    request -> type != ApiKeys.PRODUCE
                                            || request.writesTo(TOPICS.changelog(), changelogId))) {
                outcome = awaitRestore(held, restore);
                eviction.releaseAndAwaitTransactionEnd(held, Deployment.AIM);
            }
            afterTransaction.run();
            // The new owner must fire from the state that it restored, before the old one can take its tasks back.
            Waits.isTrueWithin(MAX_TAKEOVER, () -> ownAllPartitions(others));
            long takenOverAtMs = System.currentTimeMillis();
            Waits.isTrueWithin(MAX_TAKEOVER, () -> on.history().latestDueMs() > takenOverAtMs);
            return outcome;
        }
    }

    private Outcome awaitRestore(ProxyRule held, RestoreWatch restore) {
        if (!held.isHitWithin(BEFORE_EVICTION) || restore.hasRebalanced()) {
            return new Outcome(false, owner.name() + " sent no such request just before its eviction");
        }
        long heldAtMs = System.currentTimeMillis();
        if (!Waits.isTrueWithin(MAX_HOLD, restore::hasBegun)) {
            return new Outcome(false, owner.name() + ", but no other engine began to restore in time");
        }
        Waits.sleep(FOR_OTHER_TASKS);
        return new Outcome(true, owner.name() + ", held for " + (System.currentTimeMillis() - heldAtMs) + " ms");
    }

    private static boolean ownAllPartitions(List<ProxiedProcess> engines) {
        return engines.stream().mapToInt(ProxiedProcess::activePartitions).sum() == Deployment.PARTITIONS;
    }
}

package dev.tarry.faults;

import static dev.tarry.faults.Deployment.TOPICS;

import dev.tarry.fixtures.KafkaProxy;
import dev.tarry.fixtures.ProxiedRequest;
import dev.tarry.fixtures.ProxyRule;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.message.EndTxnRequestData;
import org.apache.kafka.common.message.FetchResponseData;
import org.apache.kafka.common.protocol.ApiKeys;
import org.apache.kafka.common.protocol.Errors;
import org.apache.kafka.common.record.internal.MemoryRecords;

/**
 * Makes one task's restore start over during a slow rebalance, while the other tasks of its thread are working.
 *
 * <p>One engine is told that its offset in one changelog partition is out of range, each time that it fetches. The other
 * engines stop, so it gets every task. Kafka Streams wipes that one, starts again and asks for a rebalance, whose
 * JoinGroup is held. At the next failure Streams cannot commit, and aborts what the healthy tasks have written.
 *
 * <p>That failure waits until the engine, whose input is held, has stopped writing. If a record were still unsent, the
 * abort would fail it, and Streams would drop every task of its own accord.
 */
final class RestoreFaults {
    private static final int NONE = -1;

    /** So that the healthy tasks get some work done between two failures. */
    private static final Duration FETCH_DELAY = Duration.ofMillis(300);

    /** The hold ends before the session does. An evicted engine would drop all its tasks. */
    private static final Duration SESSION_LEFT = Duration.ofMillis(750);

    /** Longer than the producer lingers. */
    private static final Duration SILENCE = Duration.ofMillis(250);

    private static final Duration MAX_TAKEOVER = Duration.ofSeconds(20);
    private static final int MAX_REBALANCES = 4;

    private final Deployment on;
    private final AtomicInteger partition = new AtomicInteger(NONE);
    private final AtomicInteger failures = new AtomicInteger();

    RestoreFaults(Deployment on) {
        this.on = on;
    }

    Outcome startOverInSlowRebalance() {
        // It has a standby, so it is reading the changelog.
        ProxiedProcess target = on.engines().stream()
                .min(Comparator.comparingInt(ProxiedProcess::activePartitions))
                .orElseThrow();
        List<ManagedProcess> others = on.engines().stream()
                .filter(engine -> !engine.equals(target))
                .map(ProxiedProcess::process)
                .toList();
        KafkaProxy proxy = target.proxy();
        Uuid changelog = on.topicId(TOPICS.changelog());
        Outcome outcome;
        try (ProxyRule slow = proxy.delay(ApiKeys.FETCH, RestoreFaults::isRestore, FETCH_DELAY);
                ProxyRule failing = proxy.rewriteAnswers(ApiKeys.FETCH, FetchResponseData.class, (request, answer) -> {
                    if (isRestore(request)) {
                        failOnePartition(answer, changelog);
                    }
                })) {
            if (!Waits.isTrueWithin(Deployment.AIM, () -> failures.get() > 0)) {
                return new Outcome(false, target.name() + " was not reading the changelog");
            }
            others.forEach(other -> other.process().stop());
            outcome = holdRebalancesUntilAbort(target);
        }
        others.forEach(ManagedProcess::start);
        others.forEach(ManagedProcess::awaitReady);
        return outcome;
    }

    private Outcome holdRebalancesUntilAbort(ProxiedProcess target) {
        KafkaProxy proxy = target.proxy();
        String what = target.name() + ", partition " + partition;
        for (int rebalance = 1; rebalance <= MAX_REBALANCES; rebalance++) {
            // A commit shows that the last rebalance is over, and that some task is running.
            try (ProxyRule commits = proxy.watchAnswers(ApiKeys.END_TXN, request -> ends(request, true))) {
                if (!commits.isHitWithin(MAX_TAKEOVER)) {
                    return new Outcome(false, what + ", but its other tasks committed nothing");
                }
            }
            if (abortsInNextRebalance(proxy)) {
                return new Outcome(true, what + ", aborted during slow rebalance " + rebalance);
            }
        }
        return new Outcome(false, what + ", but no finished writes were aborted during a rebalance");
    }

    private boolean abortsInNextRebalance(KafkaProxy proxy) {
        try (ProxyRule joins = proxy.hold(ApiKeys.JOIN_GROUP, ProxiedProcess::isFromStreams);
                ProxyRule input = proxy.hold(ApiKeys.FETCH, request -> joins.hits() > 0 && !isRestore(request));
                ProxyRule restore =
                        proxy.holdAnswers(ApiKeys.FETCH, request -> joins.hits() > 0 && isRestore(request))) {
            if (!joins.isHitWithin(on.plan().timeouts().absence())) {
                return false;
            }
            long endNanos = System.nanoTime()
                    + on.plan().timeouts().session().minus(SESSION_LEFT).toNanos();
            if (!writesAndFallsSilent(proxy, endNanos)) {
                return false;
            }
            int before = failures.get();
            try (ProxyRule aborts =
                    proxy.watchAnswers(ApiKeys.END_TXN, request -> failures.get() > before && ends(request, false))) {
                restore.release();
                return aborts.isHitWithin(Duration.ofNanos(endNanos - System.nanoTime()));
            }
        }
    }

    private static boolean writesAndFallsSilent(KafkaProxy proxy, long endNanos) {
        try (ProxyRule writes = proxy.watchAnswers(
                ApiKeys.PRODUCE,
                request -> request.isTransactionalProduce() && ProxiedProcess.isFromStreams(request))) {
            while (System.nanoTime() - endNanos < 0) {
                int before = writes.hits();
                Waits.sleep(SILENCE);
                if (before > 0 && writes.hits() == before) {
                    return true;
                }
            }
            return false;
        }
    }

    /** The partition is the first that any answer names. */
    private void failOnePartition(FetchResponseData answer, Uuid changelog) {
        answer.responses().stream()
                .filter(topic -> topic.topicId().equals(changelog))
                .flatMap(topic -> topic.partitions().stream())
                .forEach(data -> {
                    partition.compareAndSet(NONE, data.partitionIndex());
                    if (data.partitionIndex() == partition.get()) {
                        data.setErrorCode(Errors.OFFSET_OUT_OF_RANGE.code()).setRecords(MemoryRecords.EMPTY);
                        failures.incrementAndGet();
                    }
                });
    }

    private static boolean isRestore(ProxiedRequest request) {
        return String.valueOf(request.clientId()).contains("restore");
    }

    private static boolean ends(ProxiedRequest request, boolean committed) {
        return ProxiedProcess.isFromStreams(request) && ((EndTxnRequestData) request.body()).committed() == committed;
    }
}

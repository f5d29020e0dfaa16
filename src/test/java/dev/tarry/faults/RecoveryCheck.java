package dev.tarry.faults;

import dev.tarry.guarantees.RecordingClient;
import dev.tarry.guarantees.Request;
import dev.tarry.guarantees.RequestKind;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Waits, while no fault is under way, until the engines are at work again, and puts each wait in the history. Deliveries
 * alone would not show that: one engine takes over from another that has stalled.
 */
final class RecoveryCheck {
    /** So that a wait that is given up is clearly over the limit. */
    private static final Duration PAST_LIMIT = Duration.ofSeconds(1);

    private static final Duration FOR_THREAD_DUMPS = Duration.ofSeconds(1);

    private final Deployment on;
    private final RecordingClient client;
    private final @Nullable DelayPairLoad delayed;
    private final Consumer<String> log;

    RecoveryCheck(Deployment on, RecordingClient client, @Nullable DelayPairLoad delayed, Consumer<String> log) {
        this.on = on;
        this.client = client;
        this.delayed = delayed;
        this.log = log;
    }

    /**
     * After a stall it restarts the engines, so that the run can still tell what was lost from what was only stuck.
     *
     * @param supervised whether an engine that has ended, or says that it is not live, is started again
     */
    void await(boolean supervised) {
        long fromMs = System.currentTimeMillis();
        Map<String, BooleanSupplier> waiting = conditions();
        Waits.isTrueWithin(on.plan().recovery().plus(PAST_LIMIT), () -> {
            for (ProxiedProcess engine : on.engines()) {
                supervise(engine.process(), supervised);
            }
            for (String what : List.copyOf(waiting.keySet())) {
                if (Waits.isTrueNow(waiting.get(what))) {
                    waiting.remove(what);
                    on.history().waited(what, fromMs, System.currentTimeMillis());
                }
            }
            return waiting.isEmpty();
        });
        if (waiting.isEmpty()) {
            log.accept(String.format("  all is at work after %,d ms", System.currentTimeMillis() - fromMs));
            return;
        }
        long gaveUpAtMs = System.currentTimeMillis();
        waiting.keySet().forEach(what -> on.history().waited(what, fromMs, gaveUpAtMs));
        log.accept("STUCK: still waiting for " + String.join("; ", waiting.keySet()) + "\n" + on.health());
        on.history().faultBegan(gaveUpAtMs);
        List<ManagedProcess> engines =
                on.engines().stream().map(ProxiedProcess::process).toList();
        engines.forEach(engine -> engine.process().dumpThreads());
        Waits.sleep(FOR_THREAD_DUMPS);
        engines.forEach(ManagedProcess::end);
        engines.forEach(ManagedProcess::start);
        engines.forEach(ManagedProcess::awaitReady);
        on.history().faultEnded(System.currentTimeMillis());
        log.accept("  the engines were restarted by hand");
    }

    private Map<String, BooleanSupplier> conditions() {
        Map<String, BooleanSupplier> conditions = new LinkedHashMap<>();
        List<Request> probes = client.sendToEach(Deployment.ROUTES.get(0), new RequestKind.After(0));
        for (Request probe : probes) {
            conditions.put("a delivery from partition " + client.home(probe.id), () -> client.hasArrived(probe));
        }
        for (ProxiedProcess engine : on.engines()) {
            conditions.put(engine.name() + " to be ready", engine.process()::isReady);
        }
        conditions.put("every engine to be in the group", on::isGroupStable);
        if (delayed != null) {
            conditions.put("the delay topic's records", delayed.hasAllSentSoFar());
        }
        return conditions;
    }

    private void supervise(ManagedProcess engine, boolean supervised) {
        if (!supervised) {
            engine.reviveIfDead();
        } else if (engine.asksForRestart()) {
            log.accept("  restarting, as a supervisor would: " + engine.health());
            engine.end();
            engine.start().awaitReady();
        }
    }
}

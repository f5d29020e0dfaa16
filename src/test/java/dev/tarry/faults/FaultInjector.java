package dev.tarry.faults;

import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;

/**
 * Inflicts a run's faults from two threads, one of them for those that run in the background. Each fault waits for
 * deliveries to resume, since one that strikes while nothing fires proves little.
 */
final class FaultInjector {
    private static final Duration MAX_RECOVERY = Duration.ofSeconds(30);

    /** A fault that misses is tried again, unless it is a common one and its kind has hit before. */
    private static final int MAX_TRIES = 6;

    private final Deployment on;
    private final RecoveryCheck recovery;
    private final Consumer<String> log;
    private final FaultTally tally = new FaultTally();
    private final AtomicInteger started = new AtomicInteger();
    private final AtomicBoolean failed = new AtomicBoolean();

    FaultInjector(Deployment on, RecoveryCheck recovery, Consumer<String> log) {
        this.recovery = recovery;
        this.on = on;
        this.log = log;
    }

    /** Ends early and exceptionally if a fault cannot be completed. */
    CompletableFuture<Void> start() {
        return CompletableFuture.allOf(start(false), start(true));
    }

    FaultTally tally() {
        return tally;
    }

    private CompletableFuture<Void> start(boolean inBackground) {
        List<Fault> faults = on.plan().faults().stream()
                .filter(fault -> fault.runsInBackground() == inBackground)
                .toList();
        Random seeds = new Random(on.plan().seed() * 31 + (inBackground ? 1 : 0));
        return CompletableFuture.runAsync(() -> inflictAll(faults, seeds), task -> {
                    Thread thread = new Thread(task, inBackground ? "background-faults" : "faults");
                    thread.setDaemon(true);
                    thread.start();
                })
                .whenComplete((done, error) -> {
                    if (error != null) {
                        failed.set(true);
                        log.accept("no more faults, because one failed: " + error.getMessage());
                    }
                });
    }

    /** Each fault gets a share of the run's length in proportion to how long it takes. */
    private void inflictAll(List<Fault> faults, Random seeds) {
        // The first schedules must have had time to fall due.
        long warmUpNanos =
                Duration.ofMillis(on.plan().timeouts().maxDelayMs / 2).toNanos();
        long startNanos = System.nanoTime() + warmUpNanos;
        double nanosPerSecond = (double) Math.max(0, on.plan().length().toNanos() - warmUpNanos)
                / faults.stream().mapToInt(fault -> fault.seconds).sum();
        int seconds = 0;
        boolean checked = true;
        for (Fault fault : faults) {
            Waits.sleepUntil(startNanos + (long) (seconds * nanosPerSecond));
            seconds += fault.seconds;
            if (failed.get()) {
                return;
            }
            Random random = new Random(seeds.nextLong());
            for (int tries = 1; tries <= MAX_TRIES; tries++) {
                if (fault.canHideStall() && !checked) {
                    recovery.await(false);
                }
                awaitRecovery(fault);
                boolean hit = fault.runsInBackground()
                        ? inflictInBackground(fault, random)
                        : inflictInForeground(fault, random);
                checked = fault.isCheckedAtOnce();
                if (hit || (!fault.isCheckedAtOnce() && tally.hits(fault) > 0)) {
                    break;
                }
            }
        }
    }

    private boolean inflictInBackground(Fault fault, Random random) {
        on.backgroundFaultLock().lock();
        try {
            return inflict(fault, random);
        } finally {
            on.backgroundFaultLock().unlock();
        }
    }

    private boolean inflictInForeground(Fault fault, Random random) {
        on.history().faultBegan(System.currentTimeMillis());
        boolean hit;
        try {
            hit = inflict(fault, random);
        } finally {
            on.history().faultEnded(System.currentTimeMillis());
        }
        if (fault.isCheckedAtOnce()) {
            recovery.await(fault.mayStopEngine());
        }
        return hit;
    }

    private void awaitRecovery(Fault next) {
        if (next.runsInBackground()) {
            on.bridge().process().reviveIfDead();
        } else {
            on.brokers().forEach(ManagedProcess::reviveIfDead);
            on.engines().forEach(engine -> engine.process().reviveIfDead());
        }
        // A delivery from before the last fault ended does not show a recovery.
        int before = on.history().arrivalCount();
        Waits.isTrueWithin(MAX_RECOVERY, () -> on.history().arrivalCount() > before);
        if (next.needsTwoEngines()) {
            // An engine that is behind holds back its deliveries, and the held transaction should contain some.
            Waits.isTrueWithin(MAX_RECOVERY, () -> on.isCaughtUp() && on.isGroupStable());
        } else {
            Waits.isTrueWithin(on.plan().timeouts().maxCatchUp(), on::isCaughtUp);
        }
    }

    /** Returns whether it hit. */
    private boolean inflict(Fault fault, Random random) {
        int number = started.incrementAndGet();
        boolean delivering = on.isDelivering();
        long startMs = System.currentTimeMillis();
        log.accept(String.format(
                "fault %d: %s, after %,d deliveries, %s",
                number,
                fault,
                on.history().arrivalCount(),
                delivering ? on.behindMs() + " ms behind" : "while none was being made"));
        Outcome outcome = fault.inflict(on, random);
        tally.add(fault, outcome.hit(), delivering);
        log.accept(String.format(
                "  fault %d %s, and took %,d ms: %s",
                number, outcome.hit() ? "hit" : "MISSED", System.currentTimeMillis() - startMs, outcome.description()));
        return outcome.hit();
    }
}

package dev.tarry.engine.processor;

import dev.tarry.clock.EngineClock;
import dev.tarry.config.SettingKeys;
import dev.tarry.engine.streams.FiringRoundResult;
import dev.tarry.store.DueQueue;
import dev.tarry.store.entry.EntryKind;
import dev.tarry.store.entry.QueuePosition;
import dev.tarry.topics.TopicState;
import dev.tarry.topics.routes.RouteTopics;
import dev.tarry.wheel.TimingWheel;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;

/**
 * Decides which of one partition's routes fires next, and how much.
 *
 * <p>Each route is a queue, and the wheel holds one deadline for each queue, so its size does not depend on how much is
 * pending. A queue that falls due gets a short turn at once. If that does not empty it, it joins the backlog, which
 * shares what is left of each round: a burst on one route costs the others at most one round.
 */
final class DueRouteSelector {
    /** A route's topic is asked about this long before it is needed, so that the answer is there. */
    private static final long WARM_UP_MS = 1_500;

    private static final long UNKNOWN_TOPIC_RETRY_MS = 2;
    private static final long UNAPPLIED_INPUT_RETRY_MS = 25;
    private static final long UNAVAILABLE_RETRY_MS = 250;
    private static final long CLOCK_RETRY_MS = 25;
    private static final int FIRST_TURN = 32;

    /**
     * Among many backlogs a turn may outlast its round. Each turn costs a read and a batch to another topic, and the
     * wait for the next is long anyway.
     */
    private static final int LONG_TURN = 512;

    private static final int FEW_BACKLOGS = 8;

    /** A route that is no later than this is worth a commit of its own while a backlog is being fired. */
    private static final long ON_TIME_MS = 100;

    /** A producer's first write to a topic waits for its metadata, and a thousand of those would outlast a transaction. */
    private static final long MAX_ROUND_NANOS = TimeUnit.MILLISECONDS.toNanos(50);

    /** When many routes fall due together, all partitions then take them in one order, and a commit spans few topics. */
    private static final Comparator<DueQueue> BY_ROUTE =
            Comparator.comparing(queue -> queue.route().key());

    private final ScheduleFirer firer;
    private final UnappliedInputCheck input;
    private final RouteTopics routes;
    private final PauseAndRateGate gate;
    private final EngineClock clock;
    private final UnwritableRouteHold routeHold;
    private final TimingWheel<DueQueue> wheel;
    private final WakeUpQueue<DueQueue> retries;
    private final Set<DueQueue> newlyDue = new LinkedHashSet<>();
    private final Set<DueQueue> backlog = new LinkedHashSet<>();
    private int firedInRound;
    private boolean servedOnTimeRoute;
    private long heldMs;
    private boolean waitsForClock;

    /** What the first backlog has left of a turn that it has begun. */
    private int turnLeft;

    DueRouteSelector(
            TaskDependencies shared,
            ScheduleFirer firer,
            UnappliedInputCheck input,
            PauseAndRateGate gate,
            LongSupplier nanoClock) {
        this.firer = firer;
        this.input = input;
        routes = shared.routes();
        this.gate = gate;
        clock = shared.clock();
        routeHold = new UnwritableRouteHold(shared.settings(), firer, input);
        wheel = new TimingWheel<>(shared.settings().get(SettingKeys.TICK_MS));
        retries = new WakeUpQueue<>(nanoClock);
    }

    /** How long there is nothing to do. */
    long idleMs(long nowMs) {
        if (waitsForClock && clock.check().isHolding()) {
            return CLOCK_RETRY_MS;
        }
        return hasBacklog() || gate.hasQueuesToUnpark()
                ? 0
                : Math.max(0, Math.min(wheel.earliestMs() - nowMs, retries.msUntilNext()));
    }

    /** How overdue the oldest schedule was that has waited for unapplied input since the last call. */
    long takeHeldMs() {
        long longestMs = heldMs;
        heldMs = 0;
        return longestMs;
    }

    /** Fires at most {@code quota} of the entries that are due. Nothing fires, expires or is skipped on a suspect clock. */
    FiringRoundResult fire(long nowMs, int quota) {
        waitsForClock = clock.check().isHolding();
        if (waitsForClock) {
            return new FiringRoundResult(0, false, false, firer.isTransactionFull());
        }
        input.beginRound(nowMs);
        List<DueQueue> due = new ArrayList<>(wheel.turn(nowMs));
        retries.drainDueTo(due);
        gate.unparkTo(due);
        due.sort(BY_ROUTE);
        newlyDue.addAll(due);
        firedInRound = 0;
        servedOnTimeRoute = false;
        long endNanos = System.nanoTime() + MAX_ROUND_NANOS;
        int left = quota;
        int keptForBacklog = backlog.isEmpty() ? 0 : quota / 4;
        while (left > keptForBacklog && !newlyDue.isEmpty() && mayGoOn(endNanos)) {
            int most = Math.min(left, FIRST_TURN);
            left -= serve(takeFirst(newlyDue), nowMs, most, most);
        }
        while (left > 0 && !backlog.isEmpty() && mayGoOn(endNanos)) {
            left -= serveBacklog(nowMs, left);
        }
        return new FiringRoundResult(firedInRound, servedOnTimeRoute, hasBacklog(), firer.isTransactionFull());
    }

    /** Told whenever a queue gets an entry that is due before all its others. */
    void onEarlierEntry(DueQueue queue) {
        if (!backlog.contains(queue) && !newlyDue.contains(queue)) {
            long nowMs = clock.clock().millis();
            if (queue.earliestMs() <= nowMs) {
                wheel.set(queue, nowMs);
            } else {
                sleep(queue, nowMs);
            }
        }
    }

    private boolean hasBacklog() {
        return !newlyDue.isEmpty() || !backlog.isEmpty();
    }

    private boolean mayGoOn(long endNanos) {
        return !firer.isTransactionFull() && System.nanoTime() - endNanos < 0;
    }

    private int serveBacklog(long nowMs, int most) {
        DueQueue queue = backlog.iterator().next();
        int turn = turnLeft > 0 ? turnLeft : backlog.size() > FEW_BACKLOGS ? LONG_TURN : most;
        int done = serve(queue, nowMs, Math.min(most, turn), turn);
        turnLeft = backlog.contains(queue) ? turn - done : 0;
        if (turnLeft == 0 && backlog.remove(queue)) {
            backlog.add(queue);
        }
        return done;
    }

    /**
     * Returns the work done, counting at least one so that every round ends.
     *
     * @param turn how many are worth reading now, which is at least {@code most}
     */
    private int serve(DueQueue queue, long nowMs, int most, int turn) {
        retries.cancel(queue);
        // Before the pause is looked at, so that the controls are at least as new as this says.
        long knownUntilMs = gate.knownUntilMs(nowMs);
        if (gate.parkIfPaused(queue)) {
            backlog.remove(queue);
            wheel.cancel(queue);
            routeHold.end(queue);
            return 1;
        }
        input.beginTurn(queue);
        long untilMs = Math.min(knownUntilMs, input.untilMs(queue));
        if (queue.earliestMs() > untilMs) {
            sleep(queue, nowMs);
            return 1;
        }
        TopicState state = routes.state(queue.route(), queue.kind() == EntryKind.RETRY);
        int done = 0;
        if (state instanceof TopicState.Ready ready) {
            routeHold.end(queue);
            boolean onTime = nowMs - queue.earliestMs() <= ON_TIME_MS;
            done = firer.deliver(queue, untilMs, most, turn, ready, gate.beginTurn(queue), nowMs);
            if (gate.retryMs() > 0) {
                servedOnTimeRoute |= done > 0;
                retryAfter(queue, gate.retryMs());
            } else if (queue.earliestMs() > untilMs || (done < most && !firer.isTransactionFull())) {
                servedOnTimeRoute |= onTime && done > 0;
                sleep(queue, nowMs);
            } else {
                requeue(queue);
            }
        } else if (state instanceof TopicState.Unavailable unavailable) {
            done = hold(queue, unavailable, nowMs, most);
        } else {
            // The answer usually takes a few milliseconds. The longer it has taken, the less often the queue asks.
            long pauseMs = UNKNOWN_TOPIC_RETRY_MS + (nowMs - queue.earliestMs()) / 100;
            retryAfter(queue, Math.min(UNAPPLIED_INPUT_RETRY_MS, pauseMs));
        }
        firedInRound += done;
        return Math.max(1, done);
    }

    private int hold(DueQueue queue, TopicState.Unavailable unavailable, long nowMs, int most) {
        int done = routeHold.deadLetterExpired(queue, unavailable, nowMs, most);
        if (done > 0 && queue.earliestMs() <= routeHold.expiredMs(unavailable, nowMs)) {
            requeue(queue);
        } else if (queue.earliestMs() > nowMs) {
            routeHold.end(queue);
            sleep(queue, nowMs);
        } else {
            retryAfter(queue, UNAVAILABLE_RETRY_MS);
        }
        return done;
    }

    private void requeue(DueQueue queue) {
        wheel.cancel(queue);
        backlog.add(queue);
    }

    /** Sets the deadline of a queue that has nothing it may fire now. */
    private void sleep(DueQueue queue, long nowMs) {
        backlog.remove(queue);
        long dueMs = queue.earliestMs();
        gate.withdraw(queue);
        if (dueMs >= QueuePosition.PAUSED_MS) {
            wheel.cancel(queue);
        } else if (dueMs <= nowMs) {
            heldMs = Math.max(heldMs, nowMs - dueMs);
            retryAfter(queue, UNAPPLIED_INPUT_RETRY_MS);
        } else if (dueMs - nowMs > WARM_UP_MS) {
            wheel.set(queue, dueMs - WARM_UP_MS);
        } else {
            routes.state(queue.route(), queue.kind() == EntryKind.RETRY);
            wheel.set(queue, dueMs);
        }
    }

    private void retryAfter(DueQueue queue, long pauseMs) {
        backlog.remove(queue);
        wheel.cancel(queue);
        retries.retryAfter(queue, pauseMs);
    }

    private static DueQueue takeFirst(Set<DueQueue> queues) {
        Iterator<DueQueue> iterator = queues.iterator();
        DueQueue first = iterator.next();
        iterator.remove();
        return first;
    }
}

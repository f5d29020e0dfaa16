package dev.tarry.engine.processor;

import dev.tarry.config.Keys;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.ErrorCode;
import dev.tarry.schedule.Firing;
import dev.tarry.schedule.Refusal;
import dev.tarry.store.DueQueue;
import dev.tarry.store.Entry;
import dev.tarry.store.Lane;
import dev.tarry.store.Ledger;
import dev.tarry.topics.RouteTopics;
import dev.tarry.topics.TopicState;
import dev.tarry.wheel.TimingWheel;
import java.util.Comparator;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Fires what is due in one partition.
 *
 * <p>Each route is a queue, and the wheel holds one deadline for each queue, so its size does not depend on how much is
 * pending. A queue that falls due gets a short turn at once. If that does not empty it, it joins the backlog, which
 * shares what is left of each round: a burst on one route costs the others at most one round.
 */
final class DeliveryDispatcher {
    /** A route's topic is asked about this long before it is needed, so that the answer is there. */
    private static final long WARM_UP_MS = 1_500;

    private static final long ASK_AGAIN_MS = 2;
    private static final long LAGGING_AGAIN_MS = 25;
    private static final long UNAVAILABLE_AGAIN_MS = 250;
    private static final int FIRST_TURN = 32;

    /**
     * Among many backlogs a turn may outlast its round. Each turn costs a read and a batch to another topic, and the
     * wait for the next is long anyway.
     */
    private static final int CROWDED_TURN = 512;

    private static final int FEW_BACKLOGS = 8;

    /** A route that is no later than this is worth a commit of its own while a backlog is being fired. */
    private static final long PUNCTUAL_MS = 100;

    /** A producer's first write to a topic waits for its metadata, and a thousand of those would outlast a transaction. */
    private static final long MAX_TURN_NANOS = TimeUnit.MILLISECONDS.toNanos(50);

    /** When many routes fall due together, all partitions then go through them abreast, and a commit spans few topics. */
    private static final Comparator<DueQueue> BY_ROUTE =
            Comparator.comparing(queue -> queue.route().key());

    /** Firing stops here until a commit, which a rebalance can put off. */
    private static final long MAX_UNCOMMITTED_BYTES = 16L << 20;

    private final Ledger ledger;
    private final CommandApplier applier;
    private final OutputForwarder output;
    private final UncommittedMetrics counts;
    private final EngineContext engine;
    private final RouteTopics routes;
    private final long holdMs;
    private final TimingWheel<DueQueue> wheel;
    private final TimingWheel<DueQueue> pauses;
    private final long startNanos = System.nanoTime();
    private final Set<DueQueue> fresh = new LinkedHashSet<>();
    private final Set<DueQueue> backlog = new LinkedHashSet<>();
    private final Map<DueQueue, Long> unavailableSinceMs = new WeakHashMap<>();
    private boolean drainedPunctual;

    /** What the first backlog has left of a turn that it has begun. */
    private int turnLeft;

    /** Whether anything has fired since a commit was last asked for. */
    private boolean uncommitted;

    DeliveryDispatcher(
            EngineContext engine,
            Ledger ledger,
            CommandApplier applier,
            OutputForwarder output,
            UncommittedMetrics counts) {
        this.engine = engine;
        this.ledger = ledger;
        this.applier = applier;
        this.output = output;
        this.counts = counts;
        this.routes = engine.routes();
        this.holdMs = engine.settings().get(Keys.ROUTE_HOLD).toMillis();
        this.wheel = new TimingWheel<>(engine.settings().get(Keys.TICK_MS));
        this.pauses = new TimingWheel<>(engine.settings().get(Keys.TICK_MS));
        ledger.watchQueues(this::becameEarlier);
    }

    /** How long there is nothing to do. */
    long idleMs(long nowMs) {
        return hasBacklog() ? 0 : Math.max(0, Math.min(wheel.earliestMs() - nowMs, pauses.earliestMs() - elapsedMs()));
    }

    boolean hasBacklog() {
        return !fresh.isEmpty() || !backlog.isEmpty();
    }

    /** Whether the last turn emptied a queue that was on time. */
    boolean servedPunctual() {
        return drainedPunctual;
    }

    boolean isFull() {
        return ledger.uncommittedBytes() >= MAX_UNCOMMITTED_BYTES;
    }

    /**
     * Fires at most {@code quota} entries that are due by {@code untilMs}. Returns whether to commit at once, which is
     * when someone is waiting: a backlog alone goes faster with the regular commits.
     */
    boolean fire(long nowMs, long untilMs, int quota) {
        Stream.concat(wheel.turn(nowMs).stream(), pauses.turn(elapsedMs()).stream())
                .sorted(BY_ROUTE)
                .forEachOrdered(fresh::add);
        drainedPunctual = false;
        long endNanos = System.nanoTime() + MAX_TURN_NANOS;
        int left = quota;
        int keptForBacklog = backlog.isEmpty() ? 0 : quota / 4;
        while (left > keptForBacklog && !fresh.isEmpty() && mayGoOn(endNanos)) {
            int most = Math.min(left, FIRST_TURN);
            left -= serve(takeFirst(fresh), nowMs, untilMs, most, most);
        }
        while (left > 0 && !backlog.isEmpty() && mayGoOn(endNanos)) {
            left -= serveBacklog(nowMs, untilMs, left);
        }
        boolean commit = drainedPunctual || isFull() || (uncommitted && !hasBacklog());
        uncommitted &= !commit;
        return commit;
    }

    private boolean mayGoOn(long endNanos) {
        return !isFull() && System.nanoTime() - endNanos < 0;
    }

    private int serveBacklog(long nowMs, long untilMs, int most) {
        DueQueue queue = backlog.iterator().next();
        int turn = turnLeft > 0 ? turnLeft : backlog.size() > FEW_BACKLOGS ? CROWDED_TURN : most;
        int done = serve(queue, nowMs, untilMs, Math.min(most, turn), turn);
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
    private int serve(DueQueue queue, long nowMs, long untilMs, int most, int turn) {
        pauses.cancel(queue);
        if (queue.earliestMs() > untilMs) {
            sleep(queue, nowMs);
            return 1;
        }
        TopicState state = routes.state(queue.route(), queue.lane() == Lane.RETRY);
        if (state instanceof TopicState.Ready ready) {
            unavailableSinceMs.remove(queue);
            boolean punctual = nowMs - queue.earliestMs() <= PUNCTUAL_MS;
            DeliveryAction action = (delivery, expireAfterMs) -> send(delivery, expireAfterMs, ready, nowMs);
            int done = drain(queue, untilMs, most, turn, action);
            if (queue.earliestMs() > untilMs) {
                drainedPunctual |= punctual && done > 0;
                sleep(queue, nowMs);
            } else {
                requeue(queue);
            }
            return Math.max(1, done);
        } else if (state instanceof TopicState.Unavailable unavailable) {
            return Math.max(1, hold(queue, unavailable, nowMs, untilMs, most));
        }
        lookAgain(queue, nowMs, ASK_AGAIN_MS);
        return 1;
    }

    /** Lets entries wait for their topic, each for the hold counted from its due time or from the start of the trouble. */
    private int hold(DueQueue queue, TopicState.Unavailable unavailable, long nowMs, long untilMs, int most) {
        boolean hopeless = unavailable.code() != ErrorCode.ROUTE_UNAVAILABLE;
        long sinceMs = unavailableSinceMs.merge(queue, nowMs, Math::min);
        int done = 0;
        long overMs = hopeless ? untilMs : Math.min(untilMs, nowMs - holdMs);
        if (hopeless || nowMs - sinceMs >= holdMs) {
            String waited = hopeless ? "" : "; it waited " + holdMs + " ms (route.hold). Replay it once that is mended";
            Refusal refusal = new Refusal(unavailable.code(), unavailable.reason() + waited);
            done = drain(queue, overMs, most, most, (delivery, expireAfterMs) -> output.giveUp(delivery, refusal));
        }
        if (done > 0 && queue.earliestMs() <= overMs) {
            requeue(queue);
        } else if (queue.earliestMs() > nowMs) {
            unavailableSinceMs.remove(queue);
            sleep(queue, nowMs);
        } else {
            lookAgain(queue, nowMs, UNAVAILABLE_AGAIN_MS);
        }
        return done;
    }

    private interface DeliveryAction {
        void apply(Delivery delivery, @Nullable Long expireAfterMs);
    }

    private int drain(DueQueue queue, long untilMs, int most, int turn, DeliveryAction action) {
        int done = 0;
        while (done < most && !isFull()) {
            Entry entry = ledger.firstDue(queue, untilMs, turn - done);
            if (entry instanceof Entry.Pending pending) {
                Firing firing = pending.schedule().fire(untilMs);
                if (firing.delivery() != null) {
                    action.apply(firing.delivery(), pending.schedule().expireAfterMs());
                }
                applier.fired(pending, firing.next());
            } else if (entry instanceof Entry.Detached detached) {
                action.apply(detached.delivery(), null);
                ledger.remove(detached);
            } else {
                break;
            }
            done++;
            uncommitted = true;
        }
        return done;
    }

    private void send(Delivery delivery, @Nullable Long expireAfterMs, TopicState.Ready topic, long nowMs) {
        long lateMs = nowMs - delivery.dueAtMs();
        if (expireAfterMs != null && lateMs > expireAfterMs) {
            output.giveUp(
                    delivery,
                    new Refusal(
                            ErrorCode.EXPIRED,
                            "it was " + lateMs + " ms late, and expires after " + expireAfterMs
                                    + " ms; replay it if it is still wanted"));
        } else if (output.deliver(delivery, topic, nowMs) && delivery.attempt() == 1) {
            counts.delivered(delivery.dueAtMs());
        }
    }

    private void becameEarlier(DueQueue queue) {
        if (!backlog.contains(queue) && !fresh.contains(queue)) {
            long nowMs = engine.clock().millis();
            if (queue.earliestMs() <= nowMs) {
                wheel.set(queue, nowMs);
            } else {
                sleep(queue, nowMs);
            }
        }
    }

    private void requeue(DueQueue queue) {
        wheel.cancel(queue);
        backlog.add(queue);
    }

    /** Sets the deadline of a queue that has nothing it may fire now. */
    private void sleep(DueQueue queue, long nowMs) {
        backlog.remove(queue);
        long dueMs = queue.earliestMs();
        if (dueMs == Long.MAX_VALUE) {
            wheel.cancel(queue);
        } else if (dueMs <= nowMs) {
            lookAgain(queue, nowMs, LAGGING_AGAIN_MS);
        } else if (dueMs - nowMs > WARM_UP_MS) {
            wheel.set(queue, dueMs - WARM_UP_MS);
        } else {
            routes.state(queue.route(), queue.lane() == Lane.RETRY);
            wheel.set(queue, dueMs);
        }
    }

    /** For what waits on a topic or on input. Those change in real time, even if the engine's clock stands still. */
    private void lookAgain(DueQueue queue, long nowMs, long pauseMs) {
        backlog.remove(queue);
        wheel.set(queue, nowMs + pauseMs);
        pauses.set(queue, elapsedMs() + pauseMs);
    }

    private long elapsedMs() {
        return TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - startNanos);
    }

    private static DueQueue takeFirst(Set<DueQueue> queues) {
        Iterator<DueQueue> iterator = queues.iterator();
        DueQueue first = iterator.next();
        iterator.remove();
        return first;
    }
}

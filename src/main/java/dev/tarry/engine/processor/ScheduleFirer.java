package dev.tarry.engine.processor;

import dev.tarry.engine.catchup.CommandEffect;
import dev.tarry.engine.streams.QuotaAwareTransaction;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.FiringResult;
import dev.tarry.schedule.Schedule;
import dev.tarry.store.DueQueue;
import dev.tarry.store.ScheduleStore;
import dev.tarry.store.entry.Entry;
import dev.tarry.topics.TopicState;
import java.util.concurrent.TimeUnit;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;

/** Fires the due entries at the head of a queue, in order, until the task's share of the transaction is used up. */
final class ScheduleFirer {
    /** Finding a contrived rule's next occurrence can take milliseconds, and a turn may have thousands of them. */
    private static final long MAX_TURN_NANOS = TimeUnit.MILLISECONDS.toNanos(50);

    private final ScheduleStore store;
    private final CommandApplier applier;
    private final RetryCanceller retries;
    private final DeliveryWriter output;
    private final UnappliedInputCheck input;
    private final QuotaAwareTransaction transaction;

    /** What firing has added to the open transaction. Input is not counted, so that it cannot starve firing. */
    private long firedBytes;

    /** Spent on the next times of repetitions since the last commit. A thread with many tasks has many turns in one. */
    private long planningNanos;

    private interface DeliveryAction {
        /**
         * Returns false if it has to wait.
         *
         * @param queuedAtMs its time in the queue
         */
        boolean apply(Delivery delivery, @Nullable Long expireAfterMs, long queuedAtMs);
    }

    ScheduleFirer(
            ScheduleStore store,
            CommandApplier applier,
            RetryCanceller retries,
            DeliveryWriter output,
            UnappliedInputCheck input,
            QuotaAwareTransaction transaction) {
        this.store = store;
        this.applier = applier;
        this.retries = retries;
        this.output = output;
        this.input = input;
        this.transaction = transaction;
    }

    boolean isTransactionFull() {
        return firedBytes >= transaction.taskShareBytes() || planningNanos >= transaction.taskShareNanos();
    }

    void afterCommit() {
        retries.afterCommit();
        firedBytes = 0;
        planningNanos = 0;
    }

    /**
     * Returns how many entries it took. It stops early at a schedule that must wait for an unapplied command or a permit.
     *
     * @param turn how many are worth reading now, which is at least {@code most}
     */
    int deliver(
            DueQueue queue,
            long untilMs,
            int most,
            int turn,
            TopicState.Ready topic,
            LongPredicate permit,
            long nowMs) {
        return drain(queue, untilMs, most, turn, true, (delivery, expireAfterMs, queuedAtMs) -> {
            if (expireAfterMs != null && nowMs - delivery.dueAtMs() > expireAfterMs) {
                output.deadLetter(delivery, expired(nowMs - delivery.dueAtMs(), expireAfterMs));
            } else if (!permit.test(queuedAtMs)) {
                return false;
            } else {
                output.deliver(delivery, topic, nowMs);
            }
            return true;
        });
    }

    /** @param untilMs not past what {@link UnappliedInputCheck#appliedUntilMs} allows */
    int deadLetter(DueQueue queue, long untilMs, int most, Refusal refusal) {
        return drain(queue, untilMs, most, most, false, (delivery, expireAfterMs, queuedAtMs) -> {
            output.deadLetter(delivery, refusal);
            return true;
        });
    }

    private int drain(DueQueue queue, long untilMs, int most, int turn, boolean lookAhead, DeliveryAction action) {
        int done = 0;
        long endNanos = System.nanoTime() + MAX_TURN_NANOS;
        boolean timeLeft = true;
        while (done < most && timeLeft && !isTransactionFull()) {
            Entry entry = store.firstDue(queue, untilMs, turn - done);
            if (entry instanceof Entry.Pending pending) {
                if (!fire(pending, lookAhead ? input.effectOn(pending) : CommandEffect.UNKNOWN, untilMs, action)) {
                    break;
                }
                timeLeft = pending.schedule().recurrence() == null || System.nanoTime() - endNanos < 0;
            } else if (entry instanceof Entry.Redelivery redelivery && finish(redelivery, action)) {
                store.remove(redelivery);
            } else {
                break;
            }
            firedBytes += store.lastDueBytes();
            done++;
        }
        return done;
    }

    /** Returns false if the retry or replay has to wait. */
    private boolean finish(Entry.Redelivery redelivery, DeliveryAction action) {
        if (retries.endIfCancelled(redelivery)) {
            return true;
        } else if (input.mayBeCancelled(redelivery)
                || !action.apply(redelivery.delivery(), null, redelivery.fireAtMs())) {
            return false;
        } else if (!redelivery.retry()) {
            retries.afterFirstAttempt(redelivery.delivery());
        }
        return true;
    }

    /** Returns false if the schedule has to wait. */
    private boolean fire(Entry.Pending pending, CommandEffect effect, long untilMs, DeliveryAction action) {
        if (effect == CommandEffect.CANCELS || effect == CommandEffect.REPLACES) {
            applier.endAhead(pending, effect == CommandEffect.CANCELS);
            return true;
        }
        long allowedMs = effect == CommandEffect.NONE ? untilMs : Math.min(untilMs, input.appliedUntilMs());
        if ((allowedMs < untilMs || pending.recent() != null) && input.windowEndMs(pending) > allowedMs) {
            return false;
        }
        FiringResult firing = nextStep(pending.schedule(), allowedMs);
        Delivery delivery = firing.delivery();
        if (delivery != null) {
            Schedule schedule = pending.schedule();
            if (!action.apply(delivery, schedule.expireAfterMs(), schedule.dueAtMs())) {
                return false;
            }
            retries.afterFirstAttempt(delivery);
        }
        applier.fired(pending, firing);
        return true;
    }

    private FiringResult nextStep(Schedule schedule, long nowMs) {
        if (schedule.recurrence() == null) {
            return schedule.fire(nowMs);
        }
        long startNanos = System.nanoTime();
        FiringResult firing = schedule.fire(nowMs);
        planningNanos += System.nanoTime() - startNanos;
        return firing;
    }

    private static Refusal expired(long lateMs, long expireAfterMs) {
        return new Refusal(
                ErrorCode.EXPIRED,
                "it was " + lateMs + " ms late, and expires after " + expireAfterMs
                        + " ms; replay it if it is still wanted");
    }
}

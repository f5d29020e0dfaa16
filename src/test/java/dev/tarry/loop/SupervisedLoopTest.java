package dev.tarry.loop;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.fixtures.CapturedLog;
import dev.tarry.topics.StartupException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import org.apache.kafka.common.errors.TimeoutException;
import org.awaitility.core.ConditionFactory;
import org.junit.jupiter.api.Test;

class SupervisedLoopTest {
    private static final Duration HOUR = Duration.ofHours(1);

    private final MovedClock clock = new MovedClock();
    private final Supervisor supervisor = new Supervisor(clock);
    private final AtomicInteger steps = new AtomicInteger();

    static ConditionFactory soon() {
        return await().pollDelay(Duration.ZERO)
                .pollInterval(Duration.ofMillis(1))
                .atMost(Duration.ofSeconds(30));
    }

    @Test
    void itPausesForAsLongAsTheStepAsksUnlessItIsWoken() {
        try (SupervisedLoop loop = start(() -> HOUR.toNanos())) {
            assertThat(clock.awaitPause()).isEqualTo(HOUR);
            clock.advance(HOUR.minusNanos(1));
            clock.awaitPause();
            assertThat(steps).hasValue(1);
            clock.advance(Duration.ofNanos(1));
            soon().until(() -> steps.get() == 2);
            loop.wake();
            soon().until(() -> steps.get() == 3);
        }
    }

    @Test
    void aWakeUpDuringAStepIsNotUsedUpByAWaitInsideIt() {
        Semaphore proceed = new Semaphore(0);
        try (SupervisedLoop loop = start(() -> {
            proceed.acquire();
            return HOUR.toNanos();
        })) {
            soon().until(proceed::hasQueuedThreads);
            loop.wake();
            proceed.release(2);
            soon().until(() -> steps.get() == 2);
        }
    }

    @Test
    void anyExceptionIsRetriedWithBackoffAndReportedUntilAStepSucceeds() {
        AtomicBoolean broken = new AtomicBoolean(true);
        try (CapturedLog log = new CapturedLog(getClass().getName());
                SupervisedLoop loop = start(() -> {
                    if (broken.get()) {
                        throw new StartupException("no such host");
                    }
                    return HOUR.toNanos();
                })) {
            List<Duration> pauses = new ArrayList<>();
            while (supervisor.describeFailing() == null) {
                loop.wake();
                pauses.add(clock.awaitPause());
                assertThat(steps).hasValue(pauses.size());
                clock.advance(pauses.get(pauses.size() - 1));
            }
            assertThat(pauses.get(0)).isLessThanOrEqualTo(Duration.ofMillis(20));
            assertThat(pauses.get(pauses.size() - 1)).isBetween(Duration.ofMillis(500), Duration.ofSeconds(1));
            assertThat(supervisor.describeFailing()).contains("tarry-test", "no such host");
            assertThat(supervisor.countFailing()).isOne();
            assertThat(supervisor.whyNotLive()).isNull();

            clock.awaitPause();
            broken.set(false);
            clock.advance(Duration.ofSeconds(1));
            soon().until(() -> log.lines().size() == 2);
            assertThat(supervisor.describeFailing()).isNull();
            assertThat(log.lines().get(0)).startsWith("WARN").contains("no such host");
            assertThat(log.lines().get(1)).contains("works again");
        }
    }

    @Test
    void aLongStepHasRecoveredOnlyOnceItHasKeptGoingAndNotAfterOneLongWait() {
        BlockingQueue<Duration> waits = new LinkedBlockingQueue<>();
        AtomicReference<SupervisedLoop> self = new AtomicReference<>();
        AtomicInteger signs = new AtomicInteger();
        try (SupervisedLoop loop = start(() -> {
            if (steps.get() == 1) {
                throw new TimeoutException("no answer");
            }
            while (true) {
                clock.advance(waits.take());
                self.get().keepGoing();
                signs.incrementAndGet();
            }
        })) {
            self.set(loop);
            clock.advance(clock.awaitPause());
            waits.add(Duration.ofSeconds(30));
            soon().until(() -> signs.get() == 1);
            assertThat(supervisor.describeFailing()).contains("no answer");

            waits.addAll(Collections.nCopies(11, Duration.ofSeconds(1)));
            soon().until(() -> signs.get() == 12);
            assertThat(supervisor.describeFailing()).isNull();
        }
    }

    @Test
    void aTimeoutIsLoggedOnlyOnceItHasLasted() {
        try (CapturedLog log = new CapturedLog(getClass().getName());
                SupervisedLoop loop = start(() -> {
                    throw new TimeoutException("no answer");
                })) {
            clock.awaitPause();
            assertThat(log.lines()).isEmpty();
            clock.advance(Duration.ofSeconds(2));
            soon().until(() -> log.lines().size() == 1);
        }
    }

    @Test
    void anErrorEndsTheLoopAndFailsItsSupervisor() {
        try (SupervisedLoop loop = start(() -> {
            throw new StackOverflowError("too deep");
        })) {
            soon().until(supervisor.failure()::isDone);
            assertThat(supervisor.whyNotLive()).contains("tarry-test", "too deep", "restart");
        }
    }

    @Test
    void anExceptionThatTheJobCannotRetryEndsTheLoop() {
        CountDownLatch finished = new CountDownLatch(1);
        supervisor
                .loop("tarry-test", new Job() {
                    @Override
                    public long step() {
                        throw new IllegalStateException("half done");
                    }

                    @Override
                    public boolean canRetry(Exception failure) {
                        return false;
                    }

                    @Override
                    public void finish() {
                        finished.countDown();
                    }
                })
                .start();
        soon().until(() -> finished.getCount() == 0);
        assertThat(supervisor.failure().join()).hasRootCauseMessage("half done");
    }

    @Test
    void aStepThatGivesNoSignOfLifeForMinutesIsStuckAndALongPauseIsNot() {
        Semaphore proceed = new Semaphore(0);
        AtomicReference<SupervisedLoop> self = new AtomicReference<>();
        AtomicInteger signs = new AtomicInteger();
        try (SupervisedLoop loop = start(() -> {
            proceed.acquire();
            self.get().keepGoing();
            signs.incrementAndGet();
            proceed.acquire();
            return HOUR.toNanos();
        })) {
            self.set(loop);
            soon().until(proceed::hasQueuedThreads);
            clock.advance(Supervisor.STUCK_AFTER.plusSeconds(1));
            assertThat(supervisor.whyNotLive()).contains("stuck for 301 s", "tarry-test");
            proceed.release();
            soon().until(() -> signs.get() == 1);
            assertThat(supervisor.whyNotLive()).isNull();
            proceed.release();
            clock.awaitPause();
            clock.advance(HOUR.dividedBy(2));
            assertThat(supervisor.whyNotLive()).isNull();
        }
    }

    @Test
    void closingInterruptsABlockedStepAndFinishesWithoutTheInterrupt() {
        Semaphore never = new Semaphore(0);
        AtomicReference<Boolean> interruptedInFinish = new AtomicReference<>();
        try (SupervisedLoop loop = supervisor
                .loop("tarry-test", new Job() {
                    @Override
                    public long step() throws InterruptedException {
                        never.acquire();
                        return 0;
                    }

                    @Override
                    public void finish() {
                        interruptedInFinish.set(Thread.currentThread().isInterrupted());
                    }
                })
                .start()) {
            soon().until(never::hasQueuedThreads);
        }
        assertThat(interruptedInFinish).hasValue(false);
        assertThat(supervisor.failure()).isNotDone();
    }

    private SupervisedLoop start(Job job) {
        return supervisor
                .loop("tarry-test", () -> {
                    steps.incrementAndGet();
                    return job.step();
                })
                .start();
    }
}

package dev.tarry.loop;

import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.errors.RetriableException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A background thread that repeats a {@link Job}'s step until it is closed.
 *
 * <ul>
 *   <li>After a step it pauses for as long as the step asked, or until {@link #wake}.
 *   <li>A step that throws an exception is logged and tried again with backoff, which a wake-up does not shorten.
 *   <li>An {@link Error}, or an exception that the job cannot retry, ends the loop and fails its {@link Supervisor}.
 * </ul>
 *
 * Any thread may call its methods.
 */
public final class SupervisedLoop implements AutoCloseable {
    private static final long FIRST_BACKOFF_MS = 20;
    private static final Duration STOP_WAIT = Duration.ofSeconds(5);

    /** A moved leader or a lost connection is not worth a line in the log until it has lasted this long. */
    private static final long QUIET_NANOS = TimeUnit.SECONDS.toNanos(2);

    private static final long LOG_NEW_CAUSE_NANOS = TimeUnit.SECONDS.toNanos(10);
    private static final long LOG_AGAIN_NANOS = TimeUnit.MINUTES.toNanos(5);

    /** A long step that has kept going for this long has got past the failure before it. */
    private static final long RECOVERED_NANOS = TimeUnit.SECONDS.toNanos(10);

    /** A longer silence may have been a wait for Kafka that timed out, so it does not count as going on. */
    private static final long MAX_SILENCE_NANOS = TimeUnit.SECONDS.toNanos(5);

    private final Supervisor supervisor;
    private final LoopClock clock;
    private final Job job;
    private final Logger log;
    private final Thread thread;
    private final AtomicBoolean started = new AtomicBoolean();
    private final Object interruptLock = new Object();
    private boolean finishing; // Guarded by interruptLock.
    private volatile boolean woken;
    private volatile boolean stopping;
    private volatile boolean inStep;
    private volatile long activeAtNanos;
    private volatile @Nullable Failure failure;

    // For the loop's own thread.
    private long goingSinceNanos;
    private long loggedAtNanos;
    private @Nullable String loggedCause;

    /** Steps that have failed in a row, with the cause of the last. */
    record Failure(long sinceNanos, String cause) {}

    SupervisedLoop(Supervisor supervisor, LoopClock clock, String name, Job job) {
        this.supervisor = supervisor;
        this.clock = clock;
        this.job = job;
        log = LoggerFactory.getLogger(job.getClass().getNestHost());
        thread = new Thread(this::run, name);
        thread.setDaemon(job.isDaemon());
    }

    /** Does nothing if it has been started before. Returns this loop. */
    public SupervisedLoop start() {
        if (!started.get() && started.compareAndSet(false, true)) {
            supervisor.add(this);
            thread.start();
        }
        return this;
    }

    /** Ends the pause. If a step is under way, another follows it at once. */
    public void wake() {
        if (!woken) {
            woken = true;
            LockSupport.unpark(thread);
        }
    }

    /** For a long step, which calls it often: shows that the step is not stuck, and says whether it may go on. */
    public boolean keepGoing() {
        long now = clock.nanoTime();
        if (now - activeAtNanos > MAX_SILENCE_NANOS) {
            goingSinceNanos = now;
        }
        activeAtNanos = now;
        if (failure != null && now - goingSinceNanos > RECOVERED_NANOS) {
            recovered();
        }
        return !stopping;
    }

    /** Why the last step failed, or null if it did not. */
    public @Nullable String lastFailure() {
        Failure last = failure;
        return last == null ? null : last.cause();
    }

    /** Lets several loops stop at the same time. {@link #close} must still be called. */
    public void requestStop() {
        stopping = true;
        LockSupport.unpark(thread);
    }

    /** Returns once the job has finished, or some seconds after it should have. */
    @Override
    public void close() {
        requestStop();
        if (Thread.currentThread().equals(thread)) {
            return;
        }
        try {
            TimeUnit.NANOSECONDS.timedJoin(thread, job.stopGrace().toNanos());
            synchronized (interruptLock) {
                if (!finishing) {
                    thread.interrupt();
                }
            }
            thread.join(STOP_WAIT.toMillis());
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    String name() {
        return thread.getName();
    }

    /** How long the current step has gone without a sign of life. */
    long nanosStuck() {
        return inStep ? clock.nanoTime() - activeAtNanos : 0;
    }

    @Nullable
    Failure failure() {
        return failure;
    }

    String describe(Failure failed) {
        String consequence = job.consequence();
        return (consequence.isEmpty() ? "A background thread keeps failing: " + name() : consequence) + ": "
                + failed.cause();
    }

    private void run() {
        try {
            if (!job.callsUserCode()) {
                TracingAgent.suppressOnThisThread();
            }
            Backoff backoff = new Backoff(FIRST_BACKOFF_MS, job.maxBackoff().toMillis());
            while (!stopping) {
                stepAndPause(backoff);
            }
        } catch (Throwable fatal) {
            supervisor.died(this, fatal);
        } finally {
            synchronized (interruptLock) {
                finishing = true;
            }
            // A Kafka client that is closed by an interrupted thread throws, and stays open.
            Thread.interrupted();
            supervisor.remove(this);
            finish();
        }
    }

    private void stepAndPause(Backoff backoff) throws Exception {
        woken = false;
        goingSinceNanos = clock.nanoTime();
        activeAtNanos = goingSinceNanos;
        inStep = true;
        try {
            long pauseNanos = job.step();
            recovered();
            pause(pauseNanos, true);
        } catch (Exception e) {
            if (stopping) {
                return;
            } else if (!job.canRetry(e)) {
                throw e;
            } else if (failure == null) {
                backoff.reset();
            }
            failed(e);
            pause(TimeUnit.MILLISECONDS.toNanos(backoff.nextMs()), false);
        }
    }

    private void pause(long nanos, boolean wakeable) {
        inStep = false;
        long untilNanos = clock.nanoTime() + nanos;
        for (long left = nanos; left > 0 && !stopping && !(wakeable && woken); left = untilNanos - clock.nanoTime()) {
            // Only stopping ends the loop, and a stray interrupt would make every park return at once.
            Thread.interrupted();
            clock.parkNanos(left);
        }
    }

    private void failed(Exception error) {
        long now = clock.nanoTime();
        Failure before = failure;
        Failure failed = new Failure(before == null ? now : before.sinceNanos(), ResourceShortage.explain(error));
        failure = failed;
        boolean worthLogging = loggedCause == null
                ? !Causes.include(error, RetriableException.class) || now - failed.sinceNanos() >= QUIET_NANOS
                : now - loggedAtNanos >= (failed.cause().equals(loggedCause) ? LOG_AGAIN_NANOS : LOG_NEW_CAUSE_NANOS);
        if (worthLogging) {
            loggedAtNanos = now;
            loggedCause = failed.cause();
            log.warn("{}. Tarry keeps trying.", describe(failed), looksLikeABug(error) ? error : null);
        } else {
            log.debug("A step of {} failed", name(), error);
        }
    }

    private void recovered() {
        if (failure != null) {
            failure = null;
            if (loggedCause != null) {
                loggedCause = null;
                log.info("The background thread {} works again.", name());
            }
        }
    }

    private void finish() {
        try {
            job.finish();
        } catch (RuntimeException e) {
            log.warn("The background thread {} did not stop cleanly.", name(), e);
        }
    }

    /** Kafka's exceptions, the disk's and Tarry's own have a message that says enough without a stack trace. */
    private static boolean looksLikeABug(Exception error) {
        return error instanceof RuntimeException
                && !error.getClass().getName().startsWith("dev.tarry.")
                && !Causes.include(error, KafkaException.class)
                && !Causes.include(error, IOException.class);
    }
}

package dev.tarry.bridge.kafka;

import dev.tarry.bridge.common.LogRateLimiter;
import dev.tarry.schedule.Backoff;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.common.KafkaException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A thread that repeats a step until it is closed. A KafkaException is retried with backoff; any other ends the bridge. */
public final class RetryingLoop implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(RetryingLoop.class);
    private static final Duration STOP_WAIT = Duration.ofSeconds(8);
    private static final long FIRST_BACKOFF_MS = 20;
    private static final long MAX_BACKOFF_MS = 1000;

    interface Job {
        /** Must return within a few seconds. */
        void step();

        /** Runs once, on the same thread, however the steps ended. */
        void finish();
    }

    private final CountDownLatch stop = new CountDownLatch(1);
    private final Thread thread;

    /** Starts the thread. */
    public RetryingLoop(String name, Job job, long pauseMs, CompletableFuture<Throwable> failure) {
        thread = new Thread(() -> run(name, job, pauseMs), name);
        thread.setDaemon(true);
        thread.setUncaughtExceptionHandler((dead, cause) -> {
            failure.complete(cause);
            LOG.error("The thread {} has died", name, cause);
        });
        thread.start();
    }

    @Override
    public void close() {
        stop.countDown();
        try {
            thread.join(STOP_WAIT.toMillis());
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    private void run(String name, Job job, long pauseMs) {
        LogRateLimiter warnings = new LogRateLimiter();
        Backoff backoff = new Backoff(FIRST_BACKOFF_MS, MAX_BACKOFF_MS);
        long backoffMs = 0;
        try {
            while (!stop.await(pauseMs + backoffMs, TimeUnit.MILLISECONDS)) {
                try {
                    job.step();
                    backoff.reset();
                    backoffMs = 0;
                } catch (KafkaException e) {
                    backoffMs = backoff.nextMs();
                    if (warnings.allows()) {
                        LOG.warn("{} has trouble with Kafka and keeps trying: {}", name, e.toString());
                    }
                }
            }
        } catch (InterruptedException e) {
            throw new IllegalStateException("nothing interrupts " + name, e);
        } finally {
            job.finish();
        }
    }
}

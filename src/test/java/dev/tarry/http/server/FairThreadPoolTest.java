package dev.tarry.http.server;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;

class FairThreadPoolTest {
    @Test
    void aClientWithAFullQueueDelaysAnotherByOneTaskAndAWithdrawnTaskNeverRuns() {
        FairThreadPool pool = new FairThreadPool("test", 1);
        List<String> ran = new CopyOnWriteArrayList<>();
        Semaphore started = new Semaphore(0);
        Semaphore proceed = new Semaphore(0);
        HandlerExecutor.Queued running = pool.submit("busy", () -> {
            started.release();
            proceed.acquireUninterruptibly();
        });
        started.acquireUninterruptibly();
        for (int i = 0; i < 1024; i++) {
            pool.submit("busy", () -> ran.add("busy"));
        }
        assertThatThrownBy(() -> pool.submit("busy", () -> {})).isInstanceOf(RejectedExecutionException.class);
        assertThat(pool.submit("gone", () -> ran.add("gone")).withdraw()).isTrue();
        assertThat(running.withdraw()).isFalse();
        pool.submit("other", () -> ran.add("other"));

        proceed.release();
        pool.stopBy(System.nanoTime() + TimeUnit.SECONDS.toNanos(30));
        assertThat(ran).hasSize(1025).startsWith("busy", "other", "busy").doesNotContain("gone");
    }
}

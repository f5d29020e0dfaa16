package dev.tarry.guarantees;

import java.time.Duration;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;

/** Keeps a route busy with short delays on every partition, so that any pause in delivery shows as lateness. */
public final class BackgroundLoad implements AutoCloseable {
    private final ScheduledExecutorService timer = Executors.newSingleThreadScheduledExecutor();

    public BackgroundLoad(RecordingClient client, String route, Duration period) {
        this(client, route, period, 200);
    }

    public BackgroundLoad(RecordingClient client, String route, Duration period, long delayMs) {
        timer.scheduleWithFixedDelay(
                () -> client.sendToEach(route, new RequestKind.After(delayMs)),
                0,
                period.toNanos(),
                TimeUnit.NANOSECONDS);
    }

    @Override
    public void close() {
        timer.shutdown();
        try {
            timer.awaitTermination(30, TimeUnit.SECONDS);
        } catch (InterruptedException e) {
            throw new IllegalStateException(e);
        }
    }
}

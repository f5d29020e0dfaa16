package dev.tarry.engine.streams;

import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;

/**
 * Bounds the bytes sent to one partition and not yet acknowledged. Without it, a stream thread would fill the
 * producer's whole buffer before it learned of a quota, and the transaction could not finish in time.
 */
final class SendWindow {
    private static final long PAUSE_NANOS = TimeUnit.MICROSECONDS.toNanos(200);

    private final long maxBytes;
    private final AtomicLong acknowledgedBytes = new AtomicLong();
    private long sentBytes;
    private long fullAtBytes;

    /** @param maxBytes several batches, since the producer holds a batch that is not full until {@code linger.ms} */
    SendWindow(long maxBytes) {
        this.maxBytes = maxBytes;
    }

    /**
     * For the stream thread. Returns how long it waited. Every write is answered within {@code delivery.timeout.ms}.
     *
     * @param failed ends the wait early
     */
    long awaitRoom(int bytes, BooleanSupplier failed) {
        long waitedNanos = 0;
        if (sentBytes >= fullAtBytes && isFull()) {
            long startNanos = System.nanoTime();
            while (isFull() && !failed.getAsBoolean()) {
                LockSupport.parkNanos(PAUSE_NANOS);
            }
            waitedNanos = System.nanoTime() - startNanos;
        }
        sentBytes += bytes;
        return waitedNanos;
    }

    /** For the producer's network thread, whether the write succeeded or not. */
    void answered(int bytes) {
        acknowledgedBytes.addAndGet(bytes);
    }

    private boolean isFull() {
        fullAtBytes = acknowledgedBytes.get() + maxBytes;
        return sentBytes >= fullAtBytes;
    }
}

package dev.tarry.guarantees;

import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.util.concurrent.atomic.AtomicLong;

/** A clock that runs, and that a test can step. Stream threads read it all the time, so it can also trip them up. */
final class SteppedClock extends Clock {
    private final AtomicLong offsetMs = new AtomicLong();
    private volatile String threadName = "";
    private volatile Runnable onThread = () -> {};

    void step(Duration step) {
        offsetMs.addAndGet(step.toMillis());
    }

    void whenAStreamThreadLooks(Runnable action) {
        whenAThreadLooks("-StreamThread-", action);
    }

    void whenAThreadLooks(String partOfName, Runnable action) {
        threadName = partOfName;
        onThread = action;
    }

    /** For such an action: whether a method of this name is among its callers. */
    static boolean isAskedBy(String method) {
        return StackWalker.getInstance()
                .walk(frames -> frames.anyMatch(frame -> frame.getMethodName().equals(method)));
    }

    @Override
    public long millis() {
        if (Thread.currentThread().getName().contains(threadName)) {
            onThread.run();
        }
        return System.currentTimeMillis() + offsetMs.get();
    }

    @Override
    public Instant instant() {
        return Instant.ofEpochMilli(millis());
    }

    @Override
    public ZoneId getZone() {
        return ZoneOffset.UTC;
    }

    @Override
    public Clock withZone(ZoneId zone) {
        throw new UnsupportedOperationException("the engine works in epoch milliseconds");
    }
}

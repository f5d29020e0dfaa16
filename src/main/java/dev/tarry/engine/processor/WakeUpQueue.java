package dev.tarry.engine.processor;

import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Map;
import java.util.NavigableSet;
import java.util.TreeSet;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;

/** Items to try again after a pause in real time, which passes even when the engine's clock stands still. */
final class WakeUpQueue<T> {
    private final LongSupplier nanoClock;
    private final long startNanos;
    private final Map<T, Retry<T>> byItem = new HashMap<>();
    private final NavigableSet<Retry<T>> byTime =
            new TreeSet<>(Comparator.<Retry<T>>comparingLong(Retry::atMs).thenComparingLong(Retry::sequence));
    private long sequence;

    private record Retry<T>(T item, long atMs, long sequence) {}

    WakeUpQueue(LongSupplier nanoClock) {
        this.nanoClock = nanoClock;
        startNanos = nanoClock.getAsLong();
    }

    void retryAfter(T item, long pauseMs) {
        cancel(item);
        Retry<T> retry = new Retry<>(item, elapsedMs() + pauseMs, sequence++);
        byItem.put(item, retry);
        byTime.add(retry);
    }

    void cancel(T item) {
        Retry<T> retry = byItem.remove(item);
        if (retry != null) {
            byTime.remove(retry);
        }
    }

    long msUntilNext() {
        return byTime.isEmpty() ? Long.MAX_VALUE : byTime.first().atMs() - elapsedMs();
    }

    void drainDueTo(Collection<T> due) {
        while (msUntilNext() <= 0) {
            T item = byTime.first().item();
            cancel(item);
            due.add(item);
        }
    }

    private long elapsedMs() {
        return TimeUnit.NANOSECONDS.toMillis(nanoClock.getAsLong() - startNanos);
    }
}

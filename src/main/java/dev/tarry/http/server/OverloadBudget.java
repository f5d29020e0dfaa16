package dev.tarry.http.server;

import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Bytes that all connections share, for request bodies or for responses. For the event loop only.
 *
 * <p>One client may hold three quarters of it. When there is no room, transfers are evicted to make some: first any
 * that has stalled, then those of whichever client holds the most, if that is more than the asking client would hold.
 * So with a budget of 32 MiB of which A holds 24 and B holds 8, C's request for 4 evicts one of A's transfers, while A's
 * own request for 4 more is refused.
 */
final class OverloadBudget {
    static final Duration STALLED = Duration.ofSeconds(2);

    private final long capacity;
    private final LongSupplier clockNanos;
    /** The one that has gone longest without progress is first. */
    private final Set<Reservation> evictable = new LinkedHashSet<>();

    private final Map<String, Long> byClient = new HashMap<>();
    private long used;

    OverloadBudget(long capacity, LongSupplier clockNanos) {
        this.capacity = capacity;
        this.clockNanos = clockNanos;
    }

    /** @param onEvicted must drop the bytes; the reservation has been released by then */
    Reservation open(String client, Runnable onEvicted) {
        return new Reservation(client, onEvicted);
    }

    long used() {
        return used;
    }

    /** What one body or one response holds. */
    final class Reservation {
        private final String client;
        private final Runnable onEvicted;
        private long bytes;
        private long progressAtNanos;

        private Reservation(String client, Runnable onEvicted) {
            this.client = client;
            this.onEvicted = onEvicted;
        }

        /** Returns false, and keeps its size, if no room can be made. */
        boolean tryGrowTo(long total) {
            if (total <= Math.max(bytes, HttpLimits.SMALL_BYTES)) {
                return true;
            }
            long extra = total - bytes;
            // With nothing else held, anything fits: a single item has its own limit.
            while (used > bytes && (used + extra > capacity || exceedsClientShare(extra))) {
                Reservation victim = victim(extra);
                if (victim == null) {
                    return false;
                }
                victim.release();
                victim.onEvicted.run();
            }
            used += extra;
            byClient.merge(client, extra, Long::sum);
            bytes = total;
            evictable.add(this);
            progressed();
            return true;
        }

        void progressed() {
            progressAtNanos = clockNanos.getAsLong();
            if (evictable.remove(this)) {
                evictable.add(this);
            }
        }

        /** A handler has the bytes now, so eviction would free nothing. */
        void pin() {
            evictable.remove(this);
        }

        void release() {
            evictable.remove(this);
            used -= bytes;
            byClient.computeIfPresent(client, (name, held) -> held == bytes ? null : held - bytes);
            bytes = 0;
        }

        private boolean exceedsClientShare(long extra) {
            return heldBy(client) + extra > capacity / 4 * 3;
        }

        private @Nullable Reservation victim(long extra) {
            boolean onlyOwn = exceedsClientShare(extra);
            long nowNanos = clockNanos.getAsLong();
            Reservation largest = null;
            long most = heldBy(client) + extra;
            for (Reservation other : evictable) {
                if (other.equals(this) || (onlyOwn && !other.client.equals(client))) {
                    continue;
                }
                if (nowNanos - other.progressAtNanos >= STALLED.toNanos()) {
                    return other;
                }
                if (heldBy(other.client) > most) {
                    most = heldBy(other.client);
                    largest = other;
                }
            }
            return largest;
        }
    }

    private long heldBy(String client) {
        return byClient.getOrDefault(client, 0L);
    }
}

package dev.tarry.bench.load;

import java.nio.ByteBuffer;
import java.util.UUID;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLongArray;

/**
 * The schedules of one run, numbered from 0. Ids and payloads are pseudo-random functions of the number, and the number
 * can be worked out from the id, so checking millions of deliveries needs no table of what was sent.
 */
public final class Load {
    public static final int PAYLOAD_BYTES = 100;

    public static final int ID_BYTES = 36;
    private static final long CANCELLED = -1;
    private static final long LOW_BITS = -1L >>> 2;
    private static final long GAMMA = 0x9e3779b97f4a7c15L;

    private final long seed = ThreadLocalRandom.current().nextLong();
    private final int payloadBytes;
    private final AtomicLongArray dueMs;
    private final AtomicInteger cancelled = new AtomicInteger();

    public Load(int count) {
        this(count, PAYLOAD_BYTES);
    }

    public Load(int count, int payloadBytes) {
        this.payloadBytes = payloadBytes;
        this.dueMs = new AtomicLongArray(count);
    }

    public int count() {
        return dueMs.length();
    }

    int expected() {
        return count() - cancelled.get();
    }

    public void setDue(int index, long epochMs) {
        dueMs.lazySet(index, epochMs);
    }

    public void cancel(int index) {
        dueMs.lazySet(index, CANCELLED);
        cancelled.incrementAndGet();
    }

    public boolean isCancelled(int index) {
        return dueMs(index) == CANCELLED;
    }

    /** Not positive for one that is cancelled or not yet sent. */
    public long dueMs(int index) {
        return dueMs.get(index);
    }

    /** A version 4 UUID, as text. */
    public String id(int index) {
        long high = high(index);
        return new UUID(high, Long.MIN_VALUE | ((mix(high) ^ index) & LOW_BITS)).toString();
    }

    /** -1 if the id is not of this load. */
    public int indexOf(String id) {
        if (id.length() != ID_BYTES) {
            return -1;
        }
        UUID uuid = UUID.fromString(id);
        long index = (uuid.getLeastSignificantBits() ^ mix(uuid.getMostSignificantBits())) & LOW_BITS;
        return index < count() && high((int) index) == uuid.getMostSignificantBits() ? (int) index : -1;
    }

    public byte[] payload(int index) {
        ByteBuffer payload = ByteBuffer.allocate(payloadBytes);
        long state = random(index);
        while (payload.remaining() >= Long.BYTES) {
            state += GAMMA;
            payload.putLong(mix(state));
        }
        for (long rest = mix(state + GAMMA); payload.hasRemaining(); rest >>>= Byte.SIZE) {
            payload.put((byte) rest);
        }
        return payload.array();
    }

    /** From 0 to {@code bound - 1}, the same every time. */
    public long pick(int index, long bound) {
        return Math.floorMod(mix(random(index) - GAMMA), bound);
    }

    private long high(int index) {
        return (random(index) & ~0xf000L) | 0x4000L;
    }

    private long random(int index) {
        return mix(seed + GAMMA * index);
    }

    /** SplitMix64's finaliser. */
    private static long mix(long value) {
        long bits = (value ^ (value >>> 30)) * 0xbf58476d1ce4e5b9L;
        bits = (bits ^ (bits >>> 27)) * 0x94d049bb133111ebL;
        return bits ^ (bits >>> 31);
    }
}

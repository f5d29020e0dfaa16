package dev.tarry.store;

import dev.tarry.store.entry.QueuePosition;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;
import java.util.Arrays;

/**
 * A list of pointers to rows, in memory as it is on disk. Each is an id's hash (4) and then the row's key: queue (4) |
 * time (8) | arrival (8).
 *
 * <p>A pointer is listed once when its row is stored and again when it is removed, so two alike cancel out, in any order.
 */
final class RowPointerList {
    static final int BYTES = 24;

    private static final VarHandle INT = MethodHandles.byteArrayViewVarHandle(int[].class, ByteOrder.BIG_ENDIAN);
    private static final VarHandle LONG = MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.BIG_ENDIAN);
    private static final int QUEUE = 4;
    private static final int TIME = 8;
    private static final int ARRIVAL = 16;
    private static final long SPREAD = 0x9e3779b97f4a7c15L;
    private static final byte[] NONE = {};

    private byte[] bytes;
    private int size;

    RowPointerList() {
        this(NONE, 0);
    }

    /** The first {@code size} in these bytes, which are not copied. */
    RowPointerList(byte[] bytes, int size) {
        this.bytes = bytes;
        this.size = size;
    }

    int size() {
        return size;
    }

    int hash(int index) {
        return (int) INT.get(bytes, index * BYTES);
    }

    int queue(int index) {
        return (int) INT.get(bytes, index * BYTES + QUEUE);
    }

    byte[] rowKey(int index) {
        return Arrays.copyOfRange(bytes, index * BYTES + QUEUE, (index + 1) * BYTES);
    }

    void add(int hash, int queue, QueuePosition position) {
        int at = reserve(1);
        INT.set(bytes, at, hash);
        INT.set(bytes, at + QUEUE, queue);
        LONG.set(bytes, at + TIME, position.timeMs());
        LONG.set(bytes, at + ARRIVAL, position.arrival());
    }

    void add(RowPointerList from, int index) {
        int at = reserve(1);
        System.arraycopy(from.bytes, index * BYTES, bytes, at, BYTES);
    }

    void addAll(RowPointerList from) {
        int at = reserve(from.size);
        System.arraycopy(from.bytes, 0, bytes, at, from.size * BYTES);
    }

    void addWithHash(RowPointerList from, int hash) {
        for (int index = 0; index < from.size; index++) {
            if (from.hash(index) == hash) {
                add(from, index);
            }
        }
    }

    /** Leaves one of each pointer that is listed an odd number of times. */
    void cancelPairs() {
        if (size < 2) {
            return;
        }
        int[] seen = new int[Integer.highestOneBit(size) * 4];
        boolean[] odd = new boolean[size];
        for (int index = 0; index < size; index++) {
            long arrival = (long) LONG.get(bytes, index * BYTES + ARRIVAL);
            int slot = (int) ((arrival * SPREAD) >>> Integer.SIZE) & (seen.length - 1);
            while (seen[slot] != 0 && !isSame(seen[slot] - 1, index)) {
                slot = (slot + 1) & (seen.length - 1);
            }
            if (seen[slot] == 0) {
                seen[slot] = index + 1;
            }
            odd[seen[slot] - 1] ^= true;
        }
        int kept = 0;
        for (int index = 0; index < size; index++) {
            if (odd[index]) {
                if (kept != index) {
                    System.arraycopy(bytes, index * BYTES, bytes, kept * BYTES, BYTES);
                }
                kept++;
            }
        }
        size = kept;
    }

    /** A copy of the pointers from {@code from} up to but not including {@code to}, without those that cancel out. */
    RowPointerList uncancelled(int from, int to) {
        RowPointerList copy = new RowPointerList(Arrays.copyOfRange(bytes, from * BYTES, to * BYTES), to - from);
        copy.cancelPairs();
        return copy;
    }

    /** Whether the first {@code count} pointers all cancel out. */
    boolean cancelOut(int count) {
        int hashes = 0;
        for (int index = 0; index < count; index++) {
            hashes ^= hash(index);
        }
        return hashes == 0 && uncancelled(0, count).size() == 0;
    }

    /** @param room how many bytes to leave at the end for the caller */
    byte[] toArray(int room) {
        return Arrays.copyOf(bytes, size * BYTES + room);
    }

    private boolean isSame(int one, int other) {
        return Arrays.equals(bytes, one * BYTES, (one + 1) * BYTES, bytes, other * BYTES, (other + 1) * BYTES);
    }

    private int reserve(int more) {
        int at = size * BYTES;
        size += more;
        if (size * BYTES > bytes.length) {
            bytes = Arrays.copyOf(bytes, Math.max(size + 3, size + size / 2) * BYTES);
        }
        return at;
    }
}

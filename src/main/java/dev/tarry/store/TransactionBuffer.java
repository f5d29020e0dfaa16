package dev.tarry.store;

import dev.tarry.store.entry.QueuePosition;
import dev.tarry.store.entry.StoreEntryCodec;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The keys that a transaction has read or written, with what the disk has for each and what it will have. It is a hash
 * table of its own, under the {@link IdIndex}'s hash, since a map would need two more objects for every key.
 */
final class TransactionBuffer {
    private final List<Change> inOrder;
    private @Nullable Change[] table;
    private long bytes;
    private long writtenBytes;
    private boolean written;

    static final class Change {
        final int hash;
        final byte[] key;

        /** Where the disk has the key's row. The row itself is let go once it is replaced, and dies young. */
        final @Nullable DueQueue storedIn;

        final QueuePosition storedAt;

        @Nullable
        Row current;

        boolean written;

        private @Nullable Change next;

        private Change(int hash, byte[] key, @Nullable Row stored) {
            this.hash = hash;
            this.key = key;
            this.storedIn = stored == null ? null : stored.queue();
            this.storedAt = stored == null ? QueuePosition.END : stored.position();
            this.current = stored;
        }
    }

    TransactionBuffer(int expected) {
        inOrder = new ArrayList<>(expected);
        table = new Change[Integer.highestOneBit(Math.max(4, expected)) * 2];
    }

    @Nullable
    Change find(int hash, byte[] key) {
        Change change = table[hash & (table.length - 1)];
        while (change != null && (change.hash != hash || !Arrays.equals(change.key, key))) {
            change = change.next;
        }
        return change;
    }

    /** For a key that the transaction has not met yet. */
    Change add(int hash, byte[] key, @Nullable Row stored) {
        if (inOrder.size() == table.length) {
            table = new Change[4 * table.length];
            inOrder.forEach(this::link);
        }
        Change change = new Change(hash, key, stored);
        link(change);
        inOrder.add(change);
        bytes += stored == null ? key.length : stored.weight();
        return change;
    }

    /** The current rows whose keys differ from this one at most in their route. */
    List<Row> withSameId(int hash, byte[] key) {
        List<Row> rows = new ArrayList<>();
        for (Change change = table[hash & (table.length - 1)]; change != null; change = change.next) {
            if (change.current != null && change.hash == hash && StoreEntryCodec.haveSameId(change.key, key)) {
                rows.add(change.current);
            }
        }
        return rows;
    }

    void write(Change change, @Nullable Row row) {
        change.current = row;
        change.written = true;
        written = true;
        if (row != null) {
            bytes += row.weight();
            writtenBytes += row.storedBytes();
        }
    }

    List<Change> all() {
        return inOrder;
    }

    boolean anyWritten() {
        return written;
    }

    long writtenBytes() {
        return writtenBytes;
    }

    /** Roughly the heap that it holds. */
    long bytes() {
        return bytes;
    }

    private void link(Change change) {
        int slot = change.hash & (table.length - 1);
        change.next = table[slot];
        table[slot] = change;
    }
}

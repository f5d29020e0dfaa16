package dev.tarry.store;

import dev.tarry.store.entry.QueuePosition;
import dev.tarry.store.entry.StoreEntryCodec;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The keys that have been read or written since the last write to disk, with their rows on disk, in the last commit and
 * now. It is a hash table of its own, under the {@link IdIndex}'s hash, since a map needs two more objects for every key.
 */
final class ChangeBuffer {
    private final List<Change> inOrder;
    private final List<Change> uncommitted;
    private @Nullable Change[] table;
    private long bytes;
    private long writtenBytes;
    private long bytesAtCommit;

    static final class Change {
        final int hash;
        final byte[] key;

        /** Where the disk has the key's row. The row itself is let go once it is replaced, and dies young. */
        final @Nullable DueQueue storedIn;

        final QueuePosition storedAt;

        @Nullable
        Row current;

        /** Whether a commit has changed the key. Its row is then {@link #committed}. */
        boolean needsWrite;

        @Nullable
        Row committed;

        private boolean isUncommitted;
        private @Nullable Change next;

        private Change(int hash, byte[] key, @Nullable Row stored) {
            this.hash = hash;
            this.key = key;
            this.storedIn = stored == null ? null : stored.queue();
            this.storedAt = stored == null ? QueuePosition.END : stored.position();
            this.current = stored;
        }

        /** The queue of the row that the last commit left, or null if there is none. */
        @Nullable
        DueQueue committedIn() {
            return !needsWrite ? storedIn : committed == null ? null : committed.queue();
        }

        QueuePosition committedAt() {
            return committed == null ? storedAt : committed.position();
        }
    }

    ChangeBuffer(int expected) {
        inOrder = new ArrayList<>(expected);
        uncommitted = new ArrayList<>(expected);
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

    /** For a key that is not here yet. */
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
        if (!change.isUncommitted) {
            change.isUncommitted = true;
            uncommitted.add(change);
        }
        if (row != null) {
            bytes += row.weight();
            writtenBytes += row.storedBytes();
        }
    }

    List<Change> all() {
        return inOrder;
    }

    /** What the open transaction has written. */
    List<Change> uncommitted() {
        return uncommitted;
    }

    void commit() {
        for (Change change : uncommitted) {
            change.isUncommitted = false;
            change.needsWrite = true;
            change.committed = change.current;
        }
        uncommitted.clear();
        bytesAtCommit = bytes;
    }

    long uncommittedBytes() {
        return bytes - bytesAtCommit;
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

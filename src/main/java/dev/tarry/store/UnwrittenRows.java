package dev.tarry.store;

import dev.tarry.store.entry.QueuePosition;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The changes that Kafka has committed and RocksDB does not have yet, oldest first, so that queries see them. The
 * owning thread adds and clears; any thread reads. Its lock is never held during a write to disk.
 */
final class UnwrittenRows {
    private final List<RowChange> changes = new ArrayList<>();

    /**
     * @param replacedIn null if the key had no row
     * @param row null if it has none now
     */
    record RowChange(
            int hash,
            byte[] key,
            @Nullable DueQueue replacedIn,
            QueuePosition replacedAt,
            @Nullable Row row) {}

    /** To be called before the buffer's own commit. */
    synchronized void addAll(List<ChangeBuffer.Change> committing) {
        for (ChangeBuffer.Change change : committing) {
            changes.add(
                    new RowChange(change.hash, change.key, change.committedIn(), change.committedAt(), change.current));
        }
    }

    /** To be called once RocksDB has them all. */
    synchronized void clear() {
        changes.clear();
    }

    synchronized @Nullable RowChange latestOf(int hash, byte[] key) {
        for (int index = changes.size() - 1; index >= 0; index--) {
            RowChange change = changes.get(index);
            if (change.hash() == hash && Arrays.equals(change.key(), key)) {
                return change;
            }
        }
        return null;
    }

    /** The snapshot has all of these changes or none, and no later one, since they are cleared only after their write. */
    synchronized CommittedSnapshot snapshotOver(RocksDatabase database) {
        return new CommittedSnapshot(List.copyOf(changes), database.snapshot());
    }
}

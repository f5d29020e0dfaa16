package dev.tarry.engine.processor;

import dev.tarry.engine.streams.QuotaAwareTransaction;
import dev.tarry.store.StateFolders;
import org.jspecify.annotations.Nullable;

/**
 * A task's view of its thread's transaction, which tells the store when it may write to disk. The store outlives the
 * task, on another thread, so the answers are frozen when the task closes.
 */
final class TaskTransaction implements StateFolders.Transaction {
    private final QuotaAwareTransaction transaction;
    private Runnable afterCommit = () -> {};
    private volatile @Nullable AtClose atClose;

    private record AtClose(boolean committed, long ownershipConfirmedAtMs) {}

    TaskTransaction(QuotaAwareTransaction transaction) {
        this.transaction = transaction;
    }

    void onCommit(Runnable action) {
        afterCommit = action;
    }

    void close() {
        atClose = new AtClose(isCommitted(), ownershipConfirmedAtMs());
    }

    @Override
    public boolean isCommitted() {
        AtClose frozen = atClose;
        return frozen != null ? frozen.committed() : transaction.isCommitted();
    }

    @Override
    public long ownershipConfirmedAtMs() {
        AtClose frozen = atClose;
        return frozen != null ? frozen.ownershipConfirmedAtMs() : transaction.ownershipConfirmedAtMs();
    }

    @Override
    public void afterCommit() {
        afterCommit.run();
    }
}

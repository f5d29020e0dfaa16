package dev.tarry.engine.streams;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class OpenTransactionTest {
    private static final int MIB = 1 << 20;

    private final OpenTransaction transaction = new OpenTransaction();

    @Test
    void itShrinksAfterEachSlowTransactionAndGrowsBackAfterQuickCommits() {
        commit(4 * MIB, 4_000);
        assertThat(transaction.taskShareBytes()).isEqualTo(MIB / 4);
        commit(MIB / 4, 4_000);
        assertThat(transaction.taskShareBytes()).isEqualTo(MIB / 8);
        for (int i = 0; i < 25; i++) {
            commit((int) transaction.taskShareBytes(), 10);
        }
        assertThat(transaction.taskShareBytes()).isEqualTo(16 * MIB);
    }

    @Test
    void smallTransactionsNeitherShrinkNorGrowIt() {
        commit(1_000, 8_000);
        assertThat(transaction.taskShareBytes()).isEqualTo(16 * MIB);
        commit(4 * MIB, 4_000);
        commit(1_000, 10);
        assertThat(transaction.taskShareBytes()).isEqualTo(MIB / 4);
    }

    @Test
    void afterAnAbortTheNextTransactionIsOneBatchAndTheTasksShareIt() {
        transaction.began();
        transaction.wrote(8 * MIB);
        transaction.setTasks(0);
        assertThat(transaction.isOpen()).isFalse();
        transaction.setTasks(4);
        assertThat(transaction.taskShareBytes()).isEqualTo(MIB / 16);
        assertThat(transaction.wrote(MIB / 4 - 1)).isFalse();
        assertThat(transaction.wrote(1)).isTrue();
    }

    @Test
    void onlyACommitWithOffsetsConfirmsOwnership() {
        transaction.began();
        transaction.committed(false);
        assertThat(transaction.ownershipConfirmedAtMs()).isZero();
        commit(1, 0);
        assertThat(transaction.ownershipConfirmedAtMs()).isPositive();
    }

    private void commit(int bytes, long flushMs) {
        transaction.began();
        transaction.wrote(bytes);
        transaction.waitedForWrites(MILLISECONDS.toNanos(flushMs));
        transaction.committed(true);
    }
}

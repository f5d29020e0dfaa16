package dev.tarry.engine.streams;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.List;
import java.util.stream.IntStream;
import org.apache.kafka.common.TopicPartition;
import org.junit.jupiter.api.Test;

class QuotaAwareTransactionTest {
    private static final int MIB = 1 << 20;

    private final QuotaAwareTransaction transaction = new QuotaAwareTransaction();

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
        transaction.producerClosed();
        assertThat(transaction.isOpen()).isFalse();
        IntStream.range(0, 4).forEach(task -> transaction.taskStarted());
        assertThat(transaction.taskShareBytes()).isEqualTo(MIB / 16);
        assertThat(transaction.wrote(MIB / 4 - 1)).isFalse();
        assertThat(transaction.wrote(1)).isTrue();
    }

    @Test
    void anAbortLastsUntilEveryTaskIsClosedAndTheProducerIsReplaced() {
        transaction.taskStarted();
        transaction.abort();
        transaction.producerClosed();
        assertThat(transaction.isCommitted()).isFalse();
        transaction.taskClosed(0);
        assertThat(transaction.isCommitted()).isFalse();
        transaction.producerClosed();
        assertThat(transaction.isCommitted()).isTrue();
    }

    @Test
    void closingATaskAbortsTheTransactionOnlyIfThatTaskHasUncommittedChanges() {
        IntStream.range(0, 3).forEach(task -> transaction.taskStarted());
        transaction.changing(0);
        commit(1, 0);
        transaction.changing(1);
        transaction.taskClosed(0);
        assertThat(transaction.isAborted()).isFalse();
        transaction.taskClosed(1);
        assertThat(transaction.isAborted()).isTrue();
    }

    @Test
    void aCommitNeedsTheOffsetsOfEveryPartitionThatChanged() {
        transaction.changing(0);
        transaction.changing(1);
        assertThatThrownBy(() -> transaction.requireOffsetsForChanges(List.of(new TopicPartition("input", 0))))
                .hasMessageContaining("{1}");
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

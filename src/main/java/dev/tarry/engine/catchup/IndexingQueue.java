package dev.tarry.engine.catchup;

import dev.tarry.kafka.KafkaErrors;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.jspecify.annotations.Nullable;

/**
 * Parses and indexes scanned records on a second thread, in order, while the first fetches more. One thread alone gets too
 * small a share of a busy machine to keep up with a producer. Only the fetching thread calls it.
 */
final class IndexingQueue implements AutoCloseable {
    private static final long MAX_BYTES = 16L << 20;
    private static final int MAX_STEPS = 64;

    private final ExecutorService thread = Executors.newSingleThreadExecutor(task -> {
        Thread indexing = new Thread(task, "tarry-look-ahead-index");
        indexing.setDaemon(true);
        return indexing;
    });
    private final Deque<Step> steps = new ArrayDeque<>();
    private long bytes;

    /** After a failure no later step runs, so a snapshot is never covered with commands missing. */
    private volatile @Nullable RuntimeException failure;

    private record Step(Future<?> done, long bytes) {}

    /** Waits for room. Throws what an earlier step threw. */
    void add(long stepBytes, Runnable work) {
        while (!steps.isEmpty()
                && (steps.getFirst().done().isDone() || bytes > MAX_BYTES || steps.size() == MAX_STEPS)) {
            awaitFirst();
        }
        RuntimeException failed = failure;
        if (failed != null) {
            throw failed;
        }
        steps.add(new Step(thread.submit(() -> runUnlessFailed(work)), stepBytes));
        bytes += stepBytes;
    }

    /** Waits until no step is running, and forgets any failure. The caller must then clear the index. */
    void reset() {
        while (!steps.isEmpty()) {
            awaitFirst();
        }
        failure = null;
    }

    @Override
    public void close() {
        thread.shutdown();
    }

    private void awaitFirst() {
        Step first = steps.removeFirst();
        bytes -= first.bytes();
        KafkaErrors.await(first.done());
    }

    private void runUnlessFailed(Runnable work) {
        try {
            if (failure == null) {
                work.run();
            }
        } catch (RuntimeException | OutOfMemoryError e) {
            failure = new IllegalStateException("indexing failed", e);
        }
    }
}

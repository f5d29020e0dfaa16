package dev.tarry.http;

import io.netty.util.concurrent.DefaultThreadFactory;
import java.util.List;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.Executor;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/** Where handlers block. The pools are apart so that none of them can wait for a thread of its own. */
final class HandlerExecutors implements AutoCloseable {
    private static final int QUEUED = 1024;
    private static final long DRAIN_SECONDS = 5;

    private final ThreadPoolExecutor writes = pool("write", 64);
    private final ThreadPoolExecutor cluster = pool("query", 4);
    private final ThreadPoolExecutor local = pool("local", 4);
    private final ThreadPoolExecutor topics = pool("topics", 1);

    /** For waiting until Kafka has a record. */
    Executor writes() {
        return writes;
    }

    /** For queries that wait for other instances. */
    Executor cluster() {
        return cluster;
    }

    /** For work that waits for no one, such as another instance's query. */
    Executor local() {
        return local;
    }

    /** For reading topics, through the one consumer. */
    Executor topics() {
        return topics;
    }

    /** Lets the requests in hand finish, for a bounded time. */
    @Override
    public void close() {
        List<ThreadPoolExecutor> pools = List.of(writes, cluster, local, topics);
        pools.forEach(ThreadPoolExecutor::shutdown);
        long endNanos = System.nanoTime() + TimeUnit.SECONDS.toNanos(DRAIN_SECONDS);
        try {
            for (ThreadPoolExecutor pool : pools) {
                pool.awaitTermination(endNanos - System.nanoTime(), TimeUnit.NANOSECONDS);
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
        pools.forEach(ThreadPoolExecutor::shutdownNow);
    }

    static ThreadPoolExecutor pool(String name, int threads) {
        ThreadPoolExecutor pool = new ThreadPoolExecutor(
                threads,
                threads,
                1,
                TimeUnit.MINUTES,
                new ArrayBlockingQueue<>(QUEUED),
                new DefaultThreadFactory("tarry-http-" + name, true));
        pool.allowCoreThreadTimeOut(true);
        return pool;
    }
}

package dev.tarry.http;

import dev.tarry.http.schedules.CommandBatch;
import dev.tarry.http.server.FairThreadPool;
import dev.tarry.http.server.HandlerExecutor;
import java.time.Duration;
import java.util.List;

/**
 * The thread pools on which handlers block. They are separate so that no task waits for a task of its own pool. Their
 * sizes also bound the memory that handlers use.
 */
final class HandlerThreadPools implements AutoCloseable {
    private static final Duration DRAIN = Duration.ofSeconds(5);

    /** For queries that wait for other instances. */
    final FairThreadPool cluster = new FairThreadPool("query", 4);

    /** For work that waits for no one, such as another instance's query. */
    final FairThreadPool local = new FairThreadPool("local", 4);

    /** For a route's page and controls, which wait for Kafka's admin calls. */
    final FairThreadPool controls = new FairThreadPool("controls", 4);

    /** For look-ups that may wait for the history index. */
    final FairThreadPool history = new FairThreadPool("history", 4);

    /** For reading topics, through the one consumer. */
    final FairThreadPool topics = new FairThreadPool("topics", 1);

    private final FairThreadPool writes = new FairThreadPool("write", 64);
    private final FairThreadPool waits = new FairThreadPool("wait", 64);
    private final FairThreadPool batches = new FairThreadPool("batch", 4);

    /** For waiting until Kafka has a record. Each line of a batch costs memory however short it is, so few run at once. */
    HandlerExecutor writes() {
        return (request, task) -> (CommandBatch.hasManyLines(request.body())
                        ? batches
                        : request.query().has("wait") ? waits : writes)
                .submit(request, task);
    }

    /** Lets the requests that are under way finish, for a bounded time. */
    @Override
    public void close() {
        List<FairThreadPool> pools = List.of(writes, waits, controls, history, batches, cluster, local, topics);
        pools.forEach(FairThreadPool::shutdown);
        long deadlineNanos = System.nanoTime() + DRAIN.toNanos();
        pools.forEach(pool -> pool.stopBy(deadlineNanos));
    }
}

package dev.tarry.http.server;

import io.netty.util.concurrent.DefaultThreadFactory;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Threads that serve clients in turn, so that a client with a long queue delays another's request by one task. A
 * connection has at most one task and withdraws it when it closes, so the limit on connections bounds the whole queue.
 */
public final class FairThreadPool implements HandlerExecutor {
    private static final int MAX_QUEUED_BY_CLIENT = 1024;

    private final ThreadPoolExecutor threads;
    /** In the order of their turns. No queue is empty. */
    private final Map<String, Deque<Runnable>> queues = new LinkedHashMap<>();

    private int running;

    public FairThreadPool(String name, int size) {
        threads = new ThreadPoolExecutor(
                size,
                size,
                1,
                TimeUnit.MINUTES,
                new LinkedBlockingQueue<>(),
                new DefaultThreadFactory("tarry-http-" + name, true));
        threads.allowCoreThreadTimeOut(true);
    }

    @Override
    public Queued submit(ApiRequest request, Runnable task) {
        return submit(request.client(), task);
    }

    synchronized Queued submit(String client, Runnable task) {
        Deque<Runnable> waiting = queues.get(client);
        if (threads.isShutdown() || (waiting != null && waiting.size() >= MAX_QUEUED_BY_CLIENT)) {
            throw new RejectedExecutionException();
        }
        if (running < threads.getMaximumPoolSize()) {
            threads.execute(this::drain);
            running++;
        }
        queues.computeIfAbsent(client, unused -> new ArrayDeque<>()).add(task);
        return () -> withdraw(client, task);
    }

    /** Refuses new tasks. Those that wait still run. */
    public void shutdown() {
        threads.shutdown();
    }

    /** Waits for the tasks until this time, then drops those that wait and interrupts those that run. */
    public void stopBy(long deadlineNanos) {
        threads.shutdown();
        try {
            threads.awaitTermination(deadlineNanos - System.nanoTime(), TimeUnit.NANOSECONDS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
        synchronized (this) {
            queues.clear();
        }
        threads.shutdownNow();
    }

    private void drain() {
        for (Runnable task = next(); task != null; task = next()) {
            task.run();
        }
    }

    private synchronized @Nullable Runnable next() {
        if (queues.isEmpty()) {
            running--;
            return null;
        }
        String client = queues.keySet().iterator().next();
        Deque<Runnable> waiting = Objects.requireNonNull(queues.remove(client));
        Runnable task = waiting.remove();
        if (!waiting.isEmpty()) {
            queues.put(client, waiting);
        }
        return task;
    }

    private synchronized boolean withdraw(String client, Runnable task) {
        Deque<Runnable> waiting = queues.get(client);
        if (waiting == null || !waiting.remove(task)) {
            return false;
        }
        if (waiting.isEmpty()) {
            queues.remove(client);
        }
        return true;
    }
}

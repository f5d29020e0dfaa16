package dev.tarry.http.server;

/** Where an endpoint's handler runs. */
@FunctionalInterface
public interface HandlerExecutor {
    /** For a handler that never blocks. */
    HandlerExecutor EVENT_LOOP = (request, task) -> {
        task.run();
        return () -> false;
    };

    /** A task that has been submitted. */
    @FunctionalInterface
    interface Queued {
        /** Returns true if the task had not started, and now never will. */
        boolean withdraw();
    }

    /** @throws java.util.concurrent.RejectedExecutionException if too many wait, or the server is stopping */
    Queued submit(ApiRequest request, Runnable task);
}

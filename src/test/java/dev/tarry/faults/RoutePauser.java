package dev.tarry.faults;

import dev.tarry.guarantees.History;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** Pauses and resumes one route again and again, through whichever engine answers, and gives it a history. */
final class RoutePauser implements AutoCloseable {
    private static final Duration PAUSED = Duration.ofSeconds(3);
    private static final Duration RESUMED = Duration.ofSeconds(3);

    private final HttpClient http =
            HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
    private final List<ProxiedProcess> engines;
    private final History history;
    private final String route;
    private final CompletableFuture<Void> running;
    private volatile boolean closed;
    private int turn;

    RoutePauser(List<ProxiedProcess> engines, History history, String route) {
        this.engines = engines;
        this.history = history;
        this.route = route;
        running = CompletableFuture.runAsync(this::run, task -> new Thread(task, "route-pauser").start());
    }

    /** Returns with the route resumed. */
    @Override
    public void close() {
        closed = true;
        running.join();
    }

    private void run() {
        patch("{\"history\":\"1h\"}");
        boolean inDoubt = false;
        while (!closed) {
            // A request that got no answer may still take effect later, so the pause after it is not judged.
            boolean answered = patch("{\"paused\":true}");
            long fromMs = System.currentTimeMillis();
            Waits.sleep(PAUSED);
            if (!inDoubt) {
                history.routeWasPaused(route, fromMs, System.currentTimeMillis());
            }
            inDoubt = !patch("{\"paused\":false}");
            Waits.sleep(closed && answered ? Duration.ZERO : RESUMED);
        }
        patch("{\"paused\":false}");
    }

    /** Tries until an engine confirms it. Returns whether the first try did. */
    private boolean patch(String body) {
        int first = turn;
        Waits.require("an engine to take " + body, () -> {
            URI uri = URI.create(
                    "http://" + engines.get(turn++ % engines.size()).process().httpAddress() + "/v1/routes/" + route);
            HttpRequest request = HttpRequest.newBuilder(uri)
                    .method("PATCH", HttpRequest.BodyPublishers.ofString(body))
                    .build();
            // No time limit: a frozen engine would carry the request out when it wakes, after a later one.
            return http.sendAsync(request, HttpResponse.BodyHandlers.discarding())
                    .handle((response, error) -> error == null && response.statusCode() == 200)
                    .join();
        });
        return turn == first + 1;
    }
}

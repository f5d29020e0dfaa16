package dev.tarry.faults;

import dev.tarry.guarantees.History;
import dev.tarry.guarantees.Request;
import dev.tarry.guarantees.RequestKind;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;

/** A plain client of the engines' HTTP API. It asks them in turn, and never sends a request again. */
final class HttpLoadClient {
    private static final int MAX_UNANSWERED = 32;
    private static final int ACCEPTED = 202;
    private static final int UNAVAILABLE = 503;

    private final HttpClient http =
            HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
    private final History history;
    private final List<ProxiedProcess> engines;
    private final AtomicInteger unanswered = new AtomicInteger();
    private int turn;

    HttpLoadClient(History history, List<ProxiedProcess> engines) {
        this.history = history;
        this.engines = engines;
    }

    /** False if the engines are behind, and the request has not been made. For one thread. */
    boolean offer(String route, String id, RequestKind requestKind) {
        if (unanswered.get() >= MAX_UNANSWERED) {
            return false;
        }
        unanswered.incrementAndGet();
        Request request = history.sent(route, id, requestKind, System.currentTimeMillis());
        String address = engines.get(turn++ % engines.size()).process().httpAddress();
        HttpRequest post = HttpRequest.newBuilder(URI.create("http://" + address + "/v1/schedules"))
                .POST(HttpRequest.BodyPublishers.ofString(request.toJson()))
                .build();
        http.sendAsync(post, HttpResponse.BodyHandlers.ofString()).whenComplete((response, cutOff) -> {
            if (cutOff == null && response.statusCode() == ACCEPTED) {
                request.stored(System.currentTimeMillis());
            } else if (cutOff == null && response.statusCode() != UNAVAILABLE) {
                System.out.println("An engine refused " + request + ": " + response.body());
            }
            unanswered.decrementAndGet();
        });
        return true;
    }

    /** Whether every request has had its answer, or lost its connection. */
    boolean isQuiet() {
        return unanswered.get() == 0;
    }
}

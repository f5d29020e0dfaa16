package dev.tarry.faults;

import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;

/** What an engine answered. If it did not, the status is 0 and the body is the error. */
record HttpAnswer(int status, String body) {
    private static final Duration TIMEOUT = Duration.ofSeconds(3);
    private static final HttpClient CLIENT =
            HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();

    static HttpAnswer get(String address, String path) {
        HttpRequest request = HttpRequest.newBuilder(URI.create("http://" + address + path))
                .timeout(TIMEOUT)
                .build();
        return CLIENT.sendAsync(request, HttpResponse.BodyHandlers.ofString())
                .thenApply(response -> new HttpAnswer(response.statusCode(), response.body()))
                .exceptionally(error -> new HttpAnswer(0, error.toString()))
                .join();
    }

    @Override
    public String toString() {
        return status + " " + body.strip();
    }
}

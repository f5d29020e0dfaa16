package dev.tarry.http;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.config.Keys;
import dev.tarry.config.Settings;
import dev.tarry.engine.Queries;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.ErrorCode;
import dev.tarry.schedule.Refusal;
import dev.tarry.topics.TopicNames;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;

/**
 * Puts a question to whichever instances hold the partitions. Every one of them answers or the whole question is
 * {@code unavailable}, so no list is ever silently short. A peer sees the caller's own token, and checks it again.
 */
final class QueryFanOut {
    /** The version lets instances of two releases tell that they do not understand each other. */
    static final String PATH = "/internal/v1/questions";

    private static final Duration PEER_WAIT = Duration.ofSeconds(5);

    private final Queries queries;
    private final LocalQueryExecutor localQueries;
    private final String scheme;
    private final HttpClient client;

    QueryFanOut(Settings settings, Queries queries) throws IOException {
        this.queries = queries;
        localQueries = new LocalQueryExecutor(queries, settings.limits());
        Optional<Path> certificate = settings.get(Keys.TLS_CERT_FILE);
        scheme = certificate.isPresent() ? "https://" : "http://";
        HttpClient.Builder builder = HttpClient.newBuilder()
                .version(HttpClient.Version.HTTP_1_1)
                .proxy(HttpClient.Builder.NO_PROXY)
                .connectTimeout(PEER_WAIT);
        if (certificate.isPresent()) {
            builder.sslContext(Trust.peers(certificate.get()));
        }
        client = builder.build();
    }

    List<JsonNode> askAll(PeerQuery peerQuery, ApiRequest caller) {
        return ask(peerQuery, IntStream.range(0, queries.partitions()).boxed().toList(), caller);
    }

    List<JsonNode> askHomeOf(ByteString id, PeerQuery peerQuery, ApiRequest caller) {
        return ask(peerQuery, List.of(TopicNames.home(id, queries.partitions())), caller);
    }

    /** Answers a peer, from this instance alone. */
    ApiResponse answer(ApiRequest request) {
        JsonNode json = ApiJson.readSmall(request.body());
        List<Integer> partitions = new ArrayList<>();
        json.path("partitions").forEach(partition -> partitions.add(partition.asInt(-1)));
        if (partitions.size() > queries.partitions()
                || partitions.stream().anyMatch(partition -> partition < 0 || partition >= queries.partitions())) {
            throw new Refusal(ErrorCode.MALFORMED, "this installation has " + queries.partitions() + " partitions");
        }
        return ApiResponse.json(200, localQueries.answer(PeerQuery.fromJson(json), partitions, request.grant()));
    }

    private List<JsonNode> ask(PeerQuery peerQuery, List<Integer> partitions, ApiRequest caller) {
        List<Integer> here = new ArrayList<>();
        Map<String, List<Integer>> elsewhere = new HashMap<>();
        for (int partition : partitions) {
            String peer = queries.owner(partition).orElse(null);
            (peer == null ? here : elsewhere.computeIfAbsent(peer, unused -> new ArrayList<>())).add(partition);
        }
        Map<String, CompletableFuture<HttpResponse<byte[]>>> calls = new HashMap<>();
        elsewhere.forEach((peer, held) -> calls.put(peer, call(peer, peerQuery, held, caller)));
        List<JsonNode> answers = new ArrayList<>(List.of(localQueries.answer(peerQuery, here, caller.grant())));
        calls.forEach((peer, call) -> answers.add(await(peer, call)));
        return answers;
    }

    private CompletableFuture<HttpResponse<byte[]>> call(
            String peer, PeerQuery peerQuery, List<Integer> partitions, ApiRequest caller) {
        ObjectNode json = peerQuery.toJson();
        partitions.forEach(json.putArray("partitions")::add);
        try {
            HttpRequest.Builder request = HttpRequest.newBuilder(URI.create(scheme + peer + PATH))
                    .timeout(PEER_WAIT)
                    .POST(HttpRequest.BodyPublishers.ofByteArray(ApiJson.write(json)));
            String token = caller.token();
            if (token != null) {
                request.header(RequestAuthorizer.RELAYED_TOKEN, Percent.encode(token));
            }
            return client.sendAsync(request.build(), HttpResponse.BodyHandlers.ofByteArray())
                    .orTimeout(2 * PEER_WAIT.toMillis(), TimeUnit.MILLISECONDS);
        } catch (IllegalArgumentException e) {
            return CompletableFuture.failedFuture(e);
        }
    }

    private static JsonNode await(String peer, CompletableFuture<HttpResponse<byte[]>> call) {
        String trouble;
        try {
            HttpResponse<byte[]> response = call.join();
            JsonNode body = ApiJson.read(response.body());
            if (response.statusCode() == 200) {
                return body;
            }
            trouble = body.path("message").asText();
        } catch (CompletionException | Refusal e) {
            trouble = (e.getCause() == null ? e : e.getCause()) + "; if this lasts, check its http.advertised";
        }
        throw new Refusal(
                ErrorCode.UNAVAILABLE, "the instance at " + peer + " holds part of the answer, and failed: " + trouble);
    }
}

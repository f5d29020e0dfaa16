package dev.tarry.http.cluster;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.access.TokenGrant;
import dev.tarry.engine.query.Queries;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandJson;
import dev.tarry.http.server.ApiJson;
import dev.tarry.http.server.ApiRequest;
import dev.tarry.http.server.ApiResponse;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Limits;
import dev.tarry.topics.TopicNames;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.stream.IntStream;

/**
 * Runs a query on whichever instances hold the partitions, and merges their results. Every one of them answers or the
 * whole query is {@code unavailable}, so no list is ever silently short.
 */
public final class QueryFanOut {
    /** Each may answer with a whole page, so this bounds a query's memory however many instances there are. */
    private static final int PEERS_AT_ONCE = 2;

    private final Queries queries;
    private final LocalQueryExecutor local;
    private final PeerClient peers;

    public QueryFanOut(Queries queries, Limits limits, PeerClient peers) {
        this.queries = queries;
        this.peers = peers;
        local = new LocalQueryExecutor(queries, limits);
    }

    public <R> R onAllPartitions(PeerQuery<R> query, ApiRequest caller) {
        return run(query, IntStream.range(0, queries.partitions()).boxed().toList(), caller);
    }

    public <R> R onPartitionOf(ByteString id, PeerQuery<R> query, ApiRequest caller) {
        return run(query, List.of(TopicNames.home(id, queries.partitions())), caller);
    }

    <R> R onPartition(int partition, PeerQuery<R> query, ApiRequest caller) {
        return run(query, List.of(partition), caller);
    }

    /** Answers a peer, from this instance alone. */
    public ApiResponse answerPeer(ApiRequest request) {
        JsonNode json = ApiJson.readFewValues(request.body());
        List<Integer> partitions = new ArrayList<>();
        json.path("partitions").forEach(partition -> partitions.add(partition.asInt(-1)));
        if (partitions.size() > queries.partitions()
                || partitions.stream().anyMatch(partition -> partition < 0 || partition >= queries.partitions())) {
            throw new Refusal(ErrorCode.MALFORMED, "this installation has " + queries.partitions() + " partitions");
        }
        return ApiResponse.json(200, runForPeer(PeerQuery.fromJson(json), partitions, request.grant()));
    }

    private <R> byte[] runForPeer(PeerQuery<R> query, List<Integer> partitions, TokenGrant grant) {
        query.requirePermission(grant);
        R result = query.run(local, partitions, grant);
        return CommandJson.object(json -> query.writeResult(result, json));
    }

    private <R> R run(PeerQuery<R> query, List<Integer> partitions, ApiRequest caller) {
        List<Integer> here = new ArrayList<>();
        Map<String, List<Integer>> elsewhere = new HashMap<>();
        for (int partition : partitions) {
            String peer = queries.owner(partition).orElse(null);
            (peer == null ? here : elsewhere.computeIfAbsent(peer, unused -> new ArrayList<>())).add(partition);
        }
        Queue<Map.Entry<String, List<Integer>>> unasked = new ArrayDeque<>(elsewhere.entrySet());
        Deque<PeerClient.Call> calls = new ArrayDeque<>();
        Runnable askMore = () -> {
            while (calls.size() < PEERS_AT_ONCE && !unasked.isEmpty()) {
                Map.Entry<String, List<Integer>> peer = unasked.remove();
                ObjectNode json = query.toJson();
                peer.getValue().forEach(json.putArray("partitions")::add);
                calls.add(peers.send(peer.getKey(), json, caller.token()));
            }
        };
        try {
            askMore.run();
            R result = query.run(local, here, caller.grant());
            while (!calls.isEmpty()) {
                query.addResult(result, calls.remove().await());
                askMore.run();
            }
            return result;
        } finally {
            calls.forEach(PeerClient.Call::cancel);
        }
    }
}

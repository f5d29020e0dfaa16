package dev.tarry.http;

import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.engine.query.RecentActivity;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.http.cluster.ActivityQuery;
import dev.tarry.http.cluster.PeerQuery;
import dev.tarry.http.cluster.QueryFanOut;
import dev.tarry.http.server.ApiJson;
import dev.tarry.http.server.ApiRequest;
import dev.tarry.http.server.ApiResponse;
import java.util.Arrays;

/** The console's rates and lateness: those of all engines together, or none. */
final class ActivityHandler {
    private final QueryFanOut fanOut;

    ActivityHandler(QueryFanOut fanOut) {
        this.fanOut = fanOut;
    }

    ApiResponse show(ApiRequest request) {
        RecentActivity.Counts counts;
        try {
            counts = fanOut.onAllPartitions(new ActivityQuery(), request);
        } catch (Refusal refusal) {
            throw refusal.getMessage().contains(PeerQuery.UNKNOWN_KIND)
                    ? new Refusal(ErrorCode.CONFLICT, "an engine of release 0.2 or older is running; upgrade it")
                    : refusal;
        }
        ObjectNode answer = ApiJson.object()
                .put("seconds", RecentActivity.WINDOW_SECONDS)
                .put("accepted", counts.accepted)
                .put("partial", counts.partial);
        Arrays.stream(counts.lateness).forEach(answer.putArray("lateness")::add);
        RecentActivity.LATENESS_EDGES_MS.forEach(answer.putArray("edges_ms")::add);
        return ApiResponse.json(200, answer);
    }
}

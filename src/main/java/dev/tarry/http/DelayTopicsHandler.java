package dev.tarry.http;

import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.delay.DelayTopics;
import dev.tarry.delay.PairStatus;
import dev.tarry.http.server.ApiJson;
import dev.tarry.http.server.ApiRequest;
import dev.tarry.http.server.ApiResponse;
import dev.tarry.schedule.Route;

/** Lists the delay pairs. A token sees those whose target it may name as a {@code topic:} route. */
final class DelayTopicsHandler {
    private final DelayTopics delayTopics;

    DelayTopicsHandler(DelayTopics delayTopics) {
        this.delayTopics = delayTopics;
    }

    ApiResponse list(ApiRequest request) {
        ObjectNode answer = ApiJson.object();
        ArrayNode rows = answer.putArray("delay_topics");
        for (PairStatus status : delayTopics.status(pair -> request.grant().allows(Route.toTopic(pair.target())))) {
            ObjectNode row = rows.addObject()
                    .put("source", status.pair().source())
                    .put("target", status.pair().target())
                    .put("delay_ms", status.pair().delayMs())
                    .put("backlog", status.backlog())
                    .put("overdue_ms", status.overdueMs())
                    .put("state", status.reason() == null ? "ok" : "unavailable");
            if (status.reason() != null) {
                row.put("reason", status.reason());
            }
        }
        return ApiResponse.json(200, answer);
    }
}

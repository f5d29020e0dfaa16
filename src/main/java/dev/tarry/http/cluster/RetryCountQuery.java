package dev.tarry.http.cluster;

import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.access.Permission;
import dev.tarry.access.TokenGrant;
import dev.tarry.http.server.ApiJson;
import dev.tarry.http.server.PercentEncoding;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import dev.tarry.store.CommittedState;
import dev.tarry.store.entry.Entry;
import dev.tarry.store.entry.QueuePosition;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/**
 * How many retries and replays of one id wait in its partition. They have no index by id, so the result is empty if
 * the route has too many to look through.
 */
public record RetryCountQuery(Route route, ByteString id) implements PeerQuery<List<RetryCountQuery.Counts>> {
    static final String KIND = "waiting";

    private static final long MAX_SCANNED = 10_000;
    private static final int ROWS_AT_ONCE = 32;

    /** @param replays with what was fired by hand */
    public record Counts(long retries, long replays) {
        public long all() {
            return retries + replays;
        }
    }

    static RetryCountQuery fromJson(JsonNode json) {
        return new RetryCountQuery(
                new Route(json.path("route").asText()),
                PercentEncoding.decode(json.path("id").asText()));
    }

    @Override
    public List<Counts> run(LocalQueryExecutor local, List<Integer> partitions, TokenGrant grant) {
        grant.check(route);
        List<Counts> found = new ArrayList<>();
        for (int partition : partitions) {
            if (local.queries().retryingCounts(partition).getOrDefault(route, 0L) <= MAX_SCANNED) {
                count(local, partition, found);
            }
        }
        return found;
    }

    @Override
    public void requirePermission(TokenGrant grant) {
        grant.require(Permission.SCHEDULE);
    }

    @Override
    public ObjectNode toJson() {
        return ApiJson.object().put("kind", KIND).put("route", route.key()).put("id", PercentEncoding.encode(id));
    }

    @Override
    public void writeResult(List<Counts> found, JsonGenerator json) throws IOException {
        if (!found.isEmpty()) {
            json.writeNumberField("retries", found.get(0).retries());
            json.writeNumberField("replays", found.get(0).replays());
        }
    }

    @Override
    public void addResult(List<Counts> total, JsonNode fromPeer) {
        if (fromPeer.has("retries")) {
            total.add(new Counts(
                    fromPeer.path("retries").asLong(), fromPeer.path("replays").asLong()));
        }
    }

    private void count(LocalQueryExecutor local, int partition, List<Counts> found) {
        long retries = 0;
        long replays = 0;
        QueuePosition from = QueuePosition.START;
        for (long scanned = 0; scanned <= MAX_SCANNED; scanned += ROWS_AT_ONCE) {
            List<CommittedState.Found> rows =
                    local.queries().retryingPage(partition, route, from, Long.MAX_VALUE, ROWS_AT_ONCE);
            for (CommittedState.Found row : rows) {
                if (row.entry() instanceof Entry.Redelivery waiting
                        && waiting.delivery().id().equals(id)) {
                    retries += waiting.retry() ? 1 : 0;
                    replays += waiting.retry() ? 0 : 1;
                }
                from = row.position().next();
            }
            if (rows.size() < ROWS_AT_ONCE) {
                found.add(new Counts(retries, replays));
                return;
            }
        }
    }
}

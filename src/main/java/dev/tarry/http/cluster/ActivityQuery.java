package dev.tarry.http.cluster;

import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.access.TokenGrant;
import dev.tarry.engine.query.RecentActivity;
import dev.tarry.http.server.ApiJson;
import java.io.IOException;
import java.util.List;

/** What each engine has lately accepted and delivered on the caller's routes. An engine of release 0.2 refuses it. */
public record ActivityQuery() implements PeerQuery<RecentActivity.Counts> {
    @Override
    public RecentActivity.Counts run(LocalQueryExecutor local, List<Integer> partitions, TokenGrant grant) {
        return local.queries().activity().sum(grant::allows, grant.admin());
    }

    @Override
    public ObjectNode toJson() {
        return ApiJson.object().put("kind", "activity");
    }

    @Override
    public void writeResult(RecentActivity.Counts counts, JsonGenerator json) throws IOException {
        json.writeNumberField("accepted", counts.accepted);
        json.writeBooleanField("partial", counts.partial);
        json.writeFieldName("lateness");
        json.writeArray(counts.lateness, 0, counts.lateness.length);
    }

    @Override
    public void addResult(RecentActivity.Counts total, JsonNode fromPeer) {
        total.accepted += fromPeer.path("accepted").asLong();
        total.partial |= fromPeer.path("partial").asBoolean();
        for (int bucket = 0; bucket < total.lateness.length; bucket++) {
            total.lateness[bucket] += fromPeer.path("lateness").path(bucket).asLong();
        }
    }
}

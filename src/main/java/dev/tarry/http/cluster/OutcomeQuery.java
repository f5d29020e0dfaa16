package dev.tarry.http.cluster;

import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.access.Permission;
import dev.tarry.access.TokenGrant;
import dev.tarry.engine.query.RecentOutcomes;
import dev.tarry.http.server.ApiJson;
import dev.tarry.http.server.PercentEncoding;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.WriteOutcome;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** What became of the command at one offset. The result is empty until that has been committed. */
record OutcomeQuery(boolean internal, long offset) implements PeerQuery<List<RecentOutcomes.Committed>> {
    @Override
    public List<RecentOutcomes.Committed> run(LocalQueryExecutor local, List<Integer> partitions, TokenGrant grant) {
        List<RecentOutcomes.Committed> found = new ArrayList<>();
        partitions.forEach(partition -> local.queries()
                .outcome(partition, internal, offset, grant::allows)
                .ifPresent(found::add));
        return found;
    }

    @Override
    public void requirePermission(TokenGrant grant) {
        grant.require(Permission.SCHEDULE);
    }

    @Override
    public ObjectNode toJson() {
        return ApiJson.object().put("kind", "outcome").put("internal", internal).put("offset", offset);
    }

    @Override
    public void writeResult(List<RecentOutcomes.Committed> found, JsonGenerator json) throws IOException {
        if (!found.isEmpty()) {
            WriteOutcome outcome = found.get(0).outcome();
            json.writeStringField("outcome", outcome == null ? "" : outcome.text());
            json.writeNumberField("fire_at", found.get(0).fireAtMs());
            json.writeNumberField("due_at", found.get(0).dueAtMs());
            ByteString newId = found.get(0).newId();
            json.writeStringField("new_id", newId == null ? null : PercentEncoding.encode(newId));
        }
    }

    @Override
    public void addResult(List<RecentOutcomes.Committed> total, JsonNode fromPeer) {
        if (fromPeer.has("outcome")) {
            WriteOutcome outcome = Arrays.stream(WriteOutcome.values())
                    .filter(known ->
                            known.text().equals(fromPeer.path("outcome").asText()))
                    .findFirst()
                    .orElse(null);
            total.add(new RecentOutcomes.Committed(
                    outcome,
                    fromPeer.path("fire_at").asLong(),
                    fromPeer.path("due_at").asLong(),
                    fromPeer.hasNonNull("new_id")
                            ? PercentEncoding.decode(fromPeer.path("new_id").asText())
                            : null));
        }
    }
}

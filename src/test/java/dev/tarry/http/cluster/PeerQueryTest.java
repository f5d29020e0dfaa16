package dev.tarry.http.cluster;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.format.CommandJson;
import dev.tarry.http.server.ApiJson;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

/** The JSON here is what release 0.1 sends and expects. */
class PeerQueryTest {
    private static final Route ROUTE = new Route("r");

    @Test
    void aPageKeepsItsWireForm() {
        PeerQuery.Rows query = new PeerQuery.Rows(ROUTE, ByteString.utf8("a/b"), new ScheduleCursor(1, 2, 3), 9, 5);
        SchedulePage page = assertWireForm(
                query,
                "{'kind':'rows','route':'r','id':'a%2Fb','from':'1-2-3','to':9,'limit':5}",
                new SchedulePage(5),
                "{'horizon':'8-0-0','rows':{'7-1-0':'{\\'id\\':\\'ü\\\\n\\'}'}}");
        assertThat(page.cursor()).isEqualTo("8-0-0");
        assertThat(page.rows()).containsExactly("{\"id\":\"ü\\n\"}".getBytes(UTF_8));
    }

    @Test
    void countsKeepTheirWireForm() {
        assertThat(assertWireForm(new PeerQuery.Counts(), "{'kind':'counts'}", new HashMap<>(), "{'r':5000000000}"))
                .containsExactly(Map.entry(ROUTE, 5_000_000_000L));
    }

    @Test
    void slotsKeepTheirWireForm() {
        Map<Route, int[]> slots = assertWireForm(
                new PeerQuery.Slots(List.of(ROUTE), 10, 20),
                "{'routes':['r'],'kind':'slots','from':10,'step':20}",
                Map.of(ROUTE, new int[60]),
                "{'r':[4" + ",0".repeat(59) + "]}");
        assertThat(slots.get(ROUTE)).startsWith(4, 0);
    }

    private static <R> R assertWireForm(PeerQuery<R> query, String asked, R empty, String answered) {
        assertThat(ApiJson.read(ApiJson.write(query.toJson()))).isEqualTo(json(asked));
        assertThat(PeerQuery.fromJson(json(asked))).isEqualTo(query);
        query.addResult(empty, json(answered));
        assertThat(ApiJson.read(CommandJson.object(json -> query.writeResult(empty, json))))
                .isEqualTo(json(answered));
        return empty;
    }

    private static JsonNode json(String text) {
        return ApiJson.read(text.replace('\'', '"').getBytes(UTF_8));
    }
}

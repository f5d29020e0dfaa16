package dev.tarry.audit;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.tarry.config.Settings;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.fixtures.CapturedLog;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Route;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class AuditLogTest {
    private static final Refusal WRONG = new Refusal(ErrorCode.UNAUTHORIZED, "wrong");

    private final SimpleMeterRegistry meters = new SimpleMeterRegistry();
    private final AuditLog audit = new AuditLog(Settings.of(Map.of()), meters);
    private final CapturedLog log = new CapturedLog(AuditLog.LOGGER);

    @AfterEach
    void stop() {
        log.close();
    }

    @Test
    void aUsersTextCannotForgeAFieldOrALine() throws IOException {
        String id = "x\",\"token\":\"root\"}\n{";

        audit.caller("shop", "tcp", "10.0.0.5", null).log(cancel(id), "accepted");

        assertThat(log.lines()).singleElement().asString().doesNotContain("\n");
        JsonNode line = new ObjectMapper().readTree(log.lines().get(0).substring("INFO ".length()));
        assertThat(line.path("token").asText()).isEqualTo("shop");
        assertThat(line.path("id").asText()).isEqualTo(id);
    }

    @Test
    void aFloodOfWrongTokensIsCountedAndHidesNeitherAValidTokensRefusalNorACancel() {
        for (int i = 0; i < 5_000; i++) {
            audit.caller(null, "http", "10.0.0.6", null).logIfDenied("GET /v1/routes", WRONG);
        }
        AuditLog.Caller shop = audit.caller("shop", "http", "10.0.0.5", null);
        shop.logIfDenied("GET /v1/routes", Refusal.forbidden("not yours"));
        shop.log(cancel("a"), "accepted");

        assertThat(log.lines()).hasSize(103);
        assertThat(String.join("\n", log.lines().subList(100, 103)))
                .containsSubsequence("only counted", "not yours", "\"action\":\"cancel\"");
        assertThat(meters.get("tarry.access.refusals").counter().count()).isEqualTo(5_001);
    }

    @Test
    void aWriteThatKafkaDidNotConfirmHasAnUnknownOutcome() {
        audit.caller("shop", "tcp", "10.0.0.5", null).logFailure(cancel("a"), Refusal.unavailable("no answer"));

        assertThat(log.lines()).singleElement().asString().endsWith("\"outcome\":\"unknown\"}");
    }

    @Test
    void itCanBeTurnedOff() {
        AuditLog.Caller caller =
                new AuditLog(Settings.of(Map.of("audit.log", "false")), meters).caller(null, "tcp", "10.0.0.5", null);

        caller.log(cancel("a"), "accepted");
        caller.logIfDenied("ping", WRONG);

        assertThat(log.lines()).isEmpty();
    }

    private static AuditedAction cancel(String id) {
        return AuditedAction.of(new Command.Cancel(new Route("billing"), ByteString.utf8(id)));
    }
}

package dev.tarry.bridge;

import static dev.tarry.bridge.BridgeFixture.await;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.schedule.Route;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ProtocolIT {
    private static BridgeFixture fixture;
    private static BridgeFixture.Node node;
    private static BridgeFixture.Node epoch;

    @BeforeAll
    static void start() {
        fixture = new BridgeFixture(Map.of("topics.allowed", "mine-*", "limits.record.bytes", "2000")).withEngine();
        node = fixture.bridge(Map.of("bridge.line.bytes", "4096"));
        epoch = fixture.bridge(Map.of("bridge.dialect", "epoch"));
    }

    @AfterEach
    void leavesNoMemoryCounted() {
        fixture.closeClients();
        await().until(() -> node.gauge("connections") == 0 && node.gauge("buffered.bytes") == 0);
    }

    @AfterAll
    static void stop() {
        fixture.close();
    }

    @Test
    void aScheduleIsAcknowledgedAndDeliveredWithItsKeyAndHeadersNoEarlierThanItsTime() {
        LineClient client = node.connect().register("whole");
        long fireAt = System.currentTimeMillis() + 300;

        JsonNode ack = client.ask(
                "{'kind':'schedule','id':'t','fire_at':%d,'payload_base64':'aGk=','key':'k','headers':{'h':'v'}}",
                fireAt);
        JsonNode delivery = client.delivery();

        assertThat(System.currentTimeMillis()).isGreaterThanOrEqualTo(fireAt);
        assertThat(ack.toString().replace('"', '\''))
                .isEqualTo("{'kind':'ack','id':'t','fire_at':%d,'route_key':'whole'}", fireAt);
        assertThat(delivery.toString().replace('"', '\''))
                .isEqualTo(
                        "{'kind':'delivery','id':'t','route_key':'whole','fire_at':%d,'payload_base64':'aGk=',"
                                + "'compression':'none','key':'k','headers':[{'name':'h','value':'v'}],'attempt':1,"
                                + "'receipt':'%s'}",
                        fireAt, delivery.get("receipt").asText());
    }

    @Test
    void anAckHasWarningsOnlyIfThereAreAnyAndNeverInTheEpochDialect() {
        String request = "{'kind':'schedule','route_key':'warned','delay':%s}";

        assertThat(node.connect().ask(request, "1800000.0").get("warnings"))
                .singleElement()
                .asString()
                .contains("delay", "no unit");
        assertThat(node.connect().ask(request, "'1h'").has("warnings")).isFalse();
        assertThat(epoch.connect().ask(request, "1800000.0").toString())
                .contains("ack")
                .doesNotContain("warnings");
    }

    @Test
    void aRecurrenceRuleAndACronDialectWorkOverTcp() {
        LineClient client = node.connect().register("calendar");

        client.ask("{'kind':'schedule','id':'rule','rrule':'FREQ=SECONDLY;COUNT=2'}");
        client.ask("{'kind':'schedule','id':'cron','cron':'* * * ? * *','cron_dialect':'quartz','count':1}");

        assertThat(LineClient.ids(client.takeAndAck(3))).containsExactlyInAnyOrder("rule", "rule", "cron");
    }

    @Test
    void aCancelledScheduleIsNotDelivered() {
        LineClient client = node.connect().register("cancels");
        long fireAt = client.ask("{'kind':'schedule','id':'gone','delay':'1s'}")
                .get("fire_at")
                .asLong();

        assertThat(client.ask("{'kind':'cancel','id':'gone'}").toString())
                .isEqualTo("{\"kind\":\"cancelled\",\"id\":\"gone\"}");
        client.ask("{'kind':'schedule','id':'after','fire_at':%d}", fireAt + 200);

        assertThat(client.delivery().get("id").asText()).isEqualTo("after");
    }

    @Test
    void pipelinedRepliesComeInTheOrderOfTheRequestsEvenAfterAHalfClose() throws IOException {
        LineClient client = node.connect();
        StringBuilder lines = new StringBuilder();
        for (int i = 0; i < 2000; i++) {
            lines.append("{'kind':'schedule','route_key':'piped','id':'%d','delay':'1h'}\n".formatted(i));
            lines.append(i % 2 == 0 ? "{'kind':'ping'}\n" : "nonsense\n");
        }
        lines.append("{'kind':'cancel','route_key':'piped','id':'no newline'}");

        client.write(lines.toString().replace('\'', '"').getBytes(UTF_8));
        client.socket().shutdownOutput();

        List<JsonNode> replies = client.rest();
        assertThat(replies).hasSize(4001);
        for (int i = 0; i < 2000; i++) {
            assertThat(replies.get(2 * i).get("id").asInt()).isEqualTo(i);
            assertThat(replies.get(2 * i + 1).get("kind").asText()).isEqualTo(i % 2 == 0 ? "pong" : "error");
        }
        assertThat(replies.get(4000).get("kind").asText()).isEqualTo("cancelled");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            {'id':'x','route_key':'r','delay':1}                                  | malformed | kind is missing
            {'kind':'shedule','id':'x'}                                           | malformed | schedule
            {'kind':'schedule','id':'x','route_key':'r','dealy':1}                | malformed | delay
            {'kind':'schedule','id':'x','route_key':'r','fire_at':1893456000}     | bad-time  | seconds
            {'kind':'schedule','id':'x','route_key':'r','delay':'9999d'}          | too-far   | limits.delay
            {'kind':'schedule','id':'x','route_key':'','delay':1}                 | bad-route | 1 to 100
            {'kind':'schedule','id':'x','route_key':'topic:other','delay':1}      | forbidden | topics.allowed
            {'kind':'schedule','id':'x','route_key':'r','fire_at_epoch_ms':0}     | malformed | bridge.dialect=epoch
            {'kind':'register','id':'x'}                                          | malformed | route_key
            {'kind':'register','id':'x','route_key':'topic:mine-1'}               | forbidden | Kafka consumer
            {'kind':'register','id':'x','route_key':'r','max_in_flight':0}        | malformed | max_in_flight
            {'kind':'register','id':'x','route_key':'r','heartbeat':5}            | bad-time  | heartbeat
            {'kind':'nack','id':'x','delay':'soon'}                               | bad-time  | delay
            {'kind':'nack','id':'x','delay':'9999d'}                              | too-far   | limits.delay
            """)
    void aWrongRequestGetsItsCodeCauseAndIdAndTheConnectionStaysOpen(String line, String code, String cause) {
        LineClient client = node.connect();

        JsonNode error = client.ask(line);

        assertThat(error.get("code").asText()).isEqualTo(code);
        assertThat(error.get("message").asText()).contains(cause);
        assertThat(error.get("id").asText()).isEqualTo("x");
        client.sync();
    }

    @Test
    void blankLinesCrlfABomAndSettlingWhatIsNotOpenGetNoReply() {
        LineClient client = node.connect();

        client.send("\uFEFF\r\n\n  \r\n{'kind':'ack','id':'unknown'}\r\n{'kind':'nack','receipt':'zz'}\r");

        assertThat(client.ask("\uFEFF{'Kind':'PING'}\r").get("kind").asText()).isEqualTo("pong");
    }

    @Test
    void aLineOverTheLimitIsRefusedBeforeItEndsAndIsNotKept() {
        LineClient client = node.connect();

        client.write("x".repeat(1 << 20).getBytes(UTF_8));

        assertThat(client.reply().get("code").asText()).isEqualTo("too-large");
        await().until(() -> node.gauge("buffered.bytes") == 0);
        client.send("the rest of it");
        client.sync();
    }

    @ParameterizedTest
    @CsvSource({"1", "9000"})
    void anHttpRequestClosesTheConnectionBeforeItsBodyIsRead(int pathLength) {
        LineClient client = node.connect();

        client.send("POST /%s HTTP/1.1\r\nHost: x\r\n\r\n{'kind':'ping'}", "a".repeat(pathLength));

        assertThat(client.rest()).singleElement().asString().contains("not HTTP");
    }

    @Test
    void onlyAClientThatAskedForAHeartbeatIsPingedAndClosedForSilence() {
        LineClient quiet = node.connect().register("beats");
        LineClient client = node.connect();
        client.ask("{'kind':'register','route_key':'beats','heartbeat':'200ms'}");
        for (int beat = 0; beat < 5; beat++) {
            assertThat(client.reply().get("kind").asText()).isEqualTo("ping");
            client.send("{'kind':'pong'}");
        }

        assertThat(client.rest()).allMatch(line -> line.get("kind").asText().equals("ping"));
        quiet.sync();
    }

    @Test
    void schedulesMadeThroughKafkaReachTcpClientsAndTheReverse() {
        LineClient client = node.connect().register("from kafka é");

        fixture.kafka.send(fixture.names.schedules(), "k1", null, "tarry-route", "from kafka é", "tarry-delay", "0");
        client.fire("to-kafka", "t1");

        assertThat(client.delivery().get("payload_base64").isNull()).isTrue();
        assertThat(TestKafka.values(fixture.kafka.read(fixture.names.topicOf(new Route("to-kafka")), 1)))
                .containsExactly("t1");
        assertThat(node.gauge("routes")).isPositive();
    }

    @Test
    void aRequestWithNoRouteUsesTheLastRegisteredOrElseOneThatOnlyThisConnectionMayName() {
        LineClient alone = node.connect();
        LineClient other = node.connect().register("first").register("second");

        String own = alone.ask("{'kind':'schedule','id':'mine','delay':0}")
                .get("route_key")
                .asText();

        assertThat(own).matches("conn-[0-9a-f]{32}");
        assertThat(alone.takeAndAck(1).get(0).get("route_key").asText()).isEqualTo(own);
        alone.fire(own, "named");
        assertThat(LineClient.ids(alone.takeAndAck(1))).containsExactly("named");
        for (String kind : List.of("register", "schedule", "cancel")) {
            JsonNode reply = other.ask("{'kind':'%s','route_key':'%s','id':'x','delay':0}", kind, own);
            assertThat(reply.get("code").asText()).isEqualTo("forbidden");
        }
        assertThat(other.ask("{'kind':'schedule','delay':'1h'}")
                        .get("route_key")
                        .asText())
                .isEqualTo("second");
    }

    @Test
    void inTheEpochDialectABareLineSchedulesAndRegistersAndAWrittenDeliveryIsDone() {
        LineClient client = epoch.connect();
        UUID id = UUID.randomUUID();
        long fireAt = System.currentTimeMillis();

        JsonNode ack = client.ask(
                "{'id':'%s','fire_at_epoch_ms':%d,'payload':[0,104,255],'route_key':'old','extra':{}}", id, fireAt);

        assertThat(ack.toString().replace('"', '\''))
                .isEqualTo("{'kind':'ack','id':'%s','fire_at_epoch_ms':%d,'route_key':'old'}", id, fireAt);
        assertThat(client.delivery().toString().replace('"', '\''))
                .isEqualTo(
                        "{'kind':'delivery','id':'%s','route_key':'old','fire_at_epoch_ms':%d,'payload':[0,104,255],"
                                + "'compression':'none','attempt':1}",
                        id, fireAt);
        await().untilAsserted(() -> assertThat(fixture.committed(fixture.names.topicOf(new Route("old"))))
                .matches(offset -> offset != null && offset.offset() > 0));
    }

    @Test
    void inTheEpochDialectAStringIsAPayloadAndAMissingIdBecomesAUuid() {
        LineClient client = epoch.connect();

        String id =
                client.ask("{'fire_at_epoch_ms':0,'payload':'hi'}").get("id").asText();

        JsonNode delivery = client.delivery();
        assertThat(delivery.get("id").asText()).isEqualTo(UUID.fromString(id).toString());
        assertThat(delivery.get("payload").toString()).isEqualTo("[104,105]");
    }
}

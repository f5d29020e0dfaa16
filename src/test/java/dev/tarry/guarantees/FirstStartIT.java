package dev.tarry.guarantees;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.bridge.Bridge;
import dev.tarry.bridge.LineClient;
import dev.tarry.cli.Run;
import dev.tarry.cli.server.ServerProcess;
import dev.tarry.config.Settings;
import dev.tarry.engine.MirroredTopicsCheck;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.topics.setup.ClusterCheck;
import dev.tarry.topics.setup.Installation;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

/** A broker with SCRAM and ACLs, where Tarry's user has only what the output of {@code tarry topics} gives it. */
class FirstStartIT {
    private static final String USER = "o'neil $(team)";

    @Test
    void theOutputOfTarryTopicsIsAllThatAFirstStartNeeds() throws Exception {
        try (SecuredBroker broker = new SecuredBroker()) {
            TestKafka kafka = broker.kafka;
            Map<String, String> given = kafka.settingsMap(broker.addScramUser(USER));
            given.putAll(Map.of(
                    "replication.factor", "1",
                    "limits.record.bytes", "2000000",
                    "topics.allowed", "orders.*",
                    "delay.topics", "clicks:clicks-late:1ms",
                    "input.etf1.topics", "old"));
            List.of("orders.due", "clicks", "clicks-late", "old")
                    .forEach(topic -> kafka.createTopic(topic, 1, Map.of()));
            Settings settings = Settings.of(given);
            String name = given.get("name");
            assertThatThrownBy(() -> Installation.prepare(settings)).hasMessageContaining("does not allow");

            List<String> command = new ArrayList<>(List.of("topics", "--route", "mail", "--user", USER));
            given.forEach((key, value) -> command.add("--set=" + key + "=" + value));
            Run printed = Run.run(command.toArray(String[]::new));
            assertThat(printed.err()).isEmpty();
            assertThat(printed.out()).doesNotContain("secret", "--operation Create", "--operation Alter");
            KafkaTools.runScript(printed.out(), kafka);

            EngineFixture.soon()
                    .untilAsserted(() -> assertThat(ClusterCheck.run(settings, MirroredTopicsCheck::require))
                            .filteredOn(finding -> finding.level() != ClusterCheck.Level.OK)
                            .allMatch(finding -> finding.level() == ClusterCheck.Level.WARNING)
                            .map(ClusterCheck.Finding::text)
                            .satisfiesExactlyInAnyOrder(
                                    text -> assertThat(text).contains("cannot be created"),
                                    text -> assertThat(text).contains("one broker")));
            try (ServerProcess server = new ServerProcess(settings)) {
                server.startEngineAlone();
                server.awaitReady();
                String url = "--url=" + given.get("http.bind");
                for (String line : List.of(
                        "route mail --rate 100/s --history 1d",
                        "schedule --route topic:orders.due --in 1ms x",
                        "schedule --route mail --id late --at 2020-01-01T00:00Z --expire-after 1s x")) {
                    Run run = Run.run((line + " " + url).split(" "));
                    assertThat(run.status()).as(run.err()).isZero();
                }
                kafka.send("clicks", "k", "v");
                kafka.read(name + ".dead-letters", 1);
                assertThat(Run.run("dead-letters", "replay", "--all", url).status())
                        .isZero();

                List.of(name + ".route.mail", name + ".events", name + ".replays", "orders.due", "clicks-late")
                        .forEach(topic -> assertThat(kafka.read(topic, 1)).isNotEmpty());
                assertATcpClientGetsARetry(settings);
            }
        }
    }

    private static void assertATcpClientGetsARetry(Settings settings) {
        try (Bridge bridge = Bridge.start(settings, new SimpleMeterRegistry());
                LineClient client = LineClient.to(bridge.address()).register("mail")) {
            client.send(
                    "{'kind':'nack','receipt':'%s','delay':'1ms'}",
                    client.delivery().path("receipt").asText());
            assertThat(client.delivery().path("attempt").asInt()).isEqualTo(2);
        }
    }
}

package dev.tarry.topics.setup;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.engine.MirroredTopicsCheck;
import dev.tarry.fixtures.CapturedLog;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.loop.Supervisor;
import dev.tarry.standalone.EmbeddedBroker;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.TopicNames;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.apache.kafka.clients.admin.NewPartitions;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class InstallationIT {
    private final TestKafka kafka = TestKafka.shared();
    private final Settings settings = kafka.settings();
    private final TopicNames names = new TopicNames(settings.get(SettingKeys.NAME));

    @Test
    void createsTopicsThatKeepTheGuarantees() {
        Installation installation = Installation.prepare(settings);

        assertThat(installation.partitions()).isEqualTo(2);
        assertThat(installation.replicationFactor()).isEqualTo(1);
        assertThat(installation.deadLetterBytes()).isGreaterThan(2_000_000);
        assertThat(installation.changelogConfig()).containsEntry("delete.retention.ms", "172800000");
        assertThat(kafka.topicSetting(names.changelog(), "cleanup.policy")).isEqualTo("compact");
        for (String topic : List.of(names.schedules(), names.internal())) {
            assertThat(kafka.topicSetting(topic, "message.timestamp.type")).isEqualTo("LogAppendTime");
            assertThat(kafka.topicSetting(topic, "retention.ms")).isEqualTo("604800000");
        }
        assertThat(kafka.topicSetting(names.schedules(), "max.message.bytes")).isEqualTo("1048588");
        assertThat(Installation.prepare(settings)).isEqualTo(installation);
    }

    @Test
    void aDeletedTopicIsCreatedAgainWithANewIdButTheChangelogOnlyIfThatIsAllowed() {
        Installation before = Installation.prepare(settings);
        delete(names.internal());
        Installation after = Installation.prepareIfChangelogExists(settings).orElseThrow();
        assertThat(after.topicId(names.internal())).isNotEqualTo(before.topicId(names.internal()));
        assertThat(after.topicId(names.schedules())).isEqualTo(before.topicId(names.schedules()));

        delete(names.schedules());
        delete(names.changelog());
        assertThat(Installation.prepareIfChangelogExists(settings)).isEmpty();
        assertThat(kafka.exists(names.schedules())).isFalse();
        assertThat(Installation.prepare(settings.with("partitions", "7")).partitions())
                .isEqualTo(2);
    }

    @Test
    void aLoneBrokerGetsOneCalmLineAndARiskThatIsFixedLeavesTheGauge() {
        Installation installation = Installation.prepare(settings);
        MeterRegistry meters = new SimpleMeterRegistry();
        Duration often = Duration.ofMillis(50);
        try (CapturedLog log = new CapturedLog(DurabilityMonitor.class.getName());
                DurabilityMonitor engine =
                        DurabilityMonitor.start(settings, installation, meters, new Supervisor(), often);
                DurabilityMonitor bridge =
                        DurabilityMonitor.start(settings, installation, meters, new Supervisor(), often)) {
            Gauge limited = meters.get("tarry.weak.topics")
                    .tag("kind", "retention-bytes")
                    .gauge();
            await().until(() -> limited.value() == 0);
            assertThat(log.lines()).singleElement().asString().startsWith("INFO This Kafka cluster has one broker");

            kafka.alterTopic(names.schedules(), "retention.bytes", "1000000");
            await().until(() -> limited.value() == 1);
            kafka.alterTopic(names.schedules(), "retention.bytes", "-1");
            await().until(() -> limited.value() == 0);
            assertThat(log.lines()).hasSize(2);
        }
    }

    @Test
    void processesThatStartTogetherWithDifferentCountsAgree() {
        List<CompletableFuture<Installation>> starts = IntStream.rangeClosed(1, 4)
                .mapToObj(count -> CompletableFuture.supplyAsync(
                        () -> Installation.prepare(settings.with("partitions", "" + count)),
                        task -> new Thread(task).start()))
                .toList();
        assertThat(starts.stream().map(TestKafka::get).distinct()).hasSize(1);
    }

    @Test
    void anInputThatExistsFixesTheCountAndIsGivenAppendTime() {
        kafka.createTopic(names.schedules(), 3, Map.of("retention.ms", "-1"));

        assertThat(Installation.prepare(settings).partitions()).isEqualTo(3);
        assertThat(kafka.topicSetting(names.schedules(), "message.timestamp.type"))
                .isEqualTo("LogAppendTime");
        assertThat(kafka.topicSetting(names.internal(), "retention.ms")).isEqualTo("-1");
    }

    @ParameterizedTest
    @CsvSource({"1,  , true", "3, 2, true", "3,  , false", "1, 1, false"})
    void anInputThatOverrulesTheUsersCountOrHasOnePartitionGetsAWarning(
            int existing, @Nullable String asked, boolean warned) {
        kafka.createTopic(names.schedules(), existing, Map.of("message.timestamp.type", "LogAppendTime"));
        Settings defaults =
                Settings.of(Map.of("name", names.name(), "kafka.bootstrap.servers", kafka.bootstrapServers()));
        Settings given = asked == null ? defaults : defaults.with("partitions", asked);
        String warning = "has no effect.* set partitions=" + existing + "\\. .*tarry grow.*";

        try (CapturedLog log = new CapturedLog("dev.tarry.topics")) {
            Installation.prepare(given);
            assertThat(log.lines())
                    .filteredOn(line -> line.matches("WARN .*" + warning))
                    .hasSize(warned ? 1 : 0);
        }
        assertThat(ClusterCheck.run(given, MirroredTopicsCheck::require))
                .filteredOn(found -> found.level() == ClusterCheck.Level.WARNING
                        && found.text().matches(".*" + warning))
                .hasSize(warned ? 1 : 0);
    }

    @Test
    void raisingTheRecordLimitEnlargesTheTopics() {
        Installation.prepare(settings);
        Installation.prepare(settings.with("limits.record.bytes", "5000000"));

        for (String topic : List.of(names.schedules(), names.internal(), names.changelog(), names.deadLetters())) {
            await().until(() -> Integer.parseInt(kafka.topicSetting(topic, "max.message.bytes")) > 5_000_000);
        }
    }

    @Test
    void aCompactedInputStopsTheStart() {
        kafka.createTopic(names.schedules(), 2, Map.of("cleanup.policy", "compact"));
        assertRefused(settings, names.schedules() + " is compacted", "cleanup.policy=delete");
    }

    @Test
    void aChangelogThatRetentionCanReachStopsTheStart() {
        Installation.prepare(settings);
        for (String policy : List.of("delete", "compact,delete")) {
            kafka.alterTopic(names.changelog(), "cleanup.policy", policy);
            assertRefused(settings, "retention would delete", "--add-config cleanup.policy=compact");
        }
    }

    @Test
    void aChangedPartitionCountStopsTheStart() {
        Installation.prepare(settings);
        TestKafka.get(kafka.admin()
                .createPartitions(Map.of(names.schedules(), NewPartitions.increaseTo(5)))
                .all());
        await().untilAsserted(() -> assertRefused(settings, "has 5", "has 2", "docs/operating.md"));
    }

    @Test
    void tooManyReplicasNamesTheSetting() {
        assertRefused(settings.with("replication.factor", "3"), "create the topic", "Lower replication.factor");
    }

    @Test
    void aNameThatCouldCollideIsRefused() {
        assertRefused(settings.with("name", "tarry.route"), "another installation");
        assertThatThrownBy(() -> settings.with("name", "n".repeat(39))).hasMessageContaining("1 to 38");
    }

    @Test
    void anUnreachableBrokerIsNamed() {
        String nobody = "127.0.0.1:" + Scratch.port();
        assertRefused(
                settings.with("kafka.bootstrap.servers", nobody).with("kafka.default.api.timeout.ms", "300"),
                "Cannot reach Kafka at " + nobody);
    }

    @Test
    void aLoneBrokerWithKafkasDefaultsIsToldWhatToChange() {
        Map<String, String> defaults = Map.of(
                "offsets.topic.replication.factor", "3",
                "transaction.state.log.replication.factor", "3",
                "transaction.state.log.min.isr", "2");
        try (EmbeddedBroker broker = EmbeddedBroker.start(Scratch.folder("lone"), 0, defaults)) {
            assertRefused(
                    settings.with("kafka.bootstrap.servers", broker.bootstrapServers()),
                    "offsets.topic.replication.factor=1",
                    "transaction.state.log.replication.factor=1",
                    "transaction.state.log.min.isr=1");
        }
    }

    private void delete(String topic) {
        kafka.deleteTopic(topic);
        await().until(() -> !kafka.exists(topic));
    }

    private static void assertRefused(Settings settings, String... words) {
        assertThatThrownBy(() -> Installation.prepare(settings))
                .isInstanceOf(StartupException.class)
                .hasMessageContainingAll(words);
    }
}

package dev.tarry.guarantees;

import static dev.tarry.guarantees.EngineFixture.HOUR;
import static dev.tarry.guarantees.EngineFixture.NOW;
import static dev.tarry.guarantees.EngineFixture.soon;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.tarry.config.Settings;
import dev.tarry.engine.MirroredTopicsCheck;
import dev.tarry.fixtures.CapturedLog;
import dev.tarry.fixtures.KafkaProxy;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.EngineFixture.Instance;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.setup.ClusterCheck;
import dev.tarry.topics.setup.ClusterCheck.Finding;
import dev.tarry.topics.setup.ClusterCheck.Level;
import java.util.List;
import org.apache.kafka.common.message.ApiVersionsResponseData;
import org.apache.kafka.common.message.DescribeConfigsResponseData;
import org.apache.kafka.common.protocol.ApiKeys;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A proxy makes the broker answer as some other implementations of Kafka do. */
class HostedKafkaIT {
    private static final String TIMESTAMP_TYPE = "message.timestamp.type";

    private final TestKafka kafka = TestKafka.shared();
    private final KafkaProxy proxy = new KafkaProxy(kafka.bootstrapServers());
    private final EngineFixture fixture = new EngineFixture(kafka, EngineFixture.SHORT_SESSION, "r");

    @AfterEach
    void close() {
        fixture.close();
        proxy.close();
    }

    @Test
    void aBrokerThatCannotDescribeATopicByIdDeliversAndADeletedInputIsNoticed() {
        offer(ApiKeys.METADATA, 11);
        offer(ApiKeys.DESCRIBE_TOPIC_PARTITIONS, -1);
        Instance engine = start();
        fixture.client.awaitArrival(fixture.client.sendToEach("r", NOW));
        assertThat(check(Level.PROBLEM)).isEmpty();

        var before = engine.engine().installation().topicId(fixture.names.schedules());
        kafka.deleteTopic(fixture.names.schedules());
        soon().until(() -> !engine.engine()
                .installation()
                .topicId(fixture.names.schedules())
                .equals(before));
    }

    @ParameterizedTest
    @CsvSource({
        "METADATA,           9, topic ids (its Metadata request ends at version 9",
        "FETCH,             12, fetching by topic id (its Fetch request ends at version 12",
        "END_TXN,           -1, transactions (it has no EndTxn request)",
        "TXN_OFFSET_COMMIT,  2, transactions that are fenced by the consumer group",
        "JOIN_GROUP,         4, static group membership"
    })
    void aMissingRequestIsRefusedByNameByTheStartAndByCheck(ApiKeys request, int newest, String name) {
        offer(request, newest);
        assertBothRefuse("does not support " + name);
    }

    @Test
    void withoutTheAdminCallsForTransactionsTheEngineWarnsAndDelivers() {
        offer(ApiKeys.LIST_TRANSACTIONS, -1);
        offer(ApiKeys.DESCRIBE_TRANSACTIONS, -1);
        String warning = "does not support listing and describing transactions";
        try (CapturedLog log = new CapturedLog("dev.tarry")) {
            start();
            fixture.client.awaitArrival(fixture.client.sendToEach("r", NOW));
            assertThat(log.lines()).anyMatch(line -> line.startsWith("WARN") && line.contains(warning));
        }
        assertThat(check(Level.PROBLEM)).isEmpty();
        assertThat(check(Level.WARNING)).anyMatch(text -> text.contains(warning));
    }

    @Test
    void aBrokerThatReportsLogAppendTimeAndKeepsSendersTimestampsIsRefused() {
        kafka.alterTopic(fixture.names.internal(), TIMESTAMP_TYPE, "CreateTime");
        report(TIMESTAMP_TYPE, "LogAppendTime");
        assertBothRefuse("does not support LogAppendTime");
    }

    @Test
    void aBrokerThatAcceptsLogAppendTimeAndDoesNotReportItIsRefused() {
        report(TIMESTAMP_TYPE, "CreateTime");
        assertThat(catchThrowable(this::start))
                .isInstanceOf(StartupException.class)
                .hasMessageContainingAll("accepted message.timestamp.type=LogAppendTime", "may not support it");
    }

    @Test
    void aBrokerThatDoesNotCompactIsRefused() {
        report("cleanup.policy", "delete");
        assertBothRefuse("does not support compaction");
    }

    @Test
    void withANegativeTombstoneRetentionOldStateIsKeptAndBroughtUpToDate() {
        report("delete.retention.ms", "-1");
        try (CapturedLog log = new CapturedLog("dev.tarry")) {
            Instance first = start();
            fixture.client.sendToEach("r", fixture.in(HOUR));
            first.awaitPending(2);
            first.stop();
            long stoppedAtMs = System.currentTimeMillis();

            Instance second = start();
            fixture.client.sendToEach("r", fixture.in(HOUR));
            second.awaitPending(4);
            second.stop();
            // Younger state is never taken for stale, whatever the retention.
            soon().until(() -> System.currentTimeMillis() - stoppedAtMs > 3_500);

            fixture.restart(first).awaitPending(4);
            assertThat(log.lines()).noneMatch(line -> line.contains("Rebuilding") || line.contains("tombstones"));
        }
    }

    private Instance start() {
        return fixture.start("kafka.bootstrap.servers", proxy.bootstrapServers());
    }

    private void assertBothRefuse(String cause) {
        Throwable refusal = catchThrowable(this::start);
        assertThat(refusal).isInstanceOf(StartupException.class).hasMessageContaining(cause);
        assertThat(check(Level.PROBLEM)).contains(refusal.getMessage());
    }

    private List<String> check(Level level) {
        Settings settings = Settings.of(fixture.settings).with("kafka.bootstrap.servers", proxy.bootstrapServers());
        return ClusterCheck.run(settings, MirroredTopicsCheck::require).stream()
                .filter(finding -> finding.level() == level)
                .map(Finding::text)
                .toList();
    }

    /** @param newest the last version of the request that the broker offers, or -1 for none */
    private void offer(ApiKeys request, int newest) {
        proxy.rewriteAnswers(ApiKeys.API_VERSIONS, ApiVersionsResponseData.class, (asked, answer) -> {
            ApiVersionsResponseData.ApiVersion offered = answer.apiKeys().find(request.id);
            if (offered != null && newest < 0) {
                answer.apiKeys().remove(offered);
            } else if (offered != null) {
                offered.setMaxVersion((short) newest);
            }
        });
    }

    private void report(String setting, String value) {
        proxy.rewriteAnswers(
                ApiKeys.DESCRIBE_CONFIGS,
                DescribeConfigsResponseData.class,
                (asked, answer) -> answer.results().stream()
                        .flatMap(resource -> resource.configs().stream())
                        .filter(config -> config.name().equals(setting))
                        .forEach(config -> config.setValue(value)));
    }
}

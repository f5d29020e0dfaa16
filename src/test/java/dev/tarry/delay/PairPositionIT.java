package dev.tarry.delay;

import static dev.tarry.fixtures.TestKafka.get;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.fixtures.BrokerStandIns;
import dev.tarry.fixtures.CapturedLog;
import dev.tarry.fixtures.KafkaProxy;
import dev.tarry.fixtures.ProxyRule;
import dev.tarry.fixtures.TestKafka;
import io.micrometer.core.instrument.Gauge;
import java.util.List;
import java.util.Map;
import org.apache.kafka.common.GroupState;
import org.apache.kafka.common.protocol.ApiKeys;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** A pair keeps its position while it cannot deliver, and reads on from a position that is old. */
@Tag("slow")
class PairPositionIT {
    private static final long HOUR_MS = 3_600_000;

    private final PairFixture pair = new PairFixture().create(1, 1);
    private final KafkaProxy proxy = new KafkaProxy(pair.kafka.bootstrapServers());
    private final Map<String, String> proxied = Map.of("kafka.bootstrap.servers", proxy.bootstrapServers());

    @AfterEach
    void stop() {
        try (proxy) {
            pair.close();
        }
    }

    @Test
    void aPairWhoseTargetIsMissingStaysInItsGroup() {
        runOnceAndStop();
        pair.kafka.deleteTopic(pair.target);
        await().until(() -> !pair.kafka.exists(pair.target));

        DelayTopics delays = pair.start("10ms");

        awaitGroupThatKeepsItsOffsets();
        assertThat(delays.status(any -> true).get(0).reason()).contains(pair.target + " does not exist");
    }

    @Test
    void aPairWhoseSourceIsHiddenByAnAclKeepsJoiningItsGroup() {
        runOnceAndStop();
        BrokerStandIns.hideTopic(proxy, pair.source);

        try (ProxyRule joined = proxy.watchAnswers(ApiKeys.SYNC_GROUP, any -> true)) {
            DelayTopics delays = pair.start("10ms", proxied);

            await().atMost(TestKafka.WAIT).until(() -> joined.hits() >= 2);
            assertThat(delays.status(any -> true).get(0).reason()).contains("may not see");
        }
    }

    @Test
    void aStartWithNoOffsetsSaysHowManyRecordsItSkips() {
        long nowMs = System.currentTimeMillis();
        pair.write(0, nowMs - 3 * HOUR_MS, "due before");
        pair.write(0, nowMs - 2 * HOUR_MS, "also due before");
        pair.write(0, nowMs, "waiting");

        try (CapturedLog log = new CapturedLog("dev.tarry.delay")) {
            pair.start("1h");

            await().atMost(TestKafka.WAIT).until(() -> log.lines().toString().contains("Delaying"));
            assertThat(log.lines()).anyMatch(line -> line.matches("WARN .* skips 2 offsets of " + pair.source + ".*"));
        }
        assertThat(pair.meters.get("tarry.delay.skipped.records").counter().count())
                .isEqualTo(2);
    }

    @Test
    void recordsArriveFromTieredStorageThatIsSlowerThanTheUsualFetchWait() {
        BrokerStandIns.tieredStorage(proxy, 300);
        pair.start("10ms", proxied);

        pair.write(0, System.currentTimeMillis(), "remote");

        assertThat(pair.awaitValues(1)).containsExactly("remote");
    }

    @Test
    void aPairWhoseFetchesBringNothingIsUnavailableUntilRecordsCome() {
        pair.start("10ms", proxied);
        pair.awaitStored(0, stored -> true);
        Gauge available = pair.meters.get("tarry.delay.available").gauge();

        try (CapturedLog log = new CapturedLog("dev.tarry.delay");
                ProxyRule held = proxy.hold(ApiKeys.FETCH).awaitHit()) {
            pair.write(0, System.currentTimeMillis(), "unread");

            await().atMost(TestKafka.WAIT).until(() -> available.value() == 0);
            assertThat(log.lines()).anyMatch(line -> line.matches("WARN .* has unread records.*"));
        }
        assertThat(pair.awaitValues(1)).containsExactly("unread");
        await().atMost(TestKafka.WAIT).until(() -> available.value() == 1);
    }

    private void runOnceAndStop() {
        pair.start("10ms");
        pair.awaitStored(0, stored -> true);
        pair.close();
    }

    /** Kafka expires no offset of a topic that a member subscribes to. The least retention, a minute, is too long here. */
    private void awaitGroupThatKeepsItsOffsets() {
        await().atMost(TestKafka.WAIT)
                .until(() -> get(pair.kafka
                                        .admin()
                                        .describeConsumerGroups(List.of(pair.group()))
                                        .describedGroups()
                                        .get(pair.group()))
                                .groupState()
                        == GroupState.STABLE);
    }
}

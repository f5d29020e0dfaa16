package dev.tarry.guarantees;

import static dev.tarry.guarantees.EngineFixture.CANCEL;
import static dev.tarry.guarantees.EngineFixture.HOUR;
import static dev.tarry.guarantees.EngineFixture.NOW;
import static dev.tarry.guarantees.EngineFixture.soon;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.KafkaProxy;
import dev.tarry.fixtures.ProxyLog;
import dev.tarry.fixtures.ProxyRule;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.EngineFixture.Instance;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.kafka.common.protocol.ApiKeys;
import org.apache.kafka.common.quota.ClientQuotaAlteration;
import org.apache.kafka.common.quota.ClientQuotaEntity;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** A cluster that is slow, throttled or partly out of reach. It also checks what the engine assumes of Kafka Streams. */
@Tag("slow")
class SlowNetworkIT {
    private static final String PARTITIONS = "tarry.engine.partitions";

    private final TestKafka kafka = TestKafka.shared();
    private final KafkaProxy proxy = new KafkaProxy(kafka.bootstrapServers());
    private final EngineFixture fixture = new EngineFixture("r", "bulk");
    private final RecordingClient client = fixture.client;

    @AfterEach
    void close() {
        fixture.close();
        proxy.close();
    }

    @Test
    void offsetsAreSentOnlyAfterEveryWriteHasBeenAcknowledged() {
        startBehindProxy();
        client.awaitArrival(client.sendToEach("r", NOW));
        try (ProxyLog log = proxy.log();
                ProxyRule slow = proxy.delay(ApiKeys.PRODUCE, Duration.ofMillis(100))) {
            client.awaitArrival(client.sendToEach("r", new RequestKind.After(300)));
            int unanswered = 0;
            boolean offsetsSent = false;
            for (ProxyLog.Event event : log.events()) {
                if (event.type() == ApiKeys.PRODUCE && event.stage() == ProxyLog.Stage.RECEIVED) {
                    assertThat(offsetsSent)
                            .as("a write follows its transaction's offsets")
                            .isFalse();
                    unanswered++;
                } else if (event.type() == ApiKeys.PRODUCE && event.stage() == ProxyLog.Stage.ANSWERED) {
                    unanswered = Math.max(0, unanswered - 1);
                } else if (event.type() == ApiKeys.TXN_OFFSET_COMMIT && event.stage() == ProxyLog.Stage.RECEIVED) {
                    assertThat(unanswered).as("writes in flight").isZero();
                    offsetsSent = true;
                } else if (event.type() == ApiKeys.END_TXN) {
                    offsetsSent = false;
                }
            }
            assertThat(slow.hits()).isPositive();
            assertThat(log.count(ApiKeys.TXN_OFFSET_COMMIT, ProxyLog.Stage.RECEIVED))
                    .isPositive();
        }
    }

    @Test
    void aCommitThatTimesOutAndThenLandsKeepsTheStateAndDoublesNothing() {
        Instance engine = startBehindProxy("kafka.producer.max.block.ms", "1000");
        fixture.fill(0, 1_000);
        engine.awaitPending(1_000);
        List<Request> due = client.sendToEach("r", fixture.in(HOUR));
        engine.awaitPending(1_002);
        try (ProxyRule held = proxy.hold(ApiKeys.END_TXN)) {
            fixture.stepClock(HOUR);
            soon().until(() -> engine.count("tarry.transaction.failures") > 0);
        }
        client.awaitArrival(due);
        fixture.assertGuaranteesHold();
        assertThat(engine.count("tarry.restored.records")).isLessThan(100);
    }

    /** {@code -Dpayloads=N} changes the size of the burst. */
    @Test
    void underAQuotaTransactionsShrinkAndNoneIsAborted() {
        Instance loading = fixture.start();
        RequestKind together = fixture.in(HOUR);
        List<Request> bulk = new ArrayList<>();
        for (int i = Integer.getInteger("payloads", 2_200); i > 0; i--) {
            bulk.add(client.sendPadded("bulk", together, 10_000));
        }
        loading.awaitPending(bulk.size());
        loading.stop();
        String clientId = TestKafka.uniqueName();
        setProducerQuota(clientId + "-StreamThread-1-producer", 1 << 20);
        Instance engine = fixture.start("kafka.client.id", clientId, "kafka.num.stream.threads", "1");
        engine.awaitPending(bulk.size());
        long startMs = System.currentTimeMillis();
        try (BackgroundLoad load = new BackgroundLoad(client, "r", Duration.ofMillis(250))) {
            fixture.stepClock(HOUR);
            client.awaitArrival(bulk, Duration.ofMinutes(3));
        }
        long tookMs = System.currentTimeMillis() - startMs;
        fixture.assertGuaranteesHold();
        System.out.printf(
                "FIGURE %d payloads of 10 kB took %d ms at 1 MiB/s; another route was up to %d ms late%n",
                bulk.size(), tookMs, client.worstLatenessMs("r", startMs));
        assertThat(engine.count("tarry.transaction.failures")).isZero();
    }

    /** Waiting for the group's offsets takes several round trips in a row, which made deliveries late on a slow link. */
    @Test
    void firingDoesNotWaitForTheGroupsOffsets() {
        startBehindProxy();
        client.awaitArrival(client.sendToEach("r", NOW));
        try (ProxyRule held =
                proxy.hold(ApiKeys.OFFSET_FETCH, request -> !request.clientId().contains("StreamThread"))) {
            client.send("r", "cancelled", new RequestKind.After(1_400));
            client.send("r", "cancelled", CANCEL);
            client.awaitArrival(client.sendToEach("r", new RequestKind.After(1_500)));
            assertThat(held.hits()).isPositive();
        }
        long fromMs = System.currentTimeMillis() + 1_500;
        try (ProxyRule latency = proxy.latency(Duration.ofMillis(100));
                BackgroundLoad load = new BackgroundLoad(client, "r", Duration.ofMillis(50), 1_500)) {
            client.awaitArrival(client.sendToEach("r", new RequestKind.After(Long.getLong("millis", 2_500))));
        }
        fixture.assertGuaranteesHold();
        long[] lateness = client.history.arrivals().stream()
                .filter(arrival -> arrival.dueAtMs() >= fromMs)
                .mapToLong(arrival -> arrival.seenAtMs() - arrival.dueAtMs())
                .sorted()
                .toArray();
        System.out.printf("FIGURE 100 ms a request: %d ms late at the median%n", lateness[lateness.length / 2]);
    }

    @Test
    void offsetsThatTakeOverThreeSecondsToListMakeDeliveriesLateAtWorst() {
        startBehindProxy();
        try (ProxyRule slow = proxy.delay(ApiKeys.LIST_OFFSETS, Duration.ofMillis(3_200))) {
            slow.awaitHit();
            client.awaitArrival(client.sendToEach("r", new RequestKind.After(1_200)));
        }
        fixture.assertGuaranteesHold();
    }

    @Test
    void anEngineThatReadsNothingHoldsUpOnlyWhatItsInputChanges() {
        Instance healthy = fixture.start();
        Instance stuck = startBehindProxy();
        soon().until(() -> healthy.gauge(PARTITIONS) == 1 && stuck.gauge(PARTITIONS) == 1);
        int own = healthy.engine().queries().owner(0).isEmpty() ? 0 : 1;
        client.awaitArrival(client.sendToEach("r", NOW));
        // Once the main consumer's next fetch is held, none of its earlier ones can still bring a record.
        try (ProxyRule held = proxy.hold(
                        ApiKeys.FETCH, request -> request.clientId().matches(".*StreamThread-\\d+-consumer.*"))
                .awaitHit()) {
            RequestKind later = new RequestKind.After(2_000);
            Request cancelled = client.send("r", client.idAt(own), later);
            Request postponed = client.send("r", client.idAt(own), later);
            Request untouched = client.send("r", client.idAt(own), later);
            client.flush();
            client.send("r", cancelled.id, new RequestKind.Cancel(false), 1 - own);
            client.send("r", postponed.id, fixture.in(HOUR), 1 - own);
            // Written through the stuck partition and due first, so the order holds back the other on its route.
            client.send("bulk", client.idAt(own), NOW, 1 - own);
            Request behind = client.send("bulk", client.idAt(own), later);
            client.awaitArrival(List.of(untouched));
            soon().untilAsserted(() -> assertThat(healthy.engine().health().detail())
                    .contains(fixture.names.schedules() + "-" + (1 - own), "firing is held", "adds an earlier one"));
            assertThat(client.hasArrived(behind)).isFalse();
        }
        healthy.awaitPending(1);
        fixture.stepClock(HOUR);
        assertThat(fixture.assertGuaranteesHold().judged(Guarantee.CANCEL_COUNTS))
                .isEqualTo(2);
    }

    @Test
    void aStandbyThatHasMissedTombstonesIsRebuiltAndFiresNothingThatHasEnded() {
        String changelog = fixture.names.changelog();
        Map.of("delete.retention.ms", "4000", "segment.ms", "200", "min.cleanable.dirty.ratio", "0.0")
                .forEach((key, value) -> kafka.alterTopic(changelog, key, value));
        Instance active = fixture.start();
        Instance standby = startBehindProxy();
        soon().until(() -> active.gauge(PARTITIONS) == 1 && standby.gauge(PARTITIONS) == 1);
        int partition = active.engine().queries().owner(0).isEmpty() ? 0 : 1;
        Request fired = client.send("r", client.idAt(partition), fixture.in(HOUR));
        Request cancelled = client.send("r", client.idAt(partition), fixture.in(HOUR.multipliedBy(2)));
        active.awaitPending(2);
        double restored = standby.count("tarry.restored.records");
        client.awaitArrival(List.of(client.send("r", client.idAt(partition), new RequestKind.After(300))));
        soon().until(() -> standby.count("tarry.restored.records") >= restored + 2);
        try (ProxyRule frozen = proxy.hold(
                                ApiKeys.FETCH, request -> request.clientId().contains("restore"))
                        .awaitHit();
                BackgroundLoad rollingSegments = new BackgroundLoad(client, "bulk", Duration.ofMillis(100))) {
            client.send("r", cancelled.id, CANCEL);
            fixture.stepClock(HOUR);
            client.awaitArrival(List.of(fired));
            soon().pollInterval(Duration.ofMillis(500))
                    .until(() -> kafka.readAll(changelog).stream()
                            .map(record -> new String(record.key(), ISO_8859_1))
                            .noneMatch(key -> key.contains(fired.id + "\0r") || key.contains(cancelled.id + "\0r")));
        }
        active.stop();
        fixture.stepClock(HOUR);
        fixture.assertGuaranteesHold(Guarantee.CANCEL_COUNTS);
    }

    private Instance startBehindProxy(String... keysAndValues) {
        List<String> settings = new ArrayList<>(List.of("kafka.bootstrap.servers", proxy.bootstrapServers()));
        settings.addAll(List.of(keysAndValues));
        return fixture.start(settings.toArray(String[]::new));
    }

    private void setProducerQuota(String clientId, double bytesPerSecond) {
        ClientQuotaEntity entity = new ClientQuotaEntity(Map.of(ClientQuotaEntity.CLIENT_ID, clientId));
        ClientQuotaAlteration.Op rate = new ClientQuotaAlteration.Op("producer_byte_rate", bytesPerSecond);
        TestKafka.get(kafka.admin()
                .alterClientQuotas(List.of(new ClientQuotaAlteration(entity, List.of(rate))))
                .all());
    }
}

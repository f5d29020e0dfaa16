package dev.tarry.engine;

import static dev.tarry.fixtures.TestKafka.header;
import static dev.tarry.fixtures.TestKafka.values;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.MappingIterator;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.tarry.bridge.Bridge;
import dev.tarry.client.ScheduleRequest;
import dev.tarry.client.TarryRecords;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.topics.TopicNames;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.net.Socket;
import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.time.Year;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.ZonedDateTime;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.Timeout;

/** Repetition, spread and expiry through Kafka and the real engine. Each test has routes of its own. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
@Timeout(90)
class RepetitionIT {
    private static final long HOUR = 3_600_000;

    private final TestKafka kafka = TestKafka.shared();
    private final Settings settings = kafka.settings(Map.of("partitions", "1"));
    private final String name = settings.get(SettingKeys.NAME);
    private final String input = name + ".schedules";
    private EngineLifecycle engine;

    @BeforeAll
    void start() {
        start(Clock.systemUTC());
    }

    @AfterAll
    void stop() {
        engine.close();
    }

    @Test
    void aPeriodRepeatsWithoutDriftUntilItsCountIsUsedUp() {
        long appendedAtMs = send("every", "tarry-every", "100ms", "tarry-count", "5", "tarry-missed", "all");
        var deliveries = ended("every", 5);
        assertThat(numbers(deliveries, "tarry-occurrence")).containsExactly(1L, 2L, 3L, 4L, 5L);
        assertThat(numbers(deliveries, "tarry-due-at"))
                .map(dueAtMs -> dueAtMs - appendedAtMs)
                .containsExactly(100L, 200L, 300L, 400L, 500L);
        assertThat(deliveries).allMatch(record -> record.timestamp() >= number(record, "tarry-due-at"));
    }

    @Test
    void aCronPatternInJsonRepeatsUpToAndAtItsUntil() {
        long first = (System.currentTimeMillis() / 1000 + 3) * 1000;
        kafka.send(input, "id", """
                {"route_key":"cron","cron":"* * * * * *","zone":"Asia/Kathmandu","fire_at":%d,"until":%d,"missed":"all"}
                """.formatted(first, first + 1000));
        assertThat(numbers(ended("cron", 2), "tarry-due-at")).containsExactly(first, first + 1000);
    }

    @Test
    void cancellingOrReplacingEndsARepetition() {
        send("cancelled", "tarry-every", "100ms");
        send("replaced", "tarry-every", "100ms");
        kafka.read(topic("cancelled"), 2);
        kafka.read(topic("replaced"), 2);
        kafka.send(input, "id", null, "tarry-route", "cancelled");
        kafka.send(input, "id", "last", "tarry-route", "replaced", "tarry-delay", "300ms");
        assertThat(values(ended("cancelled", 2))).containsOnly("v");
        assertThat(values(ended("replaced", 3))).endsWith("last").containsOnlyOnce("last");
    }

    @Test
    void aSpreadMovesEachDueTimeLaterWithinItsWidth() {
        long at = System.currentTimeMillis();
        for (int i = 0; i < 20; i++) {
            kafka.send(input, "h" + i, "v", "tarry-route", "spread", "tarry-fire-at", "" + at, "tarry-spread", "1s");
            kafka.send(input, "j" + i, "{\"route_key\":\"spread\",\"fire_at\":" + at + ",\"spread\":1000}");
        }
        var deliveries = kafka.read(topic("spread"), 40);
        assertThat(numbers(deliveries, "tarry-due-at"))
                .allMatch(dueAtMs -> dueAtMs >= at && dueAtMs < at + 1000)
                .anyMatch(dueAtMs -> dueAtMs < at + 250)
                .anyMatch(dueAtMs -> dueAtMs > at + 750);
        assertThat(deliveries).allMatch(record -> record.timestamp() >= number(record, "tarry-due-at"));
    }

    @Test
    void whatIsLaterThanItsExpiryBecomesADeadLetter() {
        long at = System.currentTimeMillis() - HOUR;
        kafka.send(input, "late", "v", "tarry-route", "expiry", "tarry-fire-at", "" + at, "tarry-expire-after", "59m");
        kafka.send(input, "json", "{\"route_key\":\"expiry\",\"fire_at\":" + at + ",\"expire_after\":\"1s\"}");
        send("expiry", "tarry-fire-at", "" + at, "tarry-expire-after", "2h");
        assertThat(ended("expiry", 1)).map(record -> header(record, "tarry-id")).containsExactly("id");
        assertThat(expired("expiry")).map(letter -> header(letter, "tarry-id")).containsExactly("late", "json");
    }

    @Test
    void repetitionSpreadAndExpiryWorkOverTcpToo() throws IOException {
        try (Bridge bridge = Bridge.start(settings, new SimpleMeterRegistry());
                Socket socket = new Socket(
                        bridge.address().getAddress(), bridge.address().getPort())) {
            await().atMost(TestKafka.WAIT).until(bridge::ready);
            socket.setSoTimeout((int) TestKafka.WAIT.toMillis());
            socket.getOutputStream().write(TestKafka.bytes("""
                    {"kind":"register","route_key":"tcp"}
                    {"kind":"schedule","id":"late","fire_at":"2020-01-01T00:00:00Z","expire_after":"1h"}
                    {"kind":"schedule","id":"id","every":"100ms","count":3,"missed":"all","spread":"500ms"}
                    """));
            MappingIterator<JsonNode> lines =
                    new ObjectMapper().readerFor(JsonNode.class).readValues(socket.getInputStream());
            List<JsonNode> read = Stream.generate(lines::next).limit(6).toList();
            assertThat(read)
                    .map(line ->
                            line.path("kind").asText() + line.path("occurrence").asText())
                    .containsExactly("registered", "ack", "ack", "delivery1", "delivery2", "delivery3");
            long spreadMs = read.get(3).get("fire_at").asLong()
                    - read.get(2).get("fire_at").asLong();
            assertThat(spreadMs).isBetween(1L, 499L);
            assertThat(read.get(5).get("fire_at").asLong())
                    .isEqualTo(read.get(3).get("fire_at").asLong() + 200);
            assertThat(expired("tcp")).map(letter -> header(letter, "tarry-id")).containsExactly("late");
        }
    }

    @Test
    void theJavaClientsRecordsRepeatSpreadAndExpire() {
        TarryRecords records = new TarryRecords(name);
        kafka.send(records.schedule(ScheduleRequest.to("java")
                .id("late")
                .at(Instant.parse("2020-01-01T00:00:00Z"))
                .expireAfter(Duration.ofHours(1))));
        long appendedAtMs = kafka.send(records.schedule(ScheduleRequest.to("java")
                        .id("id")
                        .every(Duration.ofMillis(100))
                        .count(2)
                        .missed(ScheduleRequest.Missed.ALL)
                        .spread(Duration.ofMillis(500))))
                .timestamp();
        List<Long> dueAtMs = numbers(ended("java", 2), "tarry-due-at");
        assertThat(dueAtMs).containsExactly(dueAtMs.get(0), dueAtMs.get(0) + 100);
        assertThat(dueAtMs.get(0) - appendedAtMs - 100).isBetween(1L, 499L);
        assertThat(expired("java")).map(letter -> header(letter, "tarry-id")).containsExactly("late");
    }

    @Test
    void afterAnOutageOfTwentyPeriodsEachPolicyHoldsAndTheTimesDoNotDrift() {
        long start = send("once", "tarry-every", "1h");
        send("all", "tarry-every", "1h", "tarry-missed", "all");
        send("skip", "tarry-every", "1h", "tarry-missed", "skip");
        send("fresh", "tarry-every", "1h", "tarry-missed", "all", "tarry-expire-after", "2h");
        awaitOccurrence("fresh", 1);
        stop();
        start(Clock.offset(Clock.systemUTC(), Duration.ofMinutes(20 * 60 + 30)));
        try {
            List.of("once", "all", "skip", "fresh").forEach(route -> awaitOccurrence(route, 21));
            assertThat(pending("once").orElseThrow().dueAtMs()).isEqualTo(start + 21 * HOUR);
            assertThat(numbers(kafka.read(topic("once"), 1), "tarry-due-at")).containsExactly(start + 20 * HOUR);
            assertThat(numbers(kafka.read(topic("all"), 20), "tarry-occurrence"))
                    .isEqualTo(LongStream.rangeClosed(1, 20).boxed().toList());
            assertThat(kafka.readAll(topic("skip"))).isEmpty();
            assertThat(numbers(kafka.read(topic("fresh"), 2), "tarry-occurrence"))
                    .containsExactly(19L, 20L);
            assertThat(expired("fresh")).hasSize(18);
        } finally {
            stop();
            start();
        }
    }

    /** The engine that fires them knows them only from the changelog. */
    @Test
    void calendarRepetitionsKeepTheirTimesAndNumbersThroughALostDiskAndALongOutage() {
        int year = Year.now(ZoneOffset.UTC).getValue() + 2;
        String[] from = {"tarry-fire-at", year + "-01-31T12:00", "tarry-zone", "Europe/Berlin"};
        Settings own = kafka.settings(Map.of("partitions", "2"));
        String ownName = own.get(SettingKeys.NAME);
        Map<String, List<String>> repetitions = Map.of(
                "months", List.of("tarry-every", "1 month", "tarry-missed", "all"),
                "rule", List.of("tarry-rrule", "FREQ=DAILY;INTERVAL=10\nEXDATE:" + year + "0210"),
                "cron", List.of("tarry-cron", "0 0 9 L-1 * ?", "tarry-cron-dialect", "quartz", "tarry-missed", "all"));
        int home = TopicNames.home(ByteString.utf8("id"), 2);
        try (EngineLifecycle first = EngineLifecycle.start(own, new SimpleMeterRegistry(), Clock.systemUTC())) {
            assertThat(first.awaitReady(TestKafka.WAIT)).isTrue();
            repetitions.forEach((route, headers) -> {
                String[] all = Stream.of(Stream.of("tarry-route", route), Stream.of(from), headers.stream())
                        .flatMap(part -> part)
                        .toArray(String[]::new);
                // The other partition, so that it also crosses the internal topic.
                kafka.send(TestKafka.record(ownName + ".schedules", 1 - home, "id", "v", all));
            });
            await().atMost(TestKafka.WAIT)
                    .until(() -> repetitions.keySet().stream()
                            .allMatch(route -> first.queries()
                                    .find(home, new Route(route), ByteString.utf8("id"))
                                    .isPresent()));
        }
        ZonedDateTime start = ZonedDateTime.of(year, 1, 31, 12, 0, 0, 0, ZoneId.of("Europe/Berlin"));
        Duration outage = Duration.between(Instant.now(), start.plusDays(65));
        Settings newDisk = kafka.settings(Map.of("partitions", "2", "name", ownName));
        try (EngineLifecycle second =
                EngineLifecycle.start(newDisk, new SimpleMeterRegistry(), Clock.offset(Clock.systemUTC(), outage))) {
            assertThat(second.awaitReady(TestKafka.WAIT)).isTrue();
            assertThat(numbers(kafka.read(ownName + ".route.months", 3), "tarry-due-at"))
                    .containsExactly(ms(start), ms(start.plusMonths(1)), ms(start.plusMonths(2)));
            ZonedDateTime nine = start.withHour(9);
            assertThat(numbers(kafka.read(ownName + ".route.cron", 2), "tarry-due-at"))
                    .containsExactly(
                            ms(nine.plusMonths(1).minusDays(1)),
                            ms(nine.plusMonths(2).minusDays(1)));
            var latest = kafka.read(ownName + ".route.rule", 1);
            assertThat(numbers(latest, "tarry-due-at")).containsExactly(ms(start.plusDays(60)));
            assertThat(numbers(latest, "tarry-occurrence")).containsExactly(6L);
        }
    }

    private static long ms(ZonedDateTime time) {
        return time.toInstant().toEpochMilli();
    }

    private void start(Clock clock) {
        engine = EngineLifecycle.start(settings, new SimpleMeterRegistry(), clock);
        assertThat(engine.awaitReady(TestKafka.WAIT)).isTrue();
    }

    /** Returns the append time. */
    private long send(String route, String... headers) {
        var record = TestKafka.record(input, null, "id", "v", headers);
        record.headers().add("tarry-route", TestKafka.bytes(route));
        return kafka.send(record).timestamp();
    }

    /** Every delivery of a route whose schedule has ended. */
    private List<ConsumerRecord<byte[], byte[]>> ended(String route, int atLeast) {
        kafka.read(topic(route), atLeast);
        await().atMost(TestKafka.WAIT).until(() -> pending(route).isEmpty());
        return kafka.readAll(topic(route));
    }

    private void awaitOccurrence(String route, long occurrence) {
        await().atMost(TestKafka.WAIT)
                .untilAsserted(() ->
                        assertThat(pending(route).map(Schedule::occurrence)).contains(occurrence));
    }

    private Optional<Schedule> pending(String route) {
        return engine.queries().find(0, new Route(route), ByteString.utf8("id"));
    }

    private List<ConsumerRecord<byte[], byte[]>> expired(String route) {
        return kafka.readAll(name + ".dead-letters").stream()
                .filter(letter -> route.equals(header(letter, "tarry-route")))
                .filter(letter -> "expired".equals(header(letter, "tarry-error")))
                .toList();
    }

    private String topic(String route) {
        return name + ".route." + route;
    }

    private static List<Long> numbers(List<ConsumerRecord<byte[], byte[]>> records, String header) {
        return records.stream().map(record -> number(record, header)).toList();
    }

    private static long number(ConsumerRecord<byte[], byte[]> record, String header) {
        return Long.parseLong(header(record, header));
    }
}

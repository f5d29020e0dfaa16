package dev.tarry.client;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.fixtures.TestKafka;
import java.time.Duration;
import java.time.Instant;
import java.time.Period;
import java.time.ZoneId;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class TarryRecordsTest {
    private static final ZoneId BERLIN = ZoneId.of("Europe/Berlin");

    private final TarryRecords records = new TarryRecords();

    @Test
    void everyOptionBecomesItsHeaderAndPartsOfAMillisecondRoundUp() {
        ProducerRecord<byte[], byte[]> record = records.schedule(ScheduleRequest.to("billing")
                .id("order-42")
                .key("customer".getBytes(UTF_8))
                .payload("hello")
                .header("trace", null)
                .at(Instant.ofEpochSecond(1893456000, 1))
                .cron("30 2 * * *", ZoneId.of("Europe/Berlin"))
                .until(Instant.ofEpochSecond(1993456000))
                .count(9)
                .missed(ScheduleRequest.Missed.SKIP)
                .expireAfter(Duration.ofHours(1))
                .spread(Duration.ofSeconds(30))
                .ifExists(ScheduleRequest.IfExists.KEEP)
                .partition(2));

        assertThat(record.topic()).isEqualTo("tarry.schedules");
        assertThat(TestKafka.text(record.key())).isEqualTo("customer");
        assertThat(TestKafka.text(record.value())).isEqualTo("hello");
        assertThat(headers(record))
                .containsExactlyInAnyOrder(
                        "tarry-route=billing",
                        "tarry-id=order-42",
                        "tarry-fire-at=1893456000001",
                        "tarry-cron=30 2 * * *",
                        "tarry-zone=Europe/Berlin",
                        "tarry-until=1993456000000",
                        "tarry-count=9",
                        "tarry-missed=skip",
                        "tarry-expire-after=1h",
                        "tarry-spread=30s",
                        "tarry-if-exists=keep",
                        "tarry-partition=2",
                        "trace=null");
    }

    @Test
    void aCancelIsANullValueWithOrWithoutARoute() {
        ProducerRecord<byte[], byte[]> one = new TarryRecords("shop").cancel("billing", "order-42");

        assertThat(one.topic()).isEqualTo("shop.schedules");
        assertThat(TestKafka.text(one.key())).isEqualTo("order-42");
        assertThat(one.value()).isNull();
        assertThat(headers(one)).containsExactly("tarry-route=billing", "tarry-id=order-42");
        assertThat(headers(records.cancelOnAllRoutes("order-42"))).containsExactly("tarry-id=order-42");
    }

    @Test
    void anInvalidRequestIsRefusedBeforeItIsSent() {
        Duration second = Duration.ofSeconds(1);
        Map.of(
                        ScheduleRequest.to("r"), "malformed: there is no time",
                        ScheduleRequest.to("").after(second), "bad-route",
                        ScheduleRequest.to("r").after(second).id(""), "malformed: the id has 0 bytes",
                        ScheduleRequest.to("r").every(second.negated()), "bad-time",
                        ScheduleRequest.to("r").after(second).at(Instant.now()), "malformed",
                        ScheduleRequest.to("r").after(second).count(3), "malformed: until, count",
                        ScheduleRequest.to("r").at(Instant.MAX), "too-far",
                        ScheduleRequest.to("r").cron("0 0 30 2 *", ZoneId.of("UTC")), "bad-time")
                .forEach((request, start) -> assertThatThrownBy(() -> records.schedule(request))
                        .isInstanceOf(TarryException.class)
                        .hasMessageStartingWith(start));
    }

    @Test
    void theClientRefusesTheValuesThatTheServerWould() {
        Duration second = Duration.ofSeconds(1);
        Map.of(
                        ScheduleRequest.to("r").every(second).count(0), "malformed: count is",
                        ScheduleRequest.to("r").every(Duration.ZERO), "bad-time",
                        ScheduleRequest.to("r").after(second).partition(-1), "malformed: partition is",
                        ScheduleRequest.to("r").at(Instant.ofEpochMilli(-1)), "bad-time",
                        ScheduleRequest.to("r").every(second).until(Instant.parse("+10000-01-01T00:00:00Z")), "too-far",
                        ScheduleRequest.to("r").after(second).expireAfter(Duration.ofDays(4_000_000)), "too-far",
                        ScheduleRequest.to("r").after(second).id("i".repeat(513)), "too-large",
                        ScheduleRequest.to("r").every(Period.of(0, 1, 2), BERLIN), "bad-time",
                        ScheduleRequest.to("r").rrule("FREQ=SOMETIMES", BERLIN), "bad-time",
                        ScheduleRequest.to("r").rrule("FREQ=DAILY", BERLIN).every(second), "malformed: every and rrule")
                .forEach((request, start) -> assertThatThrownBy(() -> records.schedule(request))
                        .isInstanceOf(TarryException.class)
                        .hasMessageStartingWith(start));
    }

    @Test
    void calendarRepetitionsAndANegativeDelayBecomeTheirHeaders() {
        Map.of(
                        ScheduleRequest.to("r").every(Period.of(1, 1, 0), BERLIN), "tarry-every=13 months",
                        ScheduleRequest.to("r").rrule("FREQ=WEEKLY;BYDAY=MO", BERLIN),
                                "tarry-rrule=FREQ=WEEKLY;BYDAY=MO",
                        ScheduleRequest.to("r").cron("0 0 15 ? * 2-6", BERLIN, ScheduleRequest.CronDialect.QUARTZ),
                                "tarry-cron=0 0 15 ? * MON-FRI",
                        ScheduleRequest.to("r").cron("0 0 8 1-7 * SAT", BERLIN, ScheduleRequest.CronDialect.SPRING),
                                "tarry-cron-dialect=spring",
                        ScheduleRequest.to("r").after(Duration.ofMillis(-250)), "tarry-delay=0ms")
                .forEach((request, header) -> {
                    assertThat(headers(records.schedule(request))).contains(header);
                    assertThat(request.warnings()).isEmpty();
                });
    }

    @Test
    void aRequestNamesWhatOftenMeansSomethingElse() {
        assertThat(ScheduleRequest.to("r").cron("0 0 15 ? * 2-6", BERLIN).warnings())
                .singleElement()
                .asString()
                .contains("in Quartz Sunday is 1");
        assertThat(ScheduleRequest.to("r ").every(Period.ofWeeks(2), BERLIN).warnings())
                .satisfiesExactly(
                        route -> assertThat(route).contains("space"),
                        period -> assertThat(period).contains("FREQ=WEEKLY;INTERVAL=2"));
    }

    @ParameterizedTest
    @EnumSource(names = {"GZIP", "LZ4", "ZSTD"})
    void aCompressedPayloadIsDecompressedUpToTheCapAndNoFurther(Compression compression) {
        byte[] plain = "tarry ".repeat(50_000).getBytes(UTF_8);
        ProducerRecord<byte[], byte[]> sent = records.schedule(
                ScheduleRequest.to("r").after(Duration.ZERO).payload(plain).compression(compression));

        assertThat(sent.value().length).isLessThan(plain.length / 10);
        assertThat(TarryRecords.payload(delivered(sent, sent.value()), plain.length))
                .isEqualTo(plain);
        assertThatThrownBy(() -> TarryRecords.payload(delivered(sent, sent.value()), plain.length - 1))
                .hasMessageStartingWith("too-large");
        assertThatThrownBy(() -> TarryRecords.payload(delivered(sent, Arrays.copyOf(sent.value(), 20)), plain.length))
                .hasMessageStartingWith("malformed");
    }

    private static ConsumerRecord<byte[], byte[]> delivered(ProducerRecord<byte[], byte[]> sent, byte[] value) {
        ConsumerRecord<byte[], byte[]> record = new ConsumerRecord<>("t", 0, 0, sent.key(), value);
        sent.headers().forEach(record.headers()::add);
        return record;
    }

    private static List<String> headers(ProducerRecord<byte[], byte[]> record) {
        return Arrays.stream(record.headers().toArray())
                .map(header -> header.key() + "=" + TestKafka.text(header.value()))
                .toList();
    }
}

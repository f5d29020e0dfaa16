package dev.tarry.client;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.fixtures.TestKafka;
import dev.tarry.format.CommandHeaders;
import dev.tarry.format.DeliveryRecords;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Route;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.junit.jupiter.api.Test;

class TypedRecordsTest {
    private final TarryRecords records = new TarryRecords();

    @Test
    void aProducerOfStringsSchedulesAndCancelsOneId() {
        ProducerRecord<String, String> schedule = records.schedule(request().headerText("tenant", "ü"), "unpaid");
        ProducerRecord<String, String> cancel = records.cancel("billing", "order-42", "order-42");

        assertThat(read(schedule))
                .isEqualTo(request()
                        .header("tenant", "ü".getBytes(UTF_8))
                        .payload("unpaid")
                        .toCommand());
        assertThat(read(cancel)).isEqualTo(ScheduleRequest.cancel("billing", "order-42", false));
        assertThat(records.schedule(request().keyText("customer-7"), "unpaid").key())
                .isEqualTo("customer-7");
    }

    @Test
    void aMoveByADurationAndACancelWithRetriesAreReadBackAsSuch() {
        Route route = new Route("billing");
        ByteString id = ByteString.utf8("order-42");
        ScheduleChange later = ScheduleChange.of("billing", "order-42").by(Duration.ofHours(1));

        assertThat(read(records.change(later, "order-42")))
                .isEqualTo(new Command.Change(route, id, null, null, null, 3_600_000L));
        assertThat(read(records.cancelWithRetries("billing", "order-42", "order-42")))
                .isEqualTo(new Command.Cancel(route, id, true));
        assertThatThrownBy(() -> records.change(later.after(Duration.ZERO)))
                .hasMessageContaining("after and by are both given");
        assertThatThrownBy(() ->
                        records.change(ScheduleChange.of("billing", "order-42").by(Duration.ofHours(-1))))
                .hasMessageContaining("negative");
    }

    @Test
    void aRequestThatHasItsOwnPayloadOrKeyIsRefused() {
        assertThatThrownBy(() -> records.schedule(request().payload("a"), "b"))
                .hasMessageContaining("remove payload()");
        assertThatThrownBy(() -> records.schedule(request().keyText("a"), 7L, "b"))
                .hasMessageContaining("two keys");
    }

    @Test
    void eachOccurrenceGetsItsOwnValueOfTheNamedHeadersAndTheSameOneWhenFiredAgain() {
        String trace = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01";
        Command.Submit job = request()
                .headerText("traceparent", trace)
                .headerText("tracestate", "vendor=1")
                .headerText("ce_id", "e1")
                .headerText("ce_type", "report")
                .uniqueHeaders("ce_id", "TraceParent")
                .toCommand();

        Map<String, String> first = occurrence(job, 1, 1_000);
        Map<String, String> second = occurrence(job, 2, 2_000);

        assertThat(first)
                .containsEntry("ce_id", "e1-1000")
                .containsEntry("ce_type", "report")
                .doesNotContainKey("tarry.unique-headers");
        assertThat(second).containsEntry("ce_id", "e1-2000");
        assertThat(List.of(trace, first.get("traceparent"), second.get("traceparent")))
                .doesNotHaveDuplicates()
                .allMatch(value -> value.matches("00-[0-9a-f]{32}-[0-9a-f]{16}-01"))
                .extracting(value -> value.split("-")[2])
                .doesNotHaveDuplicates();
        assertThat(first).doesNotContainKey("tracestate");
        assertThat(occurrence(job, 1, 1_000)).isEqualTo(first);
    }

    private static Map<String, String> occurrence(Command.Submit job, long number, long dueAtMs) {
        Map<String, String> headers = new HashMap<>();
        DeliveryRecords.headers(new Delivery(job.route(), job.id(), job.message(), dueAtMs, number, 1))
                .forEach(header -> headers.put(header.key(), TestKafka.text(header.value())));
        return headers;
    }

    private static ScheduleRequest request() {
        return ScheduleRequest.to("billing").id("order-42").after(Duration.ofMinutes(30));
    }

    private static Command read(ProducerRecord<String, String> record) {
        return new CommandHeaders(Limits.WIDEST)
                .read(TestKafka.bytes(record.key()), TestKafka.bytes(record.value()), record.headers());
    }
}

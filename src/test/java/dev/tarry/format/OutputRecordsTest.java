package dev.tarry.format;

import static dev.tarry.format.Samples.BINARY;
import static dev.tarry.format.Samples.T0;
import static dev.tarry.format.Samples.assertRefused;
import static dev.tarry.format.Samples.bytes;
import static dev.tarry.format.Samples.headers;
import static dev.tarry.format.Samples.show;
import static dev.tarry.schedule.ByteString.utf8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Header;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.PayloadCompression;
import dev.tarry.schedule.Route;
import java.util.List;
import java.util.Optional;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.header.Headers;
import org.apache.kafka.common.record.TimestampType;
import org.junit.jupiter.api.Test;

/** Consumers depend on these exact bytes. */
class OutputRecordsTest {
    private static final Route R = new Route("r");
    private static final Refusal REFUSAL = new Refusal(ErrorCode.BAD_TIME, "why");
    private static final Message MESSAGE = new Message(
            utf8("k"),
            utf8("v"),
            List.of(new Header("a", BINARY), new Header("a", null)),
            PayloadCompression.GZIP,
            null);

    @Test
    void aDeliveryHasTheUsersHeadersAndThenOnlyThoseThatApply() {
        assertThat(show(DeliveryRecords.headers(new Delivery(R, utf8("i"), Message.of(null), T0, 0, 1))))
                .containsExactly("tarry-id=i", "tarry-due-at=1893456000000");
        Route connection = new Route("conn-0123456789abcdef0123456789abcdef");
        Delivery full = new Delivery(connection, BINARY, MESSAGE, T0, 7, 2);
        assertThat(show(DeliveryRecords.headers(full)))
                .containsExactly(
                        "a=0x00fffe",
                        "a=null",
                        "tarry-id=0x00fffe",
                        "tarry-due-at=1893456000000",
                        "tarry-occurrence=7",
                        "tarry-compression=gzip",
                        "tarry-route=conn-0123456789abcdef0123456789abcdef",
                        "tarry-attempt=2");
        assertThat(DeliveryRecords.read(null, record("k", "v", DeliveryRecords.headers(full))))
                .isEqualTo(full);
    }

    @Test
    void aRecordThatSomeoneElseWroteToARouteIsStillADelivery() {
        assertThat(DeliveryRecords.read(R, record(null, "v", headers("tarry-due-at=soon;tarry-attempt=0"))))
                .isEqualTo(new Delivery(R, utf8("t-1@5"), Message.of(utf8("v")), T0 + 9, 0, 1));
        assertRefused(
                () -> DeliveryRecords.read(null, record("k", "v", headers(""))), ErrorCode.BAD_ROUTE, "tarry-route");
    }

    @Test
    void aRefusedRecordIsKeptWholeEvenIfItWasADeadLetterItself() {
        Headers original = headers("tarry-Route=r;tarry-error=old;tarry-value-omitted=1");
        RecordParts letter = DeadLetterRecords.refused(bytes("k"), bytes("v"), original, REFUSAL, "t-1@5", 1000);
        assertThat(show(letter.headers()))
                .containsExactly(
                        "tarry-Route=r",
                        "tarry-error=old",
                        "tarry-value-omitted=1",
                        "tarry-error=bad-time",
                        "tarry-error-message=why",
                        "tarry-source=t-1@5");
        DeadLetter read = DeadLetterRecords.read(letter);
        read.checkReplayable();
        assertThat(List.of(read.code(), read.message(), read.source(), read.routeKey(), read.id()))
                .containsExactly("bad-time", "why", "t-1@5", "r", utf8("k"));
        assertThat(read.original().value()).isEqualTo(bytes("v"));
        assertThat(show(read.original().headers())).isEqualTo(show(original)).hasSize(3);
    }

    @Test
    void aFailedDeliveryCanBeSentAgainFromItsLetter() {
        Message message = new Message(utf8("k"), utf8("v"), List.of(), PayloadCompression.NONE, 4);
        RecordParts letter = DeadLetterRecords.failed(new Delivery(R, utf8("i"), message, T0, 2, 3), REFUSAL, 1000);
        assertThat(show(letter.headers()))
                .containsExactly(
                        "tarry-id=i",
                        "tarry-due-at=1893456000000",
                        "tarry-occurrence=2",
                        "tarry-attempt=3",
                        "tarry-route=r",
                        "tarry-partition=4",
                        "tarry-error=bad-time",
                        "tarry-error-message=why");
        assertThat(DeadLetterRecords.read(letter).wasRefused()).isFalse();
        assertThat(DeadLetterRecords.read(letter).delivery()).isEqualTo(new Delivery(R, utf8("i"), message, T0, 2, 1));
    }

    @Test
    void aLetterAlwaysFitsItsTopicAndSaysWhatItLeftOut() {
        byte[] big = new byte[5000];
        RecordParts withoutValue = DeadLetterRecords.refused(bytes("k"), big, headers("a=1"), REFUSAL, "t-1@5", 1000);
        assertThat(withoutValue.value()).isNull();
        assertThat(show(withoutValue.headers())).startsWith("a=1").endsWith("tarry-value-omitted=5000");
        assertRefused(DeadLetterRecords.read(withoutValue)::checkReplayable, ErrorCode.TOO_LARGE, "too large to keep");

        RecordParts bare =
                DeadLetterRecords.refused(big, null, headers("tarry-route=r").add("a", big), REFUSAL, "t-1@5", 1000);
        assertThat(DeliveryRecords.recordBytes(bare.key(), bare.value(), bare.headers()))
                .isLessThan(1000);
        assertThat(DeadLetterRecords.read(bare).routeKey()).isEqualTo("r");
        assertThat(DeadLetterRecords.read(bare).valueOmitted()).isTrue();
    }

    private static ConsumerRecord<byte[], byte[]> record(String key, String value, Headers headers) {
        return new ConsumerRecord<>(
                "t",
                1,
                5,
                T0 + 9,
                TimestampType.CREATE_TIME,
                0,
                0,
                bytes(key),
                bytes(value),
                headers,
                Optional.empty());
    }
}

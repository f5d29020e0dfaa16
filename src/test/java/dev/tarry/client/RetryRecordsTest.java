package dev.tarry.client;

import static dev.tarry.fixtures.TestKafka.text;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.TestKafka;
import dev.tarry.format.CommandHeaders;
import dev.tarry.format.DeliveryRecords;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.header.Header;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import org.springframework.kafka.support.KafkaHeaders;

class RetryRecordsTest {
    private final RetryRecords retries =
            RetryRecords.forGroup("mailer").attempts(4).backoff(Duration.ofSeconds(10), 3, Duration.ofMinutes(1));

    @Test
    void retriesBackOffKeepTheirHeadersFromGrowingAndEndOnTheDeadLetterTopic() {
        ConsumerRecord<byte[], byte[]> record = record(7, null);
        record.headers().add("trace", new byte[] {1}).add("tarry-id", "order-42".getBytes(UTF_8));
        List<Long> delays = new ArrayList<>();
        Set<Integer> headerCounts = new HashSet<>();
        for (int attempt = 1; attempt < 4; attempt++) {
            assertThat(retries.attempt(record)).isEqualTo(attempt);
            Command.Submit retry = asTheEngineReads(retries.afterFailure(record, new IllegalStateException()));
            delays.add(retry.timing().delayMs());
            headerCounts.add(retry.message().headers().size());
            record = delivered(retry);
        }

        assertThat(delays).containsExactly(10_000L, 30_000L, 60_000L);
        assertThat(headerCounts).hasSize(1);
        ConsumerRecord<byte[], byte[]> original = retries.original(record);
        assertThat(Arrays.asList(original.topic(), original.partition(), original.offset(), original.key()))
                .containsExactly("orders", 2, 7L, null);
        assertThat(original.headers())
                .extracting(Header::key)
                .containsExactly("trace", "tarry-id", "tarry.retry.attempt");
        assertThat(text(original.headers().lastHeader("tarry-id").value())).isEqualTo("order-42");
        ProducerRecord<byte[], byte[]> last = retries.afterFailure(record, new IllegalStateException("down"));
        assertThat(last.topic()).isEqualTo("orders-dlt");
        assertThat(text(last.headers()
                        .lastHeader(KafkaHeaders.DLT_EXCEPTION_MESSAGE)
                        .value()))
                .isEqualTo("down");
        assertThat(ByteBuffer.wrap(last.headers()
                                .lastHeader(KafkaHeaders.DLT_ORIGINAL_OFFSET)
                                .value())
                        .getLong())
                .isEqualTo(7);
    }

    @Test
    void twoRecordsWithOneKeyGetTwoIdsAndOneRecordSentTwiceGetsOne() {
        assertThat(Stream.of(1, 1, 2)
                        .map(offset -> asTheEngineReads(retries.retry(record(offset, "k")))
                                .id())
                        .distinct())
                .hasSize(2);
    }

    @Test
    void aRetryThatWasCopiedToAnotherTopicStartsAtItsFirstAttempt() {
        ConsumerRecord<byte[], byte[]> copied = record(1, "k");
        delivered(asTheEngineReads(retries.retry(record(9, "k")))).headers().forEach(copied.headers()::add);

        assertThat(retries.attempt(copied)).isOne();
        assertThat(retries.original(delivered(asTheEngineReads(retries.retry(copied))))
                        .offset())
                .isOne();
    }

    @Test
    void everyGroupGetsATopicOfItsOwnThatTarryDeliversTo() {
        List<RetryRecords> groups = Stream.of("a.b", "a_b", "a b", "a-b", "ü", "x".repeat(300), "x".repeat(301))
                .map(RetryRecords::forGroup)
                .toList();

        assertThat(groups)
                .allMatch(group -> new TopicNames("tarry")
                        .topicOf(new Route(group.route()))
                        .equals(group.topic()));
        assertThat(groups).extracting(group -> group.topic().replace('_', '.')).doesNotHaveDuplicates();
    }

    private static ConsumerRecord<byte[], byte[]> record(long offset, @Nullable String key) {
        return new ConsumerRecord<>("orders", 2, offset, TestKafka.bytes(key), new byte[] {42});
    }

    private static Command.Submit asTheEngineReads(ProducerRecord<byte[], byte[]> record) {
        return (Command.Submit) new CommandHeaders(Limits.WIDEST).read(record.key(), record.value(), record.headers());
    }

    private ConsumerRecord<byte[], byte[]> delivered(Command.Submit retry) {
        assertThat(retry.route().key()).isEqualTo("retry-mailer");
        byte[] key =
                Objects.requireNonNullElse(retry.message().key(), retry.id()).array();
        var record = new ConsumerRecord<>(
                retries.topic(), 0, 0, key, retry.message().payload().array());
        DeliveryRecords.headers(new Delivery(retry.route(), retry.id(), retry.message(), 1, 0, 1))
                .forEach(record.headers()::add);
        return record;
    }
}

package dev.tarry.standby;

import dev.tarry.clock.EngineClock;
import dev.tarry.format.BinaryReader;
import dev.tarry.format.BinaryWriter;
import java.util.Arrays;
import java.util.Optional;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.header.Header;
import org.apache.kafka.common.header.internals.RecordHeaders;
import org.apache.kafka.common.record.TimestampType;

/**
 * A record of an input or of the internal topic, as the follower keeps it: with one more header, which has its place in the source.
 *
 * @param original with the source's topic, offset and timestamp
 */
record StagedRecord(String topicId, ConsumerRecord<byte[], byte[]> original) {
    private static final String HEADER = "tarry-staged";
    private static final int VERSION = 1;

    static ProducerRecord<byte[], byte[]> write(ConsumerRecord<byte[], byte[]> record, String topicId, String toTopic) {
        byte[] place = new BinaryWriter(48)
                .oneByte(VERSION)
                .text(topicId)
                .number(record.offset())
                .number(record.timestamp() + 1)
                .oneByte(EngineClock.hasAppendTime(record) ? 1 : 0)
                .toArray();
        ProducerRecord<byte[], byte[]> staged =
                new ProducerRecord<>(toTopic, record.partition(), record.key(), record.value(), record.headers());
        staged.headers().add(HEADER, place);
        return staged;
    }

    static StagedRecord read(ConsumerRecord<byte[], byte[]> staged, String sourceTopic) {
        Header[] headers = staged.headers().toArray();
        BinaryReader in = new BinaryReader(headers[headers.length - 1].value())
                .version(VERSION, "A record that the follower has copied");
        String topicId = in.text();
        long offset = in.number();
        long timestampMs = in.number() - 1;
        return new StagedRecord(
                topicId,
                new ConsumerRecord<>(
                        sourceTopic,
                        staged.partition(),
                        offset,
                        timestampMs,
                        in.oneByte() == 0 ? TimestampType.CREATE_TIME : TimestampType.LOG_APPEND_TIME,
                        -1,
                        -1,
                        staged.key(),
                        staged.value(),
                        new RecordHeaders(Arrays.copyOf(headers, headers.length - 1)),
                        Optional.empty()));
    }
}

package dev.tarry.standby;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.HexFormat;
import java.util.List;
import java.util.Optional;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.header.internals.RecordHeaders;
import org.apache.kafka.common.record.TimestampType;
import org.junit.jupiter.api.Test;

/** Users have these bytes on their second cluster. A change here needs a new version, and the old one kept. */
class StandbyFormatTest {
    private static final TopicPartition PARTITION = new TopicPartition("in", 2);

    @Test
    void theStandbyTopicIsWrittenAndReadAsInVersionOne() {
        StandbyState written = new StandbyState("tarry.standby");
        written.setStatus(StandbyStatus.following("A").copied(5, 6, true).prepared("B", List.of(7L, -1L)));
        written.setOffset(PARTITION, new StandbyState.SourceOffset("C", 8));
        written.setReaderOffset(PARTITION, new StandbyState.SourceOffset("C", 3));
        written.setPosition(new StandbyState.GroupPartition("tarry.bridge", PARTITION), 9L);
        List<ProducerRecord<byte[], byte[]>> records = written.takeChanges();
        StandbyState read = new StandbyState("tarry.standby");
        records.forEach(record -> read.read(record.key(), record.value()));

        assertThat(records)
                .extracting(record ->
                        new String(record.key(), UTF_8) + "=" + new String(record.value(), UTF_8).replace('"', '\''))
                .containsExactly(
                        "status={'version':1,'phase':'prepared','source_changelog_id':'A','copied_at':5,'changelog_at':6,'whole':true,'internal_topic_id':'B','last_promoted':[7,-1]}",
                        "offset in 2={'version':1,'topic_id':'C','offset':8}",
                        "reader in 2={'version':1,'topic_id':'C','offset':3}",
                        "position in 2 tarry.bridge={'version':1,'timestamp':9}");
        assertThat(List.of(read.status(), read.offsets, read.readerOffsets, read.positions))
                .isEqualTo(List.of(written.status(), written.offsets, written.readerOffsets, written.positions));
    }

    @Test
    void aStagedRecordHasItsPlaceInItsLastHeaderWhateverItsSenderSet() {
        RecordHeaders own = new RecordHeaders();
        own.add("tarry-staged", new byte[] {9});
        ProducerRecord<byte[], byte[]> staged = StagedRecord.write(
                new ConsumerRecord<>(
                        "in", 2, 300, 5, TimestampType.LOG_APPEND_TIME, 0, 0, null, null, own, Optional.empty()),
                "C",
                "copy");
        StagedRecord read = StagedRecord.read(
                new ConsumerRecord<>(
                        "copy",
                        2,
                        0,
                        99,
                        TimestampType.LOG_APPEND_TIME,
                        0,
                        0,
                        null,
                        null,
                        staged.headers(),
                        Optional.empty()),
                "in");

        assertThat(HexFormat.of()
                        .formatHex(staged.headers().lastHeader("tarry-staged").value()))
                .isEqualTo("010143ac020601");
        assertThat(List.of(
                        read.topicId(),
                        read.original().offset(),
                        read.original().timestamp()))
                .isEqualTo(List.of("C", 300L, 5L));
        assertThat(read.original().headers())
                .singleElement()
                .extracting(header -> header.value())
                .isEqualTo(new byte[] {9});
    }
}

package dev.tarry.adapter;

import static dev.tarry.schedule.ByteString.utf8;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.format.CommandHeaders;
import dev.tarry.format.DeadLetter;
import dev.tarry.format.DeadLetterRecords;
import dev.tarry.format.RecordParts;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Header;
import dev.tarry.schedule.RequestedTiming;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import java.util.List;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.header.Headers;
import org.apache.kafka.common.header.internals.RecordHeaders;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class TranslatorTest {
    private static final String ETF1 = "scheduler-epoch=1893456000;scheduler-target-topic=out;scheduler-target-key=to";

    @Test
    void anEtf1RecordEndsWhatWasPendingAndSchedulesItsDeliveryInTheIdsHomePartition() {
        var records = translate("etf1", "k", "v", ETF1 + ";scheduler-epoch=1;tarry-delay=1s");
        assertThat(records).extracting(ProducerRecord::partition).containsOnly(TopicNames.home(utf8("etf1:k"), 12));
        assertThat(command(records.get(0))).isEqualTo(new Command.Cancel(null, utf8("etf1:k")));
        Command.Submit submit = (Command.Submit) command(records.get(1));
        assertThat(List.of(
                        submit.route(),
                        submit.id(),
                        submit.timing(),
                        submit.message().key(),
                        submit.message().payload()))
                .containsExactly(
                        Route.toTopic("out"),
                        utf8("etf1:k"),
                        RequestedTiming.at(1_893_456_000_000L),
                        utf8("to"),
                        utf8("v"));
        assertThat(submit.message().headers())
                .map(header -> header.name() + "=" + header.value())
                .containsExactly(
                        "scheduler-epoch=1893456000",
                        "scheduler-target-topic=out",
                        "scheduler-target-key=to",
                        "scheduler-epoch=1",
                        "scheduler-timestamp=1607918336",
                        "scheduler-key=k",
                        "scheduler-topic=etf1");
    }

    @Test
    void anEtf1TombstoneCancelsThoughItCarriesTheSchedulesHeaders() {
        assertThat(translate("etf1", "k", null, ETF1))
                .map(TranslatorTest::command)
                .containsExactly(new Command.Cancel(null, utf8("etf1:k")));
    }

    @Test
    void aSkyRecordIsDecodedAndANullValueFieldDeliversANull() {
        String json = "{'time':7,'topic':'out','key':'dG8=','value':null,'headers':{'h':'MQ=='},'more':[{}]}";
        Command.Submit submit = (Command.Submit)
                command(translate("sky", "k", json, "ignored=1").get(1));
        assertThat(List.of(submit.id(), submit.timing(), submit.message().key()))
                .containsExactly(utf8("sky:k"), RequestedTiming.at(7), utf8("to"));
        assertThat(submit.message().payload()).isNull();
        assertThat(submit.message().headers()).containsExactly(new Header("h", utf8("1")));
    }

    @Test
    void keysTooLongForAnIdStayApart() {
        Command one = command(translate("sky", "k".repeat(600) + 1, null, "a=1").get(0));
        Command other =
                command(translate("sky", "k".repeat(600) + 2, null, "a=1").get(0));
        assertThat(one).isInstanceOf(Command.Cancel.class).isNotEqualTo(other);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            etf1 |   | v                             | scheduler-epoch=1             | malformed | no key
            etf1 | k | v                             | scheduler-target-topic=t      | malformed | scheduler-epoch is missing
            etf1 | k | v                             | scheduler-epoch=1             | malformed | target-topic is missing
            etf1 | k | v                             | scheduler-epoch=soon          | bad-time  | epoch seconds
            etf1 | k | v                             | scheduler-epoch=1893456000000 | too-far   | epoch seconds
            sky  | k | binary                        | a=1                           | malformed | not Avro
            sky  | k | {'time':1                     | a=1                           | malformed | JSON is broken
            sky  | k | {'topic':'t'}                 | a=1                           | malformed | time is missing
            sky  | k | {'time':1,'topic':'a b'}      | a=1                           | bad-route | topic name
            sky  | k | {'time':1,'key':'?'}          | a=1                           | malformed | key is not base64
            """)
    void aBadRecordBecomesADeadLetterThatNamesItsSource(
            String topic, String key, String value, String headers, String code, String cause) {
        var records = translate(topic, key, value, headers);
        var last = records.get(records.size() - 1);
        DeadLetter letter = DeadLetterRecords.read(new RecordParts(last.key(), last.value(), last.headers()));
        assertThat(records).hasSize(key == null ? 1 : 2);
        assertThat(List.of(last.topic(), letter.code(), letter.source()))
                .containsExactly("tarry.dead-letters", code, topic + "-1@5");
        assertThat(letter.message()).contains(cause);
        assertThat(letter.original().value()).isEqualTo(bytes(value));
    }

    private static List<ProducerRecord<byte[], byte[]>> translate(
            String topic, String key, String value, String pairs) {
        Headers headers = new RecordHeaders();
        for (String pair : pairs.split(";")) {
            headers.add(pair.split("=")[0], bytes(pair.split("=")[1]));
        }
        return ForeignRecords.translate(topic, bytes(key), bytes(value), headers);
    }

    private static Command command(ProducerRecord<byte[], byte[]> record) {
        assertThat(record.topic()).isEqualTo("tarry.schedules");
        return new CommandHeaders(ForeignRecords.LIMITS).read(record.key(), record.value(), record.headers());
    }

    private static byte[] bytes(String text) {
        return text == null ? null : text.replace('\'', '"').getBytes(UTF_8);
    }
}

package dev.tarry.format;

import static dev.tarry.format.Samples.BINARY;
import static dev.tarry.format.Samples.LIMITS;
import static dev.tarry.format.Samples.T0;
import static dev.tarry.format.Samples.assertRefused;
import static dev.tarry.format.Samples.bytes;
import static dev.tarry.format.Samples.headers;
import static dev.tarry.schedule.ByteString.utf8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.error.ErrorCode;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Header;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.Planned;
import dev.tarry.schedule.RequestedTiming;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.apache.kafka.common.header.Headers;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class CommandHeadersTest {
    private static final String PLAIN = "tarry-route=r;tarry-delay=5s";
    private static final Route R = new Route("r");

    private final CommandHeaders form = new CommandHeaders(LIMITS);

    @ParameterizedTest
    @ValueSource(
            strings = {
                PLAIN,
                "Tarry-Route=r;TARRY-DELAY=5000",
                "tarry-route= r\r\n;tarry-delay= \"5s\" ",
                "tarry-route=old;tarry-delay=never;" + PLAIN,
                PLAIN + ";tarry-due-at=1;tarry-occurrence=x",
                PLAIN + ";tarry-fire-at;tarry-id=",
                PLAIN + ";tarry-if-exists=Replace;tarry-compression=NONE"
            })
    void everySpellingOfTheHeadersGivesTheSameCommand(String headers) {
        assertThat(read("k", "{not parsed", headers))
                .isEqualTo(new Command.Submit(
                        R, utf8("k"), Message.of(utf8("{not parsed")), Planned.after(5000), IfExists.REPLACE));
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            k | ''                             | k       |
            k | ;tarry-id=i                    | i       | k
              | ;tarry-id=i                    | i       |
              | ''                             |         |
            k | ';tarry-id= "i" '              | ' "i" ' | k
            k | ;tarry-if-exists=add           | k       | k
            """)
    void theIdIsTheHeaderOrElseTheKey(String key, String more, String id, String deliveryKey) {
        Command.Submit submit = (Command.Submit) read(key, "v", PLAIN + more);
        assertThat(submit.id()).isEqualTo(ByteString.wrapNullable(bytes(id)));
        assertThat(submit.message().key()).isEqualTo(ByteString.wrapNullable(bytes(deliveryKey)));
    }

    @Test
    void warningsAreReportedOnlyForACommandThatIsAccepted() {
        List<String> warnings = new ArrayList<>();
        form.read(null, bytes("v"), headers(PLAIN), warnings::add, id -> {});
        assertRefused(
                () -> form.read(
                        null, bytes("v"), headers(PLAIN + ";tarry-delay=1.0;tarry-count=3"), warnings::add, id -> {}),
                ErrorCode.MALFORMED,
                "only to a repetition");
        assertThat(warnings).isEmpty();
        form.read(null, bytes("v"), headers("tarry-route=r;tarry-delay=1800.0"), warnings::add, id -> {});
        assertThat(warnings).singleElement().asString().startsWith("tarry-delay: 1800.0 has no unit");
    }

    @Test
    void recordsWithEmptyKeysDoNotReplaceEachOther() {
        assertThat(((Command.Submit) read("", "v", PLAIN)).id()).isNull();
    }

    @Test
    void aNullValueCancelsUnlessItHasATime() {
        assertThat(read("k", null, "")).isEqualTo(new Command.Cancel(null, utf8("k")));
        assertThat(read("k", null, "trace=1;tarry-route=r;tarry-id=i")).isEqualTo(new Command.Cancel(R, utf8("i")));
        assertThat(((Command.Submit) read("k", null, PLAIN)).message().payload())
                .isNull();
        assertThat(((Command.Submit) read("k", "", PLAIN)).message().payload()).isEqualTo(ByteString.EMPTY);
        assertRefused(() -> read(null, null, "tarry-route=r"), ErrorCode.MALFORMED, "needs an id");
        assertRefused(() -> read("k", null, "tarry-route=r;tarry-dealy=5s"), ErrorCode.MALFORMED, "tarry-delay");
    }

    @Test
    void anEmptyTimeWithANullValueIsRefusedAndCancelsNothing() {
        assertRefused(() -> read("k", null, "tarry-route=r;tarry-delay="), ErrorCode.MALFORMED, "there is no time");
    }

    @Test
    void aNegativeDelayFiresAtOnceAsTextOrAsEightBytes() {
        for (byte[] delay :
                List.of(bytes("-250"), ByteBuffer.allocate(8).putLong(-250).array())) {
            Headers headers = headers("tarry-route=r").add("tarry-delay", delay);
            assertThat(((Command.Submit) form.read(null, null, headers)).timing())
                    .isEqualTo(Planned.after(0));
        }
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            tarry-delay=1800.000000000 | {}                                     | 1800000
            tarry-delay=1799.999123456 | {"tarry-delay":"java.time.Duration"}   | 1800000
            tarry-delay=1799.999123456 | {"tarry-delay":"java.lang.Double"}     | 1800
            tarry-delay=1799.999123456 | {"tarry-spread":"java.time.Duration"}  | 1800
            tarry-delay=1799.999123456 | {"tarry-delay":"java.time.Duration"    | 1800
            tarry-delay=1800           | {"tarry-delay":"java.time.Duration"}   | 1800
            tarry-delay="PT30M"        | {"tarry-delay":"java.time.Duration"}   | 1800000
            """)
    void aDurationFromSpringIsSeconds(String delay, String types, long ms) {
        Command read = read("k", "v", "tarry-route=r;" + delay + ";spring_json_header_types=" + types);
        assertThat(((Command.Submit) read).timing()).isEqualTo(Planned.after(ms));
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            "abc"      | {"a":"b","tarry-id":"java.util.UUID"} | abc     | {"a":"b"}
            "a\\"b"    | {"Tarry-Id":"java.lang.String"}       | a"b     | {}
            "abc"      | {"other":"java.util.UUID"}            | "abc"   |
            "abc"      | not JSON                              | "abc"   |
            "a" "b"    | {"tarry-id":"java.lang.String"}       | "a" "b" |
            42         | {"tarry-id":"java.lang.Long"}         | 42      |
            """)
    void anIdLosesItsQuotesOnlyIfSpringWroteItAsJson(String written, String types, String id, String typesLeft) {
        List<ByteString> quoted = new ArrayList<>();
        Headers headers = headers(PLAIN + ";tarry-id=" + written + ";spring_json_header_types=" + types);
        Command.Submit submit = (Command.Submit) form.read(null, bytes("v"), headers, warning -> {}, quoted::add);
        assertThat(submit.id()).isEqualTo(utf8(id));
        assertThat(quoted).isEqualTo(typesLeft == null ? List.of() : List.of(utf8(written)));
        assertThat(submit.message().headers())
                .containsExactly(new Header("spring_json_header_types", utf8(typesLeft == null ? types : typesLeft)));
    }

    @Test
    void aCancelStillNamesItsIdAfterAKeySerializerHasQuotedTheKey() {
        Command cancel = new Command.Cancel(R, utf8("order-42"));
        Headers headers = CommandHeaders.write(cancel, "t", null).headers();
        assertThat(form.read(bytes("\"b3JkZXItNDI=\""), null, headers)).isEqualTo(cancel);
    }

    @Test
    void aTimeMayBeEightBigEndianBytesEvenOnesThatLookLikeWhiteSpace() {
        long time = T0 + ' ';
        Headers headers = headers("tarry-route=r")
                .add("tarry-fire-at", ByteBuffer.allocate(8).putLong(time).array());
        assertThat(((Command.Submit) form.read(null, null, headers)).timing()).isEqualTo(RequestedTiming.at(time));
    }

    @Test
    void otherHeadersArePassedOnInOrderInBothForms() {
        Headers headers = headers("a=1;" + PLAIN + ";b;a=2").add("c", BINARY.array());
        assertThat(((Command.Submit) form.read(null, null, headers)).message().headers())
                .containsExactly(
                        new Header("a", utf8("1")),
                        new Header("b", null),
                        new Header("a", utf8("2")),
                        new Header("c", BINARY));
        Command.Submit json =
                (Command.Submit) read("k", "{\"route_key\":\"r\",\"delay\":1,\"headers\":{\"b\":\"2\"}}", "a=1");
        assertThat(json.id()).isEqualTo(utf8("k"));
        assertThat(json.message().headers()).containsExactly(new Header("a", utf8("1")), new Header("b", utf8("2")));
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            ''                                                   | MALFORMED | no tarry- header
            tarry-delay=5s                                       | MALFORMED | tarry-route is missing
            tarry-route=r                                        | MALFORMED | there is no time
            tarry-route=;tarry-delay=5s                          | BAD_ROUTE | 0 bytes
            tarry-route=topic:a b;tarry-delay=5s                 | BAD_ROUTE | topic name
            tarry-route=r;tarry-fire_at=0                        | MALFORMED | nearest known one is tarry-fire-at
            tarry-route-key=r;tarry-delay=5s                     | MALFORMED | nearest known one is tarry-route
            tarry-route=r;tarry-fire-at=0;tarry-delay=5s         | MALFORMED | both given
            tarry-route=r;tarry-every=1s;tarry-cron=@daily       | MALFORMED | both given
            tarry-route=r;tarry-fire-at=1893456000               | BAD_TIME  | tarry-fire-at: the time 1893456000 looks like seconds
            tarry-route=r;tarry-delay=3651d                      | TOO_FAR   | limits.delay
            tarry-route=r;tarry-cron=@daily;tarry-rrule=FREQ=DAILY | MALFORMED | both given
            tarry-route=r;tarry-every=1s;tarry-cron-dialect=spring | MALFORMED | applies only to tarry-cron
            tarry-route=r;tarry-cron=@daily;tarry-cron-dialect=aws | MALFORMED | crontab, spring, quartz
            tarry-route=r;tarry-every=1s;tarry-starts-at=0       | MALFORMED | applies only to months
            tarry-route=r;tarry-rrule=DTSTART:20300101 FREQ=DAILY;tarry-starts-at=0 | MALFORMED | keep one
            tarry-route=r;tarry-every=3M                         | BAD_TIME  | minutes or months
            tarry-route=r;tarry-every=1 month 2 days             | BAD_TIME  | whole number of months
            tarry-route=r;tarry-every=-1 month                   | BAD_TIME  | negative
            tarry-route=r;tarry-delay=1 month                    | BAD_TIME  | Only every takes months
            tarry-route=r;tarry-delay=1s;tarry-spread=-1s        | BAD_TIME  | negative
            tarry-route=r;tarry-cron=@daily;tarry-until=2030-01-01 | BAD_TIME | no offset
            tarry-route=r;tarry-every=0                          | BAD_TIME  | limits.every
            tarry-route=r;tarry-cron=0 0 30 2 *                  | BAD_TIME  | never matches
            tarry-route=r;tarry-cron=@daily;tarry-zone=Mars      | BAD_TIME  | not a time zone
            tarry-route=r;tarry-every=1s;tarry-count=0           | MALFORMED | tarry-count
            tarry-route=r;tarry-every=1s;tarry-missed=some       | MALFORMED | once, all, skip
            tarry-route=r;tarry-delay=5s;tarry-count=3           | MALFORMED | only to a repetition
            tarry-route=r;tarry-delay=5s;tarry-partition=-1      | MALFORMED | tarry-partition
            tarry-route=r;tarry-delay=5s;tarry-compression=brotli | MALFORMED | none, gzip, lz4, zstd
            """)
    void aBadRecordIsRefusedWithItsCause(String headers, ErrorCode code, String cause) {
        assertRefused(() -> read("k", "hello", headers), code, cause);
    }

    @Test
    void aRouteThatIsNotUtf8IsRefusedRatherThanRepaired() {
        Headers headers = headers(PLAIN).add("tarry-route", new byte[] {'c', 'a', 'f', (byte) 0xe9});
        assertRefused(() -> form.read(null, null, headers), ErrorCode.BAD_ROUTE, "not UTF-8");
    }

    @Test
    void sizesAreLimitedToTheByte() {
        assertThat(read("k".repeat(512), "v".repeat(1486), PLAIN + ";a=1")).isInstanceOf(Command.Submit.class);
        assertRefused(() -> read("k".repeat(512), "v".repeat(1487), PLAIN + ";a=1"), ErrorCode.TOO_LARGE, "2001 bytes");
        assertRefused(() -> read("k".repeat(513), "v", PLAIN), ErrorCode.TOO_LARGE, "the id has 513 bytes");
        assertThat(((Command.Submit) read("k".repeat(513), "v", PLAIN + ";tarry-if-exists=add")).id())
                .isNull();
    }

    @Test
    void aDeliveryScheduledAgainFiftyTimesKeepsItsHeadersAndTakesTheNewTiming() {
        Headers headers = headers("trace=1");
        for (int round = 1; round <= 50; round++) {
            headers.add("tarry-route", bytes("r")).add("tarry-delay", bytes(round + "s"));
            Schedule schedule = Schedule.plan((Command.Submit) form.read(bytes("k"), bytes("v"), headers), T0, LIMITS);
            Delivery delivery = schedule.fire(schedule.dueAtMs()).delivery();
            headers = DeliveryRecords.headers(delivery);
            assertThat(Samples.show(headers))
                    .containsExactly("trace=1", "tarry-id=k", "tarry-due-at=" + (T0 + 1000L * round));
        }
    }

    private Command read(String key, String value, String headers) {
        return form.read(bytes(key), bytes(value), headers(headers));
    }
}

package dev.tarry.format;

import static dev.tarry.format.Samples.BINARY;
import static dev.tarry.format.Samples.LIMITS;
import static dev.tarry.format.Samples.T0;
import static dev.tarry.format.Samples.bytes;
import static dev.tarry.schedule.ByteString.utf8;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.error.Refusal;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Header;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.MissedPolicy;
import dev.tarry.schedule.PayloadCompression;
import dev.tarry.schedule.Planned;
import dev.tarry.schedule.Recurrence;
import dev.tarry.schedule.RepeatPattern;
import dev.tarry.schedule.RequestedTiming;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.schedule.cron.CronDialect;
import java.time.Duration;
import java.time.ZoneId;
import java.util.HexFormat;
import java.util.List;
import java.util.stream.Stream;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

class RoundTripTest {
    private static final Route R = new Route("r");
    private static final List<Header> HEADERS =
            List.of(new Header("a", BINARY), new Header("a", null), new Header("", utf8("é\n😀")));
    private static final Recurrence CRON = new Recurrence(
            new RepeatPattern.Cron("30 2 * * *", ZoneId.of("Europe/Berlin"), CronDialect.CRONTAB),
            T0 * 2,
            9L,
            MissedPolicy.SKIP);
    private static final Recurrence EVERY =
            new Recurrence(new RepeatPattern.Every(90_001), null, null, MissedPolicy.ALL);

    private final CommandJson json = new CommandJson(LIMITS);

    static Stream<Command> commands() {
        Message full = new Message(utf8("key"), BINARY, HEADERS, PayloadCompression.ZSTD, 3);
        return Stream.of(
                new Command.Cancel(null, BINARY),
                new Command.Cancel(new Route(" \"订单\" "), utf8(" \"i\" ")),
                new Command.Submit(R, null, Message.of(null), RequestedTiming.at(0), IfExists.KEEP),
                new Command.Submit(
                        new Route("\"r\""),
                        BINARY,
                        Message.of(ByteString.EMPTY),
                        RequestedTiming.at(1),
                        IfExists.REPLACE),
                new Command.Submit(Route.toTopic("t"), utf8("key"), full, Planned.after(0), IfExists.ADD),
                new Command.Submit(R, utf8("i"), full.withKey(ByteString.EMPTY), Planned.after(1), IfExists.REPLACE),
                new Command.Submit(R, BINARY, full, new RequestedTiming(T0, null, CRON, 4L, 0L, 60_000), IfExists.KEEP),
                new Command.Submit(
                        R, utf8("i"), full, new RequestedTiming(null, 5L, EVERY, null, 7L, 0), IfExists.REPLACE));
    }

    @ParameterizedTest
    @MethodSource("commands")
    void aCommandSurvivesBothForms(Command command) {
        assertThat(throughHeaders(command)).isEqualTo(command);
        assertThat(json.read(CommandJson.write(command))).isEqualTo(command);
    }

    @Test
    void aKeyWithoutAnIdDoesNotBecomeTheIdAndUsersHeadersDoNotBecomeCommands() {
        Message message = new Message(
                utf8("k"), null, List.of(new Header("TARRY-ROUTE", utf8("x"))), PayloadCompression.NONE, null);
        Command.Submit read = (Command.Submit)
                throughHeaders(new Command.Submit(R, null, message, RequestedTiming.at(0), IfExists.REPLACE));
        assertThat(read.id()).isNotNull().isNotEqualTo(utf8("k"));
        assertThat(read.message().key()).isEqualTo(utf8("k"));
        assertThat(read.route()).isEqualTo(R);
    }

    @Test
    void anExportedRepetitionIsImportedWholeEvenWhenItIsOverdueByThen() {
        Message message = new Message(utf8("key"), BINARY, HEADERS, PayloadCompression.LZ4, 3);
        for (Recurrence recurrence : List.of(CRON, EVERY)) {
            RequestedTiming timing = new RequestedTiming(null, null, recurrence, null, 5000L, 60_000);
            Schedule first = Schedule.plan(new Command.Submit(R, BINARY, message, timing, IfExists.KEEP), T0, LIMITS);
            Schedule second = first.fire(first.dueAtMs()).next();
            Command.Submit imported = (Command.Submit) throughHeaders(json.read(CommandJson.write(second)));
            assertThat(Schedule.plan(imported, T0 + 30 * 86_400_000L, LIMITS)).isEqualTo(second);
        }
    }

    /** The JSON is written with single quotes. */
    @ParameterizedTest
    @ValueSource(
            strings = {
                "'every':'1 month','fire_at':'2030-01-31T12:00','zone':'Europe/Berlin'",
                "'every':'P1Y','fire_at':'2032-02-29T12:00:00.5Z','count':5",
                "'rrule':'FREQ=WEEKLY;INTERVAL=2;BYDAY=MO,FR;COUNT=7','fire_at':'2030-03-11T02:30','zone':'Europe/Berlin'",
                "'rrule':'DTSTART;TZID=Asia/Tokyo:20300131T090000\\nRRULE:FREQ=MONTHLY\\nEXDATE:20300731'",
                "'rrule':'FREQ=HOURLY;INTERVAL=7;BYDAY=MO','delay':'1500ms'",
                "'cron':'0 0 8 1-7 * SAT','cron_dialect':'spring'",
                "'cron':'0 0 15 ? * 2-6','cron_dialect':'quartz'",
                "'cron':'TZ=Europe/Berlin cron(0 18 LW * ? 2030)'"
            })
    void aCalendarRepetitionKeepsItsTimesThroughHeadersAndThroughExportAtEveryOccurrence(String fields) {
        Command read = json.read(bytes(("{'id':'i','route':'r'," + fields + "}").replace('\'', '"')));
        assertThat(throughHeaders(read)).isEqualTo(read);
        assertThat(json.read(CommandJson.write(read))).isEqualTo(read);
        Schedule schedule = Schedule.plan((Command.Submit) read, T0, LIMITS);
        for (int i = 0; i < 4; i++) {
            Command.Submit imported = (Command.Submit) throughHeaders(json.read(CommandJson.write(schedule)));
            long laterMs = schedule.dueAtMs() + Duration.ofDays(40).toMillis();
            assertThat(Schedule.plan(imported, laterMs, LIMITS)).isEqualTo(schedule);
            schedule = schedule.fire(schedule.dueAtMs()).next();
        }
    }

    @Test
    void anIdWithQuotesKeepsThemBesideSpringsListOfTypes() {
        Header types = new Header("spring_json_header_types", utf8("{\"tarry-id\":\"java.util.UUID\"}"));
        Message message = new Message(null, BINARY, List.of(types), PayloadCompression.NONE, null);
        Command stored = new Command.Submit(R, utf8("\"abc\""), message, RequestedTiming.at(T0), IfExists.REPLACE);
        assertThat(throughHeaders(stored)).isEqualTo(stored);
    }

    @Test
    void aPendingScheduleIsWrittenInTheDocumentedShape() {
        Command read =
                json.read(bytes("{\"id\":\"i\",\"route_key\":\"r\",\"every\":90000,\"count\":3,\"payload\":\"hi\"}"));
        assertThat(new String(CommandJson.write(Schedule.plan((Command.Submit) read, T0, LIMITS)), UTF_8))
                .isEqualTo(
                        "{\"id\":\"i\",\"route_key\":\"r\",\"fire_at\":1893456090000,\"every\":\"1m30s\",\"count\":3,"
                                + "\"next_occurrence\":1,\"payload_base64\":\"aGk=\",\"due_at\":1893456090000}");
    }

    @Test
    void aStoredOneOffThatSaysItWasMovedIsRefusedAsDamaged() {
        String times = "01000000";
        String message = "0000000000";
        assertThat(readSchedule(times + "00" + message).fireAtMs()).isEqualTo(1);
        assertThatThrownBy(() -> readSchedule(times + "202a" + message)).isInstanceOf(Refusal.class);
    }

    private static Schedule readSchedule(String hex) {
        return BinaryCodec.readSchedule(new BinaryReader(HexFormat.of().parseHex(hex)), R, utf8("i"));
    }

    private static Command throughHeaders(Command command) {
        ProducerRecord<byte[], byte[]> record = CommandHeaders.write(command, "t", null);
        return new CommandHeaders(LIMITS).read(record.key(), record.value(), record.headers());
    }
}

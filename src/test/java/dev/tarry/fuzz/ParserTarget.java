package dev.tarry.fuzz;

import static dev.tarry.adapter.ForeignRecords.LIMITS;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.tarry.adapter.ForeignRecords;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandHeaders;
import dev.tarry.format.CommandJson;
import dev.tarry.format.DeadLetter;
import dev.tarry.format.DeadLetterRecords;
import dev.tarry.format.DeliveryRecords;
import dev.tarry.format.InternalCommand;
import dev.tarry.format.InternalCommandCodec;
import dev.tarry.format.JsonDialect;
import dev.tarry.format.JsonFields;
import dev.tarry.format.LaterFormatException;
import dev.tarry.format.RecordParts;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.FiringResult;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.MissedPolicy;
import dev.tarry.schedule.Recurrence;
import dev.tarry.schedule.RepeatPattern;
import dev.tarry.schedule.RequestedTiming;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.schedule.cron.CronDialect;
import dev.tarry.schedule.text.Durations;
import dev.tarry.schedule.text.Times;
import java.time.ZoneId;
import java.util.Arrays;
import java.util.List;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.header.Headers;
import org.apache.kafka.common.header.internals.RecordHeaders;

/**
 * What Jazzer calls. An input's first byte picks the parser. A parser may throw only a refusal of one short line, and
 * whatever it accepts must survive being written and read again, and must fire neither early nor backwards.
 */
public final class ParserTarget {
    static final long NOW = 1_893_000_000_000L;

    private static final Route ROUTE = new Route("r");
    private static final ZoneId ZONE = ZoneId.of("Australia/Lord_Howe");
    private static final CommandHeaders RECORDS = new CommandHeaders(LIMITS);
    private static final CommandJson JSON = new CommandJson(LIMITS);

    enum Parser {
        DURATION,
        TIME,
        CRON,
        RECORD,
        JSON,
        EPOCH_JSON,
        INTERNAL_COMMAND,
        DELIVERY,
        DEAD_LETTER,
        ETF1,
        SKY,
        RRULE
    }

    private ParserTarget() {}

    public static void fuzzerTestOneInput(byte[] input) {
        if (input.length == 0) {
            return;
        }
        try {
            Parser[] parsers = Parser.values();
            parse(parsers[Math.floorMod(input[0], parsers.length)], Arrays.copyOfRange(input, 1, input.length));
        } catch (Refusal refusal) {
            String message = refusal.getMessage();
            check(message.length() < 2000 && message.chars().noneMatch(Character::isISOControl), message);
        }
    }

    private static void parse(Parser parser, byte[] bytes) {
        String text = new String(bytes, UTF_8);
        RecordParts record = record(bytes);
        switch (parser) {
            case DURATION -> {
                long ms = Durations.parseMs(text);
                check(ms >= 0 && Durations.parseMs(Durations.format(ms)) == ms, ms);
            }
            case TIME -> {
                long ms = Times.parseMs(text, ZONE);
                check(Times.parseMs(Times.format(ms), null) == ms, ms);
            }
            case CRON -> {
                CronDialect dialect = CronDialect.values()[bytes.length % CronDialect.values().length];
                checkPattern(RepeatPattern.Cron.checked(text.strip(), ZONE, dialect));
            }
            case RRULE -> checkPattern(RepeatPattern.Rule.checked(text.strip(), ZONE));
            case RECORD -> checkCommand(RECORDS.read(record.key(), record.value(), record.headers()));
            case JSON -> checkCommand(JSON.read(bytes));
            case EPOCH_JSON ->
                checkCommand(JSON.command(
                        JsonFields.parse(bytes, JsonDialect.EPOCH, List.of("token")), ROUTE, warning -> {}));
            case INTERNAL_COMMAND -> checkInternalCommand(bytes);
            case DELIVERY -> {
                var consumed = new ConsumerRecord<>("t", 0, 0, record.key(), record.value());
                record.headers().forEach(consumed.headers()::add);
                CommandJson.object(json -> CommandJson.writeFields(json, DeliveryRecords.read(null, consumed)));
            }
            case DEAD_LETTER -> {
                DeadLetter letter = DeadLetterRecords.read(record);
                letter.id();
                letter.routeKey();
                letter.delivery();
            }
            case ETF1 -> checkTranslation("etf1", record);
            case SKY -> checkTranslation("sky", new RecordParts(record.key(), bytes, new RecordHeaders()));
        }
    }

    /** Lines of {@code name=value} are headers, and what follows an empty line is the value. */
    private static RecordParts record(byte[] bytes) {
        String[] parts = new String(bytes, ISO_8859_1).split("\n\n", 2);
        Headers headers = new RecordHeaders();
        for (String line : parts[0].split("\n")) {
            String[] pair = line.split("=", 2);
            headers.add(pair[0], pair.length == 1 ? null : pair[1].getBytes(ISO_8859_1));
        }
        return new RecordParts(new byte[] {'k'}, parts.length == 1 ? null : parts[1].getBytes(ISO_8859_1), headers);
    }

    private static void checkPattern(RepeatPattern pattern) {
        RequestedTiming timing =
                new RequestedTiming(null, null, new Recurrence(pattern, null, 500L, MissedPolicy.ONCE), null, null, 0);
        checkFiring(new Command.Submit(ROUTE, null, Message.of(null), timing, IfExists.REPLACE));
    }

    private static void checkCommand(Command command) {
        boolean gainsId = command instanceof Command.Submit submit
                && submit.id() == null
                && submit.message().key() != null;
        try {
            var written = CommandHeaders.write(command, "t", null);
            check(
                    gainsId
                            || RECORDS.read(written.key(), written.value(), written.headers())
                                    .equals(command),
                    command);
            check(JSON.read(CommandJson.write(command)).equals(command), command);
        } catch (Refusal refusal) {
            throw new AssertionError("accepted once and then refused: " + command, refusal);
        }
        if (command instanceof Command.Submit submit) {
            checkFiring(submit);
        }
    }

    private static void checkFiring(Command.Submit submit) {
        Schedule schedule = Schedule.plan(submit.withId(ByteString.utf8("id")), NOW, LIMITS);
        long now = Math.max(schedule.dueAtMs(), NOW) + 200 * 86_400_000L;
        FiringResult firing = schedule.fire(now);
        check(firing.delivery() == null || firing.delivery().dueAtMs() <= now, firing);
        check(firing.next() == null || firing.next().dueAtMs() > schedule.dueAtMs(), firing);
    }

    private static void checkInternalCommand(byte[] bytes) {
        InternalCommand internalCommand;
        try {
            internalCommand = InternalCommandCodec.decode(bytes);
        } catch (LaterFormatException e) {
            return;
        }
        byte[] encoded = InternalCommandCodec.encode(internalCommand);
        check(
                Arrays.equals(InternalCommandCodec.encode(InternalCommandCodec.decode(encoded)), encoded),
                internalCommand);
    }

    /** A foreign record is never refused outright: it becomes commands that the engine can read, or a dead letter. */
    private static void checkTranslation(String topic, RecordParts record) {
        try {
            for (var written : ForeignRecords.translate(topic, record.key(), record.value(), record.headers())) {
                if (written.topic().equals("tarry.schedules")) {
                    RECORDS.read(written.key(), written.value(), written.headers());
                }
            }
        } catch (Refusal refusal) {
            throw new AssertionError(refusal);
        }
    }

    private static void check(boolean holds, Object about) {
        if (!holds) {
            throw new AssertionError(String.valueOf(about));
        }
    }
}

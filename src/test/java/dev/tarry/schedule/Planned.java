package dev.tarry.schedule;

import dev.tarry.format.CommandJson;
import dev.tarry.schedule.cron.CronDialect;
import dev.tarry.schedule.text.Durations;
import java.nio.charset.StandardCharsets;
import java.time.OffsetDateTime;
import java.time.ZoneId;
import java.util.Random;

/** Short ways to make schedules. */
public final class Planned {
    static final Limits LIMITS = new Limits(1_000_000, Durations.parseMs("3650d"), 100);
    static final long T0 = ms("2030-01-01T00:00Z");

    private Planned() {}

    static long ms(String time) {
        return OffsetDateTime.parse(time).toInstant().toEpochMilli();
    }

    static Command.Submit submit(String id, RequestedTiming timing) {
        return new Command.Submit(
                new Route("r"), ByteString.utf8(id), Message.of(ByteString.EMPTY), timing, IfExists.REPLACE);
    }

    static RequestedTiming repeating(Recurrence recurrence) {
        return new RequestedTiming(null, null, recurrence, null, null, 0);
    }

    static Schedule plan(RequestedTiming timing, long appendedAtMs) {
        return Schedule.plan(submit("id", timing), appendedAtMs, LIMITS);
    }

    /** From JSON fields that are written with single quotes. */
    static Schedule read(String fields, long appendedAtMs) {
        String json = "{'id':'job','route_key':'r'," + fields + "}";
        Command command = new CommandJson(LIMITS).read(json.replace('\'', '"').getBytes(StandardCharsets.UTF_8));
        return Schedule.plan((Command.Submit) command, appendedAtMs, LIMITS);
    }

    static Schedule cron(String pattern, String zone, long appendedAtMs) {
        return plan(RepeatPattern.Cron.checked(pattern, ZoneId.of(zone), CronDialect.CRONTAB), appendedAtMs);
    }

    static Schedule plan(RepeatPattern repeatPattern, long appendedAtMs) {
        return plan(repeating(new Recurrence(repeatPattern, null, null, MissedPolicy.ONCE)), appendedAtMs);
    }

    /** For comparing with a library. The seed is fixed, so that a rare fault in the library cannot fail a build. */
    static Random random() {
        return new Random(Long.getLong("seed", 1));
    }

    /** A one-off with a delay. */
    public static RequestedTiming after(long delayMs) {
        return new RequestedTiming(null, delayMs, null, null, null, 0);
    }
}

package dev.tarry.format;

import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.DeclaredStart;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Header;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.MissedPolicy;
import dev.tarry.schedule.PayloadCompression;
import dev.tarry.schedule.Recurrence;
import dev.tarry.schedule.RepeatPattern;
import dev.tarry.schedule.RequestedTiming;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.schedule.cron.CronDialect;
import java.time.DateTimeException;
import java.time.ZoneId;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Schedules and their parts as bytes, shared by the changelog and the internal topic. A route and an id are left to the caller,
 * since the changelog has them in its key. Enums are stored by ordinal, so their order is part of the format.
 */
@SuppressWarnings("EnumOrdinal") // Ordinals are what is stored, and a golden test pins them.
public final class BinaryCodec {
    /** The newest version of a changelog or internal record that can be read. */
    public static final int NEWEST_VERSION = 3;

    private static final CronDialect[] DIALECTS = CronDialect.values();
    private static final PayloadCompression[] COMPRESSIONS = PayloadCompression.values();
    private static final MissedPolicy[] MISSED = MissedPolicy.values();
    private static final int NO_PATTERN = 0;
    private static final int EVERY = 1;
    private static final int CRON = 2;
    private static final int CRON_WITH_DIALECT = 3;
    private static final int MONTHS = 4;
    private static final int RULE = 5;

    // From version 2, the byte that names the repetition also has these flags.
    private static final int MOVED = 0x20;
    private static final int PAUSED = 0x40;

    /** From version 3, and only in a schedule. */
    private static final int DEDUPE = 0x10;

    private static final int HAS_STARTS_AT = 1;
    private static final int HAS_FIRE_AT = 2;

    private BinaryCodec() {}

    /** The oldest version that can hold a schedule with this repetition. An older engine stops at a later one. */
    private static int versionFor(@Nullable Recurrence recurrence) {
        return recurrence == null
                        || recurrence.pattern() instanceof RepeatPattern.Every
                        || (recurrence.pattern() instanceof RepeatPattern.Cron cron && cron.isVersionOne())
                ? 1
                : 2;
    }

    /** The oldest version that can hold this schedule. */
    public static int versionFor(Schedule schedule) {
        if (schedule.dedupeMs() > 0) {
            return 3;
        }
        return schedule.paused() || schedule.movedFromMs() != null ? 2 : versionFor(schedule.recurrence());
    }

    static int versionFor(RequestedTiming timing) {
        return timing.paused() || timing.movedFromMs() != null ? 2 : versionFor(timing.recurrence());
    }

    /** Room for most records that carry this message, so that the writer seldom has to grow. */
    public static int roomFor(Message message) {
        ByteString payload = message.payload();
        return 128 + (payload == null ? 0 : payload.size());
    }

    public static void write(BinaryWriter out, CommandPosition position) {
        out.number(position.partition() + 1L).number(position.offset()).number(position.appendedAtMs());
    }

    public static CommandPosition readPosition(BinaryReader in) {
        return new CommandPosition(in.smallNumber() - 1, in.number(), in.number());
    }

    public static void write(BinaryWriter out, DeclaredStart start) {
        out.oneByte((start.hasStartsAt() ? HAS_STARTS_AT : 0) | (start.hasFireAt() ? HAS_FIRE_AT : 0));
        out.number(start.writtenAtMs());
    }

    public static DeclaredStart readDeclaredStart(BinaryReader in) {
        int flags = in.oneByte();
        return new DeclaredStart((flags & HAS_STARTS_AT) != 0, (flags & HAS_FIRE_AT) != 0, in.number());
    }

    public static void write(BinaryWriter out, Schedule schedule) {
        out.number(schedule.fireAtMs()).number(schedule.spreadMs()).number(schedule.occurrence());
        writeOptional(out, schedule.expireAfterMs());
        writeRecurrence(
                out,
                schedule.recurrence(),
                schedule.movedFromMs(),
                (schedule.paused() ? PAUSED : 0) | (schedule.dedupeMs() > 0 ? DEDUPE : 0));
        if (schedule.dedupeMs() > 0) {
            out.number(schedule.dedupeMs());
        }
        write(out, schedule.message(), schedule.id());
    }

    public static Schedule readSchedule(BinaryReader in, Route route, ByteString id) {
        long fireAtMs = in.number();
        long spreadMs = in.number();
        long occurrence = in.number();
        Long expireAfterMs = readOptional(in);
        int kind = in.oneByte();
        Recurrence recurrence = readRecurrence(in, kind & ~DEDUPE);
        Long movedFromMs = (kind & MOVED) == 0 ? null : in.number();
        long dedupeMs = (kind & DEDUPE) == 0 ? 0 : in.number();
        return new Schedule(
                route,
                id,
                readMessage(in),
                fireAtMs,
                spreadMs,
                expireAfterMs,
                recurrence,
                occurrence,
                movedFromMs,
                (kind & PAUSED) != 0,
                dedupeMs);
    }

    /** Of a change with no delay. */
    public static void write(BinaryWriter out, Command.Change change) {
        writeOptional(out, change.byMs() != null ? change.byMs() : change.fireAtMs());
        out.oneByte(change.paused() == null ? 0 : change.paused() ? 2 : 1);
    }

    /** @param by whether its number is a duration and not a time, which the caller stores as a kind of record */
    public static Command.Change readChange(BinaryReader in, Route route, ByteString id, boolean by) {
        Long ms = readOptional(in);
        int paused = in.oneByte();
        return new Command.Change(
                route, id, by ? null : ms, null, paused == 0 ? null : Boolean.valueOf(paused == 2), by ? ms : null);
    }

    public static void write(BinaryWriter out, Delivery delivery) {
        out.sized(delivery.id().array());
        out.number(delivery.dueAtMs()).number(delivery.occurrence()).number(delivery.attempt());
        write(out, delivery.message(), delivery.id());
    }

    public static Delivery readDelivery(BinaryReader in, Route route) {
        ByteString id = ByteString.wrap(in.sized());
        long dueAtMs = in.number();
        long occurrence = in.number();
        int attempt = in.smallNumber();
        return new Delivery(route, id, readMessage(in), dueAtMs, occurrence, attempt);
    }

    static void write(BinaryWriter out, RequestedTiming timing) {
        writeOptional(out, timing.fireAtMs());
        writeOptional(out, timing.delayMs());
        writeRecurrence(out, timing.recurrence(), timing.movedFromMs(), timing.paused() ? PAUSED : 0);
        writeOptional(out, timing.resumeOccurrence());
        writeOptional(out, timing.expireAfterMs());
        out.number(timing.spreadMs());
    }

    static RequestedTiming readTiming(BinaryReader in) {
        Long fireAtMs = readOptional(in);
        Long delayMs = readOptional(in);
        int kind = in.oneByte();
        Recurrence recurrence = readRecurrence(in, kind);
        Long movedFromMs = (kind & MOVED) == 0 ? null : in.number();
        return new RequestedTiming(
                fireAtMs,
                delayMs,
                recurrence,
                readOptional(in),
                readOptional(in),
                in.number(),
                movedFromMs,
                (kind & PAUSED) != 0);
    }

    /** A key that equals the id is left out, which means the same. */
    static void write(BinaryWriter out, Message message, ByteString id) {
        Integer partition = message.partition();
        out.oneByte(message.compression().ordinal()).number(partition == null ? 0 : partition + 1L);
        writeNullable(out, id.equals(message.key()) ? null : message.key());
        out.number(message.headers().size());
        for (Header header : message.headers()) {
            writeNullable(out.text(header.name()), header.value());
        }
        writeNullable(out, message.payload());
    }

    static Message readMessage(BinaryReader in) {
        PayloadCompression compression = in.choice(COMPRESSIONS);
        long partition = in.number() - 1;
        if (partition < -1 || partition > Integer.MAX_VALUE) {
            throw in.damaged();
        }
        ByteString key = readNullable(in);
        int count = in.smallNumber();
        List<Header> headers = count == 0 ? List.of() : new ArrayList<>();
        for (int i = 0; i < count; i++) {
            headers.add(new Header(in.text(), readNullable(in)));
        }
        return new Message(key, readNullable(in), headers, compression, partition < 0 ? null : (int) partition);
    }

    private static void writeRecurrence(
            BinaryWriter out, @Nullable Recurrence recurrence, @Nullable Long movedFromMs, int otherFlags) {
        if (recurrence == null) {
            out.oneByte(NO_PATTERN | otherFlags);
            return;
        }
        int flags = otherFlags | (movedFromMs != null ? MOVED : 0);
        RepeatPattern pattern = recurrence.pattern();
        if (pattern instanceof RepeatPattern.Every every) {
            out.oneByte(EVERY | flags).number(every.periodMs());
        } else if (pattern instanceof RepeatPattern.Cron cron) {
            boolean crontab = cron.dialect() == CronDialect.CRONTAB;
            out.oneByte((crontab ? CRON : CRON_WITH_DIALECT) | flags);
            out.text(cron.pattern()).text(cron.zone().getId());
            if (!crontab) {
                out.oneByte(cron.dialect().ordinal());
            }
        } else if (pattern instanceof RepeatPattern.Months months) {
            out.oneByte(MONTHS | flags)
                    .number(months.months())
                    .text(months.zone().getId());
            writeOptional(out, months.startsAtMs());
        } else {
            RepeatPattern.Rule rule = (RepeatPattern.Rule) pattern;
            out.oneByte(RULE | flags).text(rule.text()).text(rule.zone().getId());
            writeOptional(out, rule.startsAtMs());
        }
        writeOptional(out, recurrence.untilMs());
        writeOptional(out, recurrence.count());
        out.oneByte(recurrence.missed().ordinal());
        if (movedFromMs != null) {
            out.number(movedFromMs);
        }
    }

    private static @Nullable Recurrence readRecurrence(BinaryReader in, int kind) {
        if ((kind & ~PAUSED) == (NO_PATTERN | MOVED)) {
            // Only a repetition has a regular time to be moved from.
            throw in.damaged();
        }
        RepeatPattern pattern = switch (kind & ~(MOVED | PAUSED)) {
            case NO_PATTERN -> null;
            case EVERY -> new RepeatPattern.Every(in.number());
            case CRON -> new RepeatPattern.Cron(in.text(), readZone(in), CronDialect.CRONTAB);
            case CRON_WITH_DIALECT -> new RepeatPattern.Cron(in.text(), readZone(in), in.choice(DIALECTS));
            case MONTHS ->
                RepeatPattern.Months.checked(in.number(), readZone(in)).startingAt(readOptional(in));
            case RULE -> new RepeatPattern.Rule(in.text(), readZone(in), readOptional(in));
            default -> throw in.damaged();
        };
        return pattern == null ? null : new Recurrence(pattern, readOptional(in), readOptional(in), in.choice(MISSED));
    }

    private static ZoneId readZone(BinaryReader in) {
        try {
            return ZoneId.of(in.text());
        } catch (DateTimeException e) {
            throw in.damaged();
        }
    }

    static void writeOptional(BinaryWriter out, @Nullable Long value) {
        if (value == null) {
            out.oneByte(0);
        } else {
            out.oneByte(1).number(value);
        }
    }

    static @Nullable Long readOptional(BinaryReader in) {
        return in.oneByte() == 0 ? null : in.number();
    }

    private static void writeNullable(BinaryWriter out, @Nullable ByteString value) {
        if (value == null) {
            out.oneByte(0);
        } else {
            out.oneByte(1).sized(value.array());
        }
    }

    private static @Nullable ByteString readNullable(BinaryReader in) {
        return in.oneByte() == 0 ? null : ByteString.wrap(in.sized());
    }
}

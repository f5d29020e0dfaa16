package dev.tarry.format;

import dev.tarry.error.Refusal;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Header;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.InputWarnings;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.PayloadCompression;
import dev.tarry.schedule.RequestedTiming;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.ValueChecks;
import dev.tarry.schedule.text.Durations;
import dev.tarry.schedule.text.ParsedTime;
import dev.tarry.schedule.text.Times;
import java.time.ZoneId;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** A command's fields as text, from headers or from JSON. What they mean is decided here, once, for both. */
@SuppressWarnings("EnumOrdinal") // An array costs less than an EnumMap, for every record that is read.
final class CommandFieldRules {
    private static final CommandField[] REPETITION_OPTIONS = {
        CommandField.UNTIL,
        CommandField.COUNT,
        CommandField.MISSED,
        CommandField.NEXT_OCCURRENCE,
        CommandField.CRON_DIALECT,
        CommandField.STARTS_AT,
        CommandField.MOVED_FROM
    };

    private final @Nullable String[] texts = new String[CommandField.ALL.size()];
    private final boolean json;
    private List<String> warnings = List.of();

    /** One bit for each field that was a JSON string. */
    private int quotedFields;

    /** If not, some checks that can only warn are left out. The command, or its refusal, is the same. */
    boolean wantsWarnings = true;

    private boolean hasEmptyTime;
    private @Nullable RecurrenceReader repetition;

    /** @param json whether messages name fields as JSON does, or as headers */
    CommandFieldRules(boolean json) {
        this.json = json;
    }

    /** An empty text counts as absent, which is how forms and spreadsheets leave a field out. Not so an empty route. */
    void set(CommandField field, @Nullable String text) {
        boolean empty = text != null && field != CommandField.ROUTE && text.isBlank();
        hasEmptyTime |= empty && (field.givesTime() || field == CommandField.BY);
        texts[field.ordinal()] = empty ? null : text;
    }

    void markQuoted(CommandField field) {
        quotedFields |= 1 << field.ordinal();
    }

    @Nullable
    String get(CommandField field) {
        return texts[field.ordinal()];
    }

    /** Passes on the warnings of a command that was accepted. */
    <C extends Command> C report(C command, @Nullable Consumer<String> listener) {
        for (int i = 0; listener != null && i < warnings.size(); i++) {
            listener.accept(warnings.get(i));
        }
        return command;
    }

    void warn(CommandField field, @Nullable String warning) {
        if (warning != null) {
            warnings = warnings.isEmpty() ? new ArrayList<>() : warnings;
            warnings.add(name(field) + ": " + warning);
        }
    }

    /** Counts an empty time too, so that a schedule with a null value and a missing time is never taken for a cancel. */
    boolean mentionsTime() {
        return hasTiming() || hasEmptyTime || has(CommandField.PAUSED) || has(CommandField.BY);
    }

    @Nullable
    Route route(@Nullable Route fallback) {
        String key = get(CommandField.ROUTE);
        return key == null ? fallback : new Route(key);
    }

    Command.Cancel cancel(@Nullable Route fallback, @Nullable ByteString id) {
        if (id == null) {
            throw Refusal.malformed(
                    "a cancel needs an id; give " + name(CommandField.ID) + (json ? "" : " or a record key"));
        }
        Route route = route(fallback);
        warnOfRoute(route);
        boolean retries = Boolean.TRUE.equals(flag(CommandField.RETRIES));
        if (retries && route == null) {
            throw Refusal.malformed(
                    "a cancel with " + name(CommandField.RETRIES) + " needs " + name(CommandField.ROUTE));
        }
        refuseOutside(CommandField.BY, "change");
        return new Command.Cancel(route, Limits.checkId(id), retries);
    }

    Message message(@Nullable ByteString key, @Nullable ByteString payload, List<Header> headers) {
        Long partition = whole(CommandField.PARTITION, 0, Integer.MAX_VALUE);
        return new Message(
                key,
                payload,
                headers,
                choice(CommandField.COMPRESSION, PayloadCompression.NONE),
                partition == null ? null : partition.intValue());
    }

    Command.Submit submit(@Nullable Route fallback, @Nullable ByteString id, Message message, Limits limits) {
        Route route = route(fallback);
        if (route == null) {
            throw Refusal.malformed(name(CommandField.ROUTE) + " is missing; name the route to deliver to");
        }
        warnOfRoute(route);
        refuseOutside(CommandField.BY, "change");
        refuseOutside(CommandField.RETRIES, "cancel");
        Long dedupeMs = duration(CommandField.DEDUPE);
        IfExists ifExists = choice(CommandField.IF_EXISTS, dedupeMs == null ? IfExists.REPLACE : IfExists.KEEP);
        if (dedupeMs != null) {
            ValueChecks.checkDedupe(name(CommandField.DEDUPE), dedupeMs, id != null, ifExists);
        }
        ByteString key = message.key();
        if (ifExists == IfExists.ADD) {
            // The id may be swapped for a generated one, and the key must not change with it.
            key = key == null ? id : key;
            id = id != null && id.size() > Command.MAX_ID_BYTES && id.equals(key) ? null : id;
        } else if (key != null && key.equals(id)) {
            key = null;
        }
        Command.Submit submit = new Command.Submit(
                route,
                id == null ? null : Limits.checkId(id),
                message.withKey(key),
                timing(),
                ifExists,
                dedupeMs == null ? 0 : dedupeMs);
        limits.check(submit);
        if (repetition != null) {
            // Even if no warning is wanted: this can refuse a rule, and every reader must refuse the same commands.
            repetition.warnOfTimes(submit.timing());
        }
        return submit;
    }

    /** An empty id is what some clients send for none. Taken as an id, all such schedules would replace each other. */
    static @Nullable ByteString firstId(@Nullable ByteString given, @Nullable ByteString fallback) {
        if (given != null && given.size() > 0) {
            return given;
        }
        return fallback != null && fallback.size() > 0 ? fallback : null;
    }

    static Refusal about(String name, Refusal refusal) {
        return new Refusal(refusal.code(), name + ": " + refusal.getMessage());
    }

    /** Takes {@code 3.0} too, which is how some JSON writers spell 3. */
    static long whole(String name, String text, long min, long max) {
        String digits = text.strip();
        try {
            long value = Long.parseLong(digits.endsWith(".0") ? digits.substring(0, digits.length() - 2) : digits);
            return ValueChecks.checkRange(name, value, min, max);
        } catch (NumberFormatException e) {
            throw ValueChecks.notInRange(name, text, min, max);
        }
    }

    private void refuseOutside(CommandField field, String kind) {
        if (has(field)) {
            throw Refusal.malformed(name(field) + " applies only to a " + kind + "; set " + name(CommandField.KIND)
                    + " to " + kind + ", or remove it");
        }
    }

    private void warnOfRoute(@Nullable Route route) {
        if (wantsWarnings && route != null && has(CommandField.ROUTE)) {
            warn(CommandField.ROUTE, InputWarnings.forRoute(route));
        }
    }

    private boolean hasTiming() {
        return has(CommandField.FIRE_AT) || has(CommandField.DELAY) || repeats();
    }

    private boolean repeats() {
        return has(CommandField.EVERY) || has(CommandField.CRON) || has(CommandField.RRULE);
    }

    private RequestedTiming timing() {
        if (!hasTiming()) {
            throw Refusal.malformed(
                    "there is no time; give " + name(CommandField.FIRE_AT) + ", " + name(CommandField.DELAY) + ", "
                            + repetitionNames() + (json ? "" : ", or send a null value to cancel (kcat -Z)"));
        }
        refuseBoth(CommandField.FIRE_AT, CommandField.DELAY);
        ZoneId zone = zone();
        repetition = repeats() ? new RecurrenceReader(this, zone) : null;
        if (repetition == null) {
            refuseRepetitionOptions();
        }
        Long spreadMs = duration(CommandField.SPREAD);
        return new RequestedTiming(
                time(CommandField.FIRE_AT, repetition == null ? zone : repetition.zoneOfTimes()),
                duration(CommandField.DELAY),
                repetition == null ? null : repetition.recurrence(),
                whole(CommandField.NEXT_OCCURRENCE, 1, ValueChecks.MAX_COUNT),
                duration(CommandField.EXPIRE_AFTER),
                spreadMs == null ? 0 : spreadMs,
                repetition == null ? null : repetition.movedFromMs(),
                Boolean.TRUE.equals(flag(CommandField.PAUSED)));
    }

    void refuseBoth(CommandField one, CommandField other) {
        ValueChecks.checkNotBoth(name(one), has(one), name(other), has(other));
    }

    private void refuseRepetitionOptions() {
        for (CommandField field : REPETITION_OPTIONS) {
            if (has(field)) {
                throw Refusal.malformed(
                        name(field) + " applies only to a repetition; add " + repetitionNames() + ", or remove it");
            }
        }
    }

    private String repetitionNames() {
        return name(CommandField.EVERY) + ", " + name(CommandField.CRON) + " or " + name(CommandField.RRULE);
    }

    @Nullable
    ZoneId zone() {
        String name = get(CommandField.ZONE);
        if (name == null) {
            return null;
        }
        ZoneId zone = Times.parseZone(name);
        warn(CommandField.ZONE, InputWarnings.forZone(name, zone));
        return zone;
    }

    @Nullable
    Long time(CommandField field, @Nullable ZoneId zone) {
        ParsedTime time = writtenTime(field, zone);
        if (time == null) {
            return null;
        }
        warn(field, time.warning());
        return time.ms();
    }

    /** Unlike {@link #time}, this does not pass on the time's warning. */
    @Nullable
    ParsedTime writtenTime(CommandField field, @Nullable ZoneId zone) {
        String text = get(field);
        try {
            return text == null ? null : Times.parse(text, zone);
        } catch (Refusal refusal) {
            throw about(name(field), refusal);
        }
    }

    @Nullable
    Long duration(CommandField field) {
        String text = get(field);
        if (text == null) {
            return null;
        }
        try {
            long ms = field == CommandField.DELAY ? Durations.parseDelayMs(text) : Durations.parseMs(text);
            warnOfUnit(field, text, ms);
            return ms;
        } catch (Refusal refusal) {
            throw about(name(field), refusal);
        }
    }

    void warnOfUnit(CommandField field, String text, long ms) {
        if (wantsWarnings) {
            warn(field, InputWarnings.forDuration(text.strip(), ms, (quotedFields & (1 << field.ordinal())) != 0));
        }
    }

    @Nullable
    Long whole(CommandField field, long min, long max) {
        String text = get(field);
        return text == null ? null : whole(name(field), text, min, max);
    }

    <E extends Enum<E>> E choice(CommandField field, E fallback) {
        String text = get(field);
        if (text == null) {
            return fallback;
        }
        E[] choices = fallback.getDeclaringClass().getEnumConstants();
        for (E choice : choices) {
            if (choice.name().equalsIgnoreCase(text.strip())) {
                return choice;
            }
        }
        throw Refusal.malformed(name(field) + " is " + Refusal.quote(text) + "; use one of "
                + Arrays.stream(choices).map(CommandFieldRules::spell).collect(Collectors.joining(", ")));
    }

    static String spell(Enum<?> choice) {
        return choice.name().toLowerCase(Locale.ROOT);
    }

    @Nullable
    Boolean flag(CommandField field) {
        String text = get(field);
        return text == null ? null : Boolean.valueOf(ValueChecks.parseFlag(name(field), text));
    }

    /** In lower case, or null if it is left to the record's value. */
    @Nullable
    String kind() {
        String kind = get(CommandField.KIND);
        return kind == null ? null : kind.strip().toLowerCase(Locale.ROOT);
    }

    Refusal unknownKind() {
        return Refusal.malformed(name(CommandField.KIND) + " is " + Refusal.quote(String.valueOf(kind()))
                + "; use schedule, change or cancel");
    }

    boolean has(CommandField field) {
        return get(field) != null;
    }

    String name(CommandField field) {
        return json ? field.json : field.header;
    }
}

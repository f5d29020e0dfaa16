package dev.tarry.format;

import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Compression;
import dev.tarry.schedule.Durations;
import dev.tarry.schedule.ErrorCode;
import dev.tarry.schedule.Header;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.Missed;
import dev.tarry.schedule.Recurrence;
import dev.tarry.schedule.Refusal;
import dev.tarry.schedule.Rhythm;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Times;
import dev.tarry.schedule.Timing;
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
final class CommandBuilder {
    private static final ZoneId UTC = ZoneId.of("UTC");
    private static final long MAX_COUNT = 999_999_999_999_999L;

    private final @Nullable String[] texts = new String[CommandField.ALL.size()];
    private final boolean json;
    private List<String> warnings = List.of();

    /** @param json whether messages name fields as JSON does, or as headers */
    CommandBuilder(boolean json) {
        this.json = json;
    }

    void set(CommandField field, @Nullable String text) {
        texts[field.ordinal()] = text;
    }

    @Nullable
    String get(CommandField field) {
        return texts[field.ordinal()];
    }

    /** Passes on the warnings of a command that was accepted. */
    <C extends Command> C report(C command, Consumer<String> listener) {
        for (int i = 0; i < warnings.size(); i++) {
            listener.accept(warnings.get(i));
        }
        return command;
    }

    private void warn(CommandField field, @Nullable String warning) {
        if (warning != null) {
            warnings = warnings.isEmpty() ? new ArrayList<>() : warnings;
            warnings.add(name(field) + ": " + warning);
        }
    }

    boolean hasTiming() {
        return has(CommandField.FIRE_AT)
                || has(CommandField.DELAY)
                || has(CommandField.EVERY)
                || has(CommandField.CRON);
    }

    @Nullable
    Route route(@Nullable Route fallback) {
        String key = get(CommandField.ROUTE);
        return key == null ? fallback : new Route(key);
    }

    Command.Cancel cancel(@Nullable Route fallback, @Nullable ByteString id) {
        if (id == null) {
            throw malformed("a cancel needs an id; give " + name(CommandField.ID) + (json ? "" : " or a record key"));
        }
        return new Command.Cancel(route(fallback), checked(id));
    }

    Message message(@Nullable ByteString key, @Nullable ByteString payload, List<Header> headers) {
        Long partition = whole(CommandField.PARTITION, 0, Integer.MAX_VALUE);
        return new Message(
                key,
                payload,
                headers,
                choice(CommandField.COMPRESSION, Compression.NONE),
                partition == null ? null : partition.intValue());
    }

    Command.Submit submit(@Nullable Route fallback, @Nullable ByteString id, Message message, Limits limits) {
        Route route = route(fallback);
        if (route == null) {
            throw malformed(name(CommandField.ROUTE) + " is missing; name the route to deliver to");
        }
        IfExists ifExists = choice(CommandField.IF_EXISTS, IfExists.REPLACE);
        ByteString key = message.key();
        if (ifExists == IfExists.ADD) {
            // The id may be swapped for a generated one, and the key must not change with it.
            key = key == null ? id : key;
            id = id != null && id.size() > Command.MAX_ID_BYTES && id.equals(key) ? null : id;
        } else if (key != null && key.equals(id)) {
            key = null;
        }
        Command.Submit submit =
                new Command.Submit(route, id == null ? null : checked(id), message.withKey(key), timing(), ifExists);
        limits.check(submit);
        return submit;
    }

    /** An empty id is what some clients send for none. Taken as an id, all such schedules would replace each other. */
    static @Nullable ByteString firstId(@Nullable ByteString given, @Nullable ByteString fallback) {
        if (given != null && given.size() > 0) {
            return given;
        }
        return fallback != null && fallback.size() > 0 ? fallback : null;
    }

    static Refusal malformed(String message) {
        return new Refusal(ErrorCode.MALFORMED, message);
    }

    static Refusal about(String name, Refusal refusal) {
        return new Refusal(refusal.code(), name + ": " + refusal.getMessage());
    }

    /** Takes {@code 3.0} too, which is how some JSON writers spell 3. */
    static long whole(String name, String text, long min, long max) {
        String digits = text.strip();
        try {
            long value = Long.parseLong(digits.endsWith(".0") ? digits.substring(0, digits.length() - 2) : digits);
            if (value >= min && value <= max) {
                return value;
            }
        } catch (NumberFormatException e) {
            throw notWhole(name, text, min, max);
        }
        throw notWhole(name, text, min, max);
    }

    private static Refusal notWhole(String name, String text, long min, long max) {
        return malformed(name + " is " + Refusal.quote(text) + "; use a whole number from " + min + " to " + max);
    }

    private static ByteString checked(ByteString id) {
        if (id.size() > Command.MAX_ID_BYTES) {
            throw new Refusal(
                    ErrorCode.TOO_LARGE,
                    "the id has " + id.size() + " bytes; use at most " + Command.MAX_ID_BYTES
                            + " (without an id of its own, a record's key is its id)");
        }
        return id;
    }

    private Timing timing() {
        if (!hasTiming()) {
            throw malformed(
                    "there is no time; give " + name(CommandField.FIRE_AT) + ", " + name(CommandField.DELAY) + ", "
                            + name(CommandField.EVERY) + " or " + name(CommandField.CRON)
                            + (json ? "" : ", or send a null value to cancel (kcat -Z)"));
        }
        refuseBoth(CommandField.FIRE_AT, CommandField.DELAY);
        refuseBoth(CommandField.EVERY, CommandField.CRON);
        String zoneName = get(CommandField.ZONE);
        ZoneId zone = zoneName == null ? null : Times.parseZone(zoneName);
        Long spreadMs = duration(CommandField.SPREAD);
        return new Timing(
                time(CommandField.FIRE_AT, zone),
                duration(CommandField.DELAY),
                recurrence(zone),
                whole(CommandField.NEXT_OCCURRENCE, 1, MAX_COUNT),
                duration(CommandField.EXPIRE_AFTER),
                spreadMs == null ? 0 : spreadMs);
    }

    private @Nullable Recurrence recurrence(@Nullable ZoneId zone) {
        Long periodMs = duration(CommandField.EVERY);
        String cron = get(CommandField.CRON);
        Rhythm rhythm;
        if (periodMs != null) {
            rhythm = new Rhythm.Every(periodMs);
        } else if (cron != null) {
            rhythm = Rhythm.Cron.checked(cron.strip(), zone == null ? UTC : zone);
        } else {
            refuseWithoutRepetition(CommandField.UNTIL);
            refuseWithoutRepetition(CommandField.COUNT);
            refuseWithoutRepetition(CommandField.MISSED);
            refuseWithoutRepetition(CommandField.NEXT_OCCURRENCE);
            return null;
        }
        return new Recurrence(
                rhythm,
                time(CommandField.UNTIL, zone),
                whole(CommandField.COUNT, 1, MAX_COUNT),
                choice(CommandField.MISSED, Missed.ONCE));
    }

    private void refuseBoth(CommandField one, CommandField other) {
        if (has(one) && has(other)) {
            throw malformed(name(one) + " and " + name(other) + " are both given; keep one");
        }
    }

    private void refuseWithoutRepetition(CommandField field) {
        if (has(field)) {
            throw malformed(name(field) + " applies only to a repetition; add " + name(CommandField.EVERY) + " or "
                    + name(CommandField.CRON) + ", or remove it");
        }
    }

    private @Nullable Long time(CommandField field, @Nullable ZoneId zone) {
        String text = get(field);
        try {
            return text == null ? null : Times.parseMs(text, zone);
        } catch (Refusal refusal) {
            throw about(name(field), refusal);
        }
    }

    private @Nullable Long duration(CommandField field) {
        String text = get(field);
        try {
            if (text != null && text.endsWith(".0")) {
                warn(field, Durations.missingUnitWarning(text));
            }
            return text == null ? null : Durations.parseMs(text);
        } catch (Refusal refusal) {
            throw about(name(field), refusal);
        }
    }

    private @Nullable Long whole(CommandField field, long min, long max) {
        String text = get(field);
        return text == null ? null : whole(name(field), text, min, max);
    }

    private <E extends Enum<E>> E choice(CommandField field, E fallback) {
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
        throw malformed(name(field) + " is " + Refusal.quote(text) + "; use one of "
                + Arrays.stream(choices).map(CommandBuilder::spell).collect(Collectors.joining(", ")));
    }

    static String spell(Enum<?> choice) {
        return choice.name().toLowerCase(Locale.ROOT);
    }

    private boolean has(CommandField field) {
        return get(field) != null;
    }

    private String name(CommandField field) {
        return json ? field.json : field.header;
    }
}

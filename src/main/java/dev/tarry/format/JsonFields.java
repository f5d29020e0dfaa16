package dev.tarry.format;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonStreamContext;
import com.fasterxml.jackson.core.JsonToken;
import dev.tarry.error.Refusal;
import dev.tarry.error.SpellingSuggestions;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Header;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.text.Durations;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The fields of one JSON object, for the TCP bridge or the HTTP API to look at before {@link CommandJson#command} reads them as a command.
 *
 * <p>Parsing never throws. It notes the first problem and reads on, so that {@link #knownId} can name a refused line.
 * Every other public method throws that problem as a {@link Refusal}.
 */
public final class JsonFields {
    private static final Map<String, CommandField> OPTIONS =
            CommandField.ALL.stream().collect(Collectors.toMap(field -> field.json, field -> field));
    private static final List<String> NAMES = Stream.concat(
                    CommandField.ALL.stream().map(field -> field.json),
                    Stream.of("id_base64", "key", "key_base64", "payload", "payload_base64", "headers"))
            .toList();
    private static final Map<String, String> SPELLINGS = NAMES.stream()
            .flatMap(name ->
                    Stream.of(name, JsonValues.normalised(name)).distinct().map(s -> Map.entry(s, name)))
            .collect(Collectors.toMap(Map.Entry::getKey, Map.Entry::getValue));
    /** Other names for a field, as {@link JsonValues#normalised} gives them. */
    private static final Map<String, String> ALIASES =
            Map.of("route", CommandField.ROUTE.json, "timezone", CommandField.ZONE.json);

    private static final ByteString NIL_UUID = ByteString.utf8("00000000-0000-0000-0000-000000000000");

    final CommandFieldRules builder = new CommandFieldRules(true);

    private final JsonDialect dialect;
    private final Collection<String> extraNames;
    private final Map<String, String> extras = new HashMap<>();
    private @Nullable Refusal problem;
    private @Nullable ByteString id;
    private @Nullable ByteString key;
    private @Nullable ByteString payload;
    private @Nullable List<Header> headers;
    private boolean nullPayload;
    private boolean object;
    private boolean hasSchemaField;
    private boolean hasAfterField;

    private JsonFields(JsonDialect dialect, Collection<String> extraNames) {
        this.dialect = dialect;
        this.extraNames = extraNames;
    }

    /**
     * Reads one object, with an optional BOM and white space around it.
     *
     * @param extraNames the caller's own fields, such as {@code token} and {@code max_in_flight}; {@code kind} is built in
     */
    public static JsonFields parse(byte[] json, JsonDialect dialect, Collection<String> extraNames) {
        JsonFields fields = new JsonFields(dialect, extraNames);
        byte[] text = JsonValues.withoutBom(json);
        try (JsonParser parser = JsonValues.FACTORY.createParser(text)) {
            fields.readObject(parser, text);
        } catch (IOException e) {
            fields.problem = JsonValues.notJson(e);
        }
        return fields;
    }

    /** The command's field that a spelling stands for, or null: {@code route} and {@code routeKey} give {@code route_key}. */
    public static @Nullable String fieldName(String written) {
        return standardName(JsonValues.normalised(written));
    }

    /** Every field of a command. */
    public static List<String> fieldNames() {
        return NAMES;
    }

    /** The id, if one could be read, even from a line that is refused. */
    public @Nullable ByteString knownId() {
        return dialect == JsonDialect.EPOCH && NIL_UUID.equals(id) ? null : CommandFieldRules.firstId(id, null);
    }

    /** Throws the first problem that parsing met. */
    void check() {
        if (problem != null) {
            throw problem;
        }
    }

    /** In lower case. */
    public @Nullable String kind() {
        check();
        return builder.kind();
    }

    public @Nullable Route route() {
        check();
        return builder.route(null);
    }

    /** One of the caller's own fields, or an option such as {@code delay}, as it was written. */
    public @Nullable String text(String name) {
        check();
        CommandField option = OPTIONS.get(name);
        return option != null ? builder.get(option) : extras.get(name);
    }

    public @Nullable Long durationMs(String name) {
        String text = text(name);
        try {
            if (text == null) {
                return null;
            }
            return name.equals(CommandField.DELAY.json) ? Durations.parseDelayMs(text) : Durations.parseMs(text);
        } catch (Refusal refusal) {
            throw CommandFieldRules.about(name, refusal);
        }
    }

    /** A whole number within bounds, both included. */
    public @Nullable Long number(String name, long min, long max) {
        String text = text(name);
        return text == null ? null : CommandFieldRules.whole(name, text, min, max);
    }

    Message message(List<Header> earlier) {
        check();
        List<Header> all = earlier;
        if (headers != null) {
            all = new ArrayList<>(earlier);
            all.addAll(headers);
        }
        return builder.message(key, payload != null || nullPayload ? payload : ByteString.EMPTY, all);
    }

    /** Whether it has a key, a payload or headers. */
    boolean hasMessage() {
        return key != null || payload != null || headers != null;
    }

    /** A refusal of this object, with the remedy if Kafka Connect has wrapped the row in an envelope. */
    Refusal explainEnvelope(Refusal refusal) {
        if (hasSchemaField && payload != null) {
            return Refusal.malformed(
                    "this looks like Kafka Connect's JSON with a schema; set value.converter.schemas.enable=false");
        }
        return hasAfterField
                ? Refusal.malformed(
                        "this looks like a whole Debezium change event; add the transform io.debezium.transforms.ExtractNewRecordState")
                : refusal;
    }

    boolean isObject() {
        return object;
    }

    private void readObject(JsonParser parser, byte[] json) throws IOException {
        object = parser.nextToken() == JsonToken.START_OBJECT;
        if (!object) {
            problem = Refusal.malformed("this is not a JSON object; send one such as {\"route_key\":…,\"delay\":…}");
            return;
        }
        JsonStreamContext top = parser.getParsingContext();
        while (parser.nextToken() == JsonToken.FIELD_NAME) {
            String written = parser.currentName();
            parser.nextToken();
            try {
                readField(written, parser, json);
            } catch (Refusal refusal) {
                problem = problem == null ? refusal : problem;
            }
            // A value that was refused or ignored may be open still.
            while (!parser.getParsingContext().equals(top)) {
                parser.nextToken();
            }
        }
        if (parser.nextToken() != null && problem == null) {
            problem = Refusal.malformed("there is more after the JSON object; send one object at a time");
        }
    }

    private void readField(String written, JsonParser parser, byte[] json) throws IOException {
        String name = nameOf(written);
        if (name == null) {
            hasSchemaField |= written.equals("schema") && parser.currentToken() == JsonToken.START_OBJECT;
            hasAfterField |= written.equals("after") && parser.currentToken() == JsonToken.START_OBJECT;
            if (dialect == JsonDialect.STANDARD && problem == null && parser.currentToken() != JsonToken.VALUE_NULL) {
                throw unknown(written);
            }
            return;
        }
        if (parser.currentToken() == JsonToken.VALUE_NULL) {
            nullPayload |= name.startsWith("payload");
            return;
        }
        if (parser.currentToken().isBoolean()
                && NAMES.contains(name)
                && !name.equals("payload")
                && !name.equals("paused")
                && !name.equals("retries")) {
            throw Refusal.malformed(name + " is " + parser.getText() + "; give it a value, or leave it out");
        }
        switch (name) {
            case "id" -> id = once(id, "id", JsonValues.utf8(parser, name));
            case "id_base64" -> id = once(id, "id", JsonValues.base64(parser, name));
            case "key" -> key = once(key, "key", JsonValues.utf8(parser, name));
            case "key_base64" -> key = once(key, "key", JsonValues.base64(parser, name));
            case "payload" -> payload = once(payload, "payload", payload(parser, json));
            case "payload_base64" -> payload = once(payload, "payload", JsonValues.base64(parser, name));
            case "headers" -> headers = once(headers, name, JsonValues.headers(parser));
            default -> {
                CommandField option = OPTIONS.get(name);
                if (option != null) {
                    readOption(option, parser, json);
                } else {
                    extras.put(name, once(extras.get(name), name, JsonValues.scalar(parser, name)));
                }
            }
        }
    }

    private void readOption(CommandField option, JsonParser parser, byte[] json) throws IOException {
        JsonToken token = parser.currentToken();
        // Jackson writes a LocalDateTime as a list of numbers.
        String text = token == JsonToken.START_ARRAY && option.isTime()
                ? JsonValues.payload(parser, json).toString()
                : JsonValues.scalar(parser, option.json);
        if (dialect == JsonDialect.IGNORING_UNKNOWN_FIELDS
                && option.isDuration()
                && token == JsonToken.VALUE_NUMBER_INT
                && text.matches("[1-9]\\d*000000")) {
            throw Refusal.badTime(option.json + " is " + text
                    + ", which could be milliseconds, or microseconds as Debezium writes an interval"
                    + " column; set interval.handling.mode=string, or use a text column with a unit");
        }
        builder.set(option, once(builder.get(option), option.json, text));
        if (token == JsonToken.VALUE_STRING) {
            builder.markQuoted(option);
        }
    }

    private ByteString payload(JsonParser parser, byte[] json) throws IOException {
        return dialect == JsonDialect.EPOCH && parser.currentToken() == JsonToken.START_ARRAY
                ? JsonValues.byteValues(parser)
                : JsonValues.payload(parser, json);
    }

    private @Nullable String nameOf(String written) {
        String name = SPELLINGS.get(written);
        if (name != null) {
            return name;
        }
        if (extraNames.contains(written)) {
            return written;
        }
        String normalised = JsonValues.normalised(written);
        for (String extra : extraNames) {
            if (JsonValues.normalised(extra).equals(normalised)) {
                return extra;
            }
        }
        if (dialect != JsonDialect.EPOCH) {
            return standardName(normalised);
        }
        // This dialect ignores unknown fields, so a client may be sending an alias with another meaning.
        return normalised.equals("fireatepochms") ? CommandField.FIRE_AT.json : SPELLINGS.get(normalised);
    }

    private static @Nullable String standardName(String normalised) {
        String joined = normalised.replace("-", "").replace(" ", "");
        return SPELLINGS.getOrDefault(joined, ALIASES.get(joined));
    }

    private Refusal unknown(String written) {
        String hint = JsonValues.normalised(written).equals("fireatepochms")
                ? "fire_at, or set bridge.dialect=epoch for clients of the released Hyper Delay Server"
                : SpellingSuggestions.nearest(
                        written,
                        Stream.concat(NAMES.stream(), extraNames.stream()).toList());
        return Refusal.malformed(
                "the field " + Refusal.quote(written) + " is unknown; the nearest known one is " + hint);
    }

    private static <T> T once(@Nullable T earlier, String name, T value) {
        if (earlier != null) {
            throw Refusal.malformed(name + " is given twice, perhaps in two spellings; keep one");
        }
        return value;
    }
}

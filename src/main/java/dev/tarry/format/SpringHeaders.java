package dev.tarry.format;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Header;
import dev.tarry.schedule.text.Durations;
import java.io.IOException;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.apache.kafka.common.header.Headers;
import org.jspecify.annotations.Nullable;

/**
 * Undoes what Spring's header mapper does to a header that is not a string: it writes the value as JSON, and lists its
 * Java type in {@code spring_json_header_types}. That list is parsed only for a value that looks like such JSON.
 */
final class SpringHeaders {
    private static final String TYPES = "spring_json_header_types";
    private static final CommandField[] DURATIONS =
            CommandField.ALL.stream().filter(CommandField::isDuration).toArray(CommandField[]::new);

    private SpringHeaders() {}

    /** A {@code Duration} is seconds with nine decimals, which could otherwise be a float of milliseconds. */
    static void addUnitsToDurations(CommandFieldRules builder, List<Header> passedOn) {
        for (CommandField field : DURATIONS) {
            String text = builder.get(field);
            if (text != null && Durations.hasNineDecimals(text) && isListedAsDuration(field, passedOn)) {
                builder.set(field, text + "s");
            }
        }
    }

    /**
     * The id inside a JSON string that Spring wrote, or null if the id is not one. Spring writes each header once, so a
     * repeated {@code tarry-id} is never its work.
     *
     * @param passedOn loses the id's entry in the list of types. The delivery's {@code tarry-id} is not JSON, and a Spring
     *     consumer that was told otherwise would log an error for each record
     */
    static @Nullable ByteString unquoteId(@Nullable ByteString id, Headers all, List<Header> passedOn) {
        if (id == null || !wouldUnquote(id, passedOn) || countIds(all) > 1) {
            return null;
        }
        ByteString unquoted = jsonString(id);
        if (unquoted != null) {
            Map<String, String> types = types(passedOn);
            types.keySet().removeIf(name -> CommandField.ofHeader(name) == CommandField.ID);
            byte[] rest = CommandJson.object(json -> {
                for (Map.Entry<String, String> type : types.entrySet()) {
                    json.writeStringField(type.getKey(), type.getValue());
                }
            });
            passedOn.set(indexOfTypes(passedOn), new Header(TYPES, ByteString.wrap(rest)));
        }
        return unquoted;
    }

    /** Whether these headers say that this id is a JSON string. A writer that means the quotes repeats the id's header. */
    static boolean wouldUnquote(ByteString id, List<Header> headers) {
        return id.size() > 2
                && id.array()[0] == '"'
                && types(headers).keySet().stream().anyMatch(name -> CommandField.ofHeader(name) == CommandField.ID);
    }

    private static boolean isListedAsDuration(CommandField field, List<Header> headers) {
        return types(headers).entrySet().stream()
                .anyMatch(type -> CommandField.ofHeader(type.getKey()) == field
                        && type.getValue().equals("java.time.Duration"));
    }

    private static long countIds(Headers all) {
        return Arrays.stream(all.toArray())
                .filter(header -> CommandField.ofHeader(header.key()) == CommandField.ID)
                .count();
    }

    private static @Nullable ByteString jsonString(ByteString json) {
        try (JsonParser parser = JsonValues.open(json.array())) {
            parser.nextToken();
            ByteString text = JsonValues.utf8(parser, "the id");
            return parser.nextToken() == null ? text : null;
        } catch (IOException | Refusal notJson) {
            return null;
        }
    }

    /** Java types by header name. Empty if the list is absent or is not an object of strings. */
    private static Map<String, String> types(List<Header> headers) {
        int index = indexOfTypes(headers);
        ByteString json = index < 0 ? null : headers.get(index).value();
        Map<String, String> types = new LinkedHashMap<>();
        if (json == null) {
            return types;
        }
        try (JsonParser parser = JsonValues.open(json.array())) {
            parser.nextToken();
            while (parser.nextToken() == JsonToken.FIELD_NAME && parser.nextToken() == JsonToken.VALUE_STRING) {
                types.put(parser.currentName(), parser.getText());
            }
            return parser.currentToken() == JsonToken.END_OBJECT ? types : new LinkedHashMap<>();
        } catch (IOException notJson) {
            return new LinkedHashMap<>();
        }
    }

    private static int indexOfTypes(List<Header> headers) {
        int index = headers.size() - 1;
        while (index >= 0 && !headers.get(index).name().equals(TYPES)) {
            index--;
        }
        return index;
    }
}

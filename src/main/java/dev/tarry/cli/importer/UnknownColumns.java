package dev.tarry.cli.importer;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import dev.tarry.error.Refusal;
import dev.tarry.error.SpellingSuggestions;
import dev.tarry.format.JsonFields;
import dev.tarry.format.JsonValues;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Names the columns of an import file that are not fields of a command, and removes them from a JSON row. */
final class UnknownColumns {
    static final String FLAG = "--ignore-unknown-columns";

    private static final int MAX_NAMED = 20;

    /** One field of a JSON object: its bytes run from {@code start} to {@code end}. */
    private record Field(String name, boolean isNull, int start, int end) {
        boolean isUnknown() {
            return JsonFields.fieldName(name) == null;
        }
    }

    private UnknownColumns() {}

    static String describe(List<String> names) {
        String listed = names.stream()
                .limit(MAX_NAMED)
                .map(name -> Refusal.quote(name) + " (nearest: "
                        + SpellingSuggestions.nearest(name, JsonFields.fieldNames()) + ")")
                .collect(Collectors.joining(", ", "", names.size() > MAX_NAMED ? " and more" : ""));
        return names.size() == 1
                ? "the column " + listed + " is unknown; rename it, or add " + FLAG
                : "the columns " + listed + " are unknown; rename them, or add " + FLAG;
    }

    /** The unknown fields of a JSON row. One that is null counts as absent. */
    static List<String> in(byte[] json) {
        return fields(json).stream()
                .filter(field -> field.isUnknown() && !field.isNull())
                .map(Field::name)
                .toList();
    }

    /** The other fields are copied byte for byte, since a payload is delivered exactly as written. */
    static @Nullable ImportRow removeFrom(@Nullable ImportRow row) {
        if (row == null) {
            return null;
        }
        List<Field> fields = fields(row.json());
        if (!fields.removeIf(Field::isUnknown)) {
            return row;
        }
        ByteArrayOutputStream kept = new ByteArrayOutputStream(row.json().length);
        kept.write('{');
        for (Field field : fields) {
            if (kept.size() > 1) {
                kept.write(',');
            }
            kept.write(row.json(), field.start(), field.end() - field.start());
        }
        kept.write('}');
        return ImportRow.of(row.position(), kept.toByteArray());
    }

    /** None if the row is not exactly one JSON object. The engine then says what is wrong with it. */
    private static List<Field> fields(byte[] json) {
        List<Field> fields = new ArrayList<>();
        try (JsonParser parser = JsonValues.open(json)) {
            if (json.length == 0 || json[0] != '{') {
                return fields;
            }
            parser.nextToken();
            for (JsonToken token = parser.nextToken(); token == JsonToken.FIELD_NAME; ) {
                String name = parser.currentName();
                int start = (int) parser.currentTokenLocation().getByteOffset();
                boolean isNull = parser.nextToken() == JsonToken.VALUE_NULL;
                token = parser.skipChildren().nextToken();
                int end = (int) parser.currentTokenLocation().getByteOffset();
                while (json[end - 1] == ',' || json[end - 1] == ' ' || json[end - 1] == '\t') {
                    end--;
                }
                fields.add(new Field(name, isNull, start, end));
            }
            return parser.nextToken() == null ? fields : new ArrayList<>();
        } catch (IOException e) {
            return new ArrayList<>();
        }
    }
}

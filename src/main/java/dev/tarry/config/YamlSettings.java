package dev.tarry.config;

import com.fasterxml.jackson.core.JsonLocation;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.dataformat.yaml.YAMLFactory;
import com.fasterxml.jackson.dataformat.yaml.YAMLParser;
import dev.tarry.error.Refusal;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.yaml.snakeyaml.error.MarkedYAMLException;

/**
 * Reads YAML, flat or nested, into flat keys and values. A value is the text that was written: YAML's own types would
 * turn a name or a password such as {@code 007} or {@code 1e3} into another one. No error quotes a value.
 */
final class YamlSettings {
    private static final String QUOTE_IT = "put a value that starts with * & ! [ { or holds \": \" in quotes";

    private final Path file;
    private final YAMLParser parser;
    private final Map<String, String> flat = new LinkedHashMap<>();

    private YamlSettings(Path file, YAMLParser parser) {
        this.file = file;
        this.parser = parser;
    }

    static Map<String, String> read(Path file, String text) {
        YAMLFactory factory = YAMLFactory.builder()
                .enable(YAMLParser.Feature.EMPTY_STRING_AS_NULL)
                .build();
        try (YAMLParser parser = factory.createParser(text)) {
            return new YamlSettings(file, parser).readDocuments();
        } catch (IOException e) {
            throw SettingsFile.problem(
                    file, "has broken YAML" + position(e) + "; indent with spaces and not tabs, and " + QUOTE_IT);
        }
    }

    private Map<String, String> readDocuments() throws IOException {
        for (JsonToken token = next(); token != null; token = next()) {
            if (token == JsonToken.START_OBJECT && flat.isEmpty()) {
                readMapping("");
            } else if (token == JsonToken.START_OBJECT) {
                throw problem("has a second YAML document", "remove the --- line above it");
            } else if (token != JsonToken.VALUE_NULL) {
                throw problem("has no \"key: value\"", "put a colon and a space after each key");
            }
        }
        return flat;
    }

    private void readMapping(String prefix) throws IOException {
        while (next() == JsonToken.FIELD_NAME) {
            String key = prefix + parser.currentName();
            JsonToken token = next();
            if (token == JsonToken.START_OBJECT) {
                readMapping(key + ".");
            } else if (token != JsonToken.VALUE_NULL || isEmptySetting(key)) {
                String value = token == JsonToken.START_ARRAY ? readList() : scalar();
                if (flat.put(key, value) != null) {
                    throw problem("repeats " + Refusal.quote(key), "keep one");
                }
            }
        }
    }

    /** A setting with nothing after its colon is empty, as in properties. A section with nothing in it is skipped. */
    private boolean isEmptySetting(String key) throws IOException {
        return parser.getText().isEmpty() && Settings.isKnown(Settings.canonical(key));
    }

    private String readList() throws IOException {
        List<String> items = new ArrayList<>();
        for (JsonToken token = next(); token != JsonToken.END_ARRAY; token = next()) {
            if (token == null || token.isStructStart()) {
                throw problem("has a list item that is not a single value", QUOTE_IT);
            } else if (token != JsonToken.VALUE_NULL) {
                items.add(scalar());
            }
        }
        return String.join(",", items);
    }

    /** Without the line break that ends a block written with {@code |} or {@code >}. */
    private String scalar() throws IOException {
        String text = parser.getText();
        return text.endsWith("\n") ? text.stripTrailing() : text;
    }

    /** Jackson resolves neither aliases nor tags: it would return an alias's name as the value, and drop a tag. */
    private @Nullable JsonToken next() throws IOException {
        JsonToken token = parser.nextToken();
        if (token == null) {
            return null;
        }
        String tag = parser.getTypeId();
        if (parser.isCurrentAlias() || (tag != null && !tag.matches("tag:yaml\\.org,2002:(str|int|bool)"))) {
            throw problem("has a YAML alias or tag", "write the value itself, and " + QUOTE_IT);
        }
        return token;
    }

    private SettingsException problem(String what, String remedy) {
        return SettingsFile.problem(
                file, what + " at line " + parser.currentTokenLocation().getLineNr() + "; " + remedy);
    }

    private static String position(IOException failure) {
        if (failure.getCause() instanceof MarkedYAMLException yaml && yaml.getProblemMark() != null) {
            return " at line " + (yaml.getProblemMark().getLine() + 1) + ", column "
                    + (yaml.getProblemMark().getColumn() + 1);
        }
        JsonLocation at = failure instanceof JsonProcessingException json ? json.getLocation() : null;
        return at == null ? "" : " near line " + at.getLineNr();
    }
}

package dev.tarry.config;

import com.fasterxml.jackson.core.JsonLocation;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.StreamReadFeature;
import com.fasterxml.jackson.core.json.JsonReadFeature;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.json.JsonMapper;
import java.io.IOException;
import java.io.InputStream;
import java.io.StringReader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Properties;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads a file of settings, as properties, JSON or YAML, into flat keys and values. */
final class SettingsFile {
    private static final int MAX_BYTES = 1 << 20;

    /** What only YAML has: a document marker, or a key with no value above an indented key or a list item. */
    private static final Pattern ONLY_YAML =
            Pattern.compile("(?m)^---[ \\t]*$|^[\\w.-]++:[ \\t]*+\\R( ++[\\w.-]++:\\s| *+- )");

    private static final Pattern FIRST_SEPARATOR = Pattern.compile("(?m)^[ \\t]*+[\\w.-]++[ \\t]*+([=:])");

    /** Text copied from a web page has these in an indent or after a key, where YAML takes them for letters. */
    private static final Pattern NO_BREAK_SPACE = Pattern.compile("(?m)^ *+(- *+|[\\w.-]++:? *+)?\\u00A0");

    private SettingsFile() {}

    static Map<String, String> read(Path file) {
        String text = text(file);
        String name = file.toString().toLowerCase(Locale.ROOT);
        if (text.stripLeading().startsWith("{") || name.endsWith(".json")) {
            return json(file, text);
        }
        return isYaml(name, text) ? yaml(file, text) : properties(file, text);
    }

    /** {@code key: value} is valid in both forms, and only the file's name tells them apart. */
    private static boolean isYaml(String name, String text) {
        if (name.endsWith(".yaml") || name.endsWith(".yml")) {
            Matcher first = FIRST_SEPARATOR.matcher(text);
            return !first.find() || first.group(1).equals(":");
        }
        return !name.endsWith(".properties") && ONLY_YAML.matcher(text).find();
    }

    private static Map<String, String> yaml(Path file, String text) {
        Matcher space = NO_BREAK_SPACE.matcher(text);
        if (space.find()) {
            long line = text.substring(0, space.end()).lines().count();
            throw problem(file, "has a no-break space at line " + line + "; replace it with an ordinary space");
        }
        return YamlSettings.read(file, text);
    }

    private static String text(Path file) {
        if (!Files.exists(file)) {
            throw problem(file, "does not exist");
        }
        try (InputStream in = Files.newInputStream(file)) {
            byte[] bytes = in.readNBytes(MAX_BYTES + 1);
            if (bytes.length > MAX_BYTES) {
                throw problem(file, "is over 1 MiB, so it is probably not a settings file");
            }
            return TextEncoding.decode(bytes);
        } catch (IOException e) {
            throw problem(file, "cannot be read: " + e);
        }
    }

    private static Map<String, String> properties(Path file, String text) {
        Properties properties = new Properties();
        try {
            properties.load(new StringReader(text));
        } catch (IOException | IllegalArgumentException e) {
            throw problem(file, "has a broken \\u escape; write a backslash as \\\\");
        }
        Map<String, String> flat = new LinkedHashMap<>();
        properties.forEach(
                (key, value) -> flat.put(key.toString(), value.toString().strip()));
        return flat;
    }

    private static Map<String, String> json(Path file, String text) {
        JsonNode root;
        try {
            root = JsonMapper.builder()
                    .enable(JsonReadFeature.ALLOW_JAVA_COMMENTS, JsonReadFeature.ALLOW_TRAILING_COMMA)
                    .enable(StreamReadFeature.STRICT_DUPLICATE_DETECTION)
                    .enable(DeserializationFeature.FAIL_ON_TRAILING_TOKENS)
                    .build()
                    .readTree(text);
        } catch (JsonProcessingException e) {
            // The parser's own message quotes the text, which may be a password.
            JsonLocation at = e.getLocation();
            throw problem(
                    file,
                    "has broken JSON or a repeated key"
                            + (at == null ? "" : " at line " + at.getLineNr() + ", column " + at.getColumnNr()));
        }
        if (!root.isObject()) {
            throw problem(file, "must hold one JSON object");
        }
        Map<String, String> flat = new LinkedHashMap<>();
        root.properties().forEach(field -> flatten(field.getKey(), field.getValue(), flat));
        return flat;
    }

    private static void flatten(String key, JsonNode node, Map<String, String> flat) {
        if (node.isObject()) {
            node.properties().forEach(field -> flatten(key + "." + field.getKey(), field.getValue(), flat));
        } else if (node.isArray()) {
            List<String> items = new ArrayList<>();
            node.forEach(item -> items.add(item.isValueNode() ? item.asText() : item.toString()));
            flat.put(key, String.join(",", items));
        } else if (!node.isNull()) {
            flat.put(key, node.asText());
        }
    }

    static SettingsException problem(Path file, String what) {
        return new SettingsException("the settings file " + file + " " + what);
    }
}

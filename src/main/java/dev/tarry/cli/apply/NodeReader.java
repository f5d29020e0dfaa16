package dev.tarry.cli.apply;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.json.JsonReadFeature;
import com.fasterxml.jackson.dataformat.yaml.YAMLFactory;
import com.fasterxml.jackson.dataformat.yaml.YAMLParser;
import dev.tarry.config.TextEncoding;
import dev.tarry.error.Refusal;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.CoderResult;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.yaml.snakeyaml.error.MarkedYAMLException;

/** Reads YAML or JSON as editors save it, and keeps each value's line. */
final class NodeReader {
    /** Below the limit of the YAML parser. */
    static final int MAX_BYTES = 3_000_000;

    private static final Pattern JSON_LITERAL = Pattern.compile("true|false|-?(0|[1-9]\\d*)(\\.\\d+)?([eE][+-]?\\d+)?");
    private static final Pattern JSON_START = Pattern.compile("\\s*(/[/*]|\\{\\s*(\"|/[/*]))");
    private static final String QUOTE_IT =
            "put a value in quotes if it starts with * & ! [ or {, as \"*/5 * * * *\" does";

    private final JsonParser parser;
    private final int[] codePoints;
    private final Mistakes mistakes;

    private NodeReader(JsonParser parser, String text, Mistakes mistakes) {
        this.parser = parser;
        codePoints = text.codePoints().toArray();
        this.mistakes = mistakes;
    }

    /** Null if the file cannot be parsed, which is then among the mistakes. */
    static @Nullable Node read(String fileName, byte[] bytes, Mistakes mistakes) {
        String text = decode(bytes, mistakes);
        if (text == null) {
            return null;
        }
        boolean isJson = !fileName.matches("(?is).*\\.ya?ml")
                && (fileName.matches("(?is).*\\.json")
                        || JSON_START.matcher(text).lookingAt());
        JsonFactory factory = isJson
                ? JsonFactory.builder()
                        .enable(
                                JsonReadFeature.ALLOW_JAVA_COMMENTS,
                                JsonReadFeature.ALLOW_YAML_COMMENTS,
                                JsonReadFeature.ALLOW_TRAILING_COMMA)
                        .build()
                : YAMLFactory.builder()
                        .enable(YAMLParser.Feature.EMPTY_STRING_AS_NULL)
                        .build();
        try (JsonParser parser = factory.createParser(text)) {
            return new NodeReader(parser, text, mistakes).readDocument();
        } catch (IOException e) {
            if (e.getCause() instanceof MarkedYAMLException yaml && yaml.getProblemMark() != null) {
                mistakes.add(
                        yaml.getProblemMark().getLine() + 1,
                        "the YAML is broken: " + yaml.getProblem() + ". Indent with spaces and not tabs, and "
                                + QUOTE_IT);
            } else if (e instanceof JsonProcessingException json && json.getLocation() != null) {
                mistakes.add(
                        Math.max(1, json.getLocation().getLineNr()),
                        "this cannot be read: " + json.getOriginalMessage());
            } else {
                mistakes.add(1, "this cannot be read: " + e.getMessage());
            }
            return null;
        }
    }

    /** Another encoding is refused, since a guess could change a payload. */
    private static @Nullable String decode(byte[] bytes, Mistakes mistakes) {
        CharBuffer chars = CharBuffer.allocate(bytes.length);
        CoderResult result = TextEncoding.charset(bytes).newDecoder().decode(ByteBuffer.wrap(bytes), chars, true);
        String text = chars.flip().toString();
        if (result.isError()) {
            mistakes.add((int) (text + " ").lines().count(), "this is not UTF-8 or UTF-16; save the file as UTF-8");
            return null;
        }
        return text.startsWith("\uFEFF") ? text.substring(1) : text;
    }

    private Node readDocument() throws IOException {
        Node root = parser.nextToken() == null ? new Node.Scalar(1, null, false) : readValue(line());
        for (JsonToken token = parser.nextToken(); token != null; token = parser.nextToken()) {
            if (token != JsonToken.VALUE_NULL) {
                mistakes.add(line(), "a second document starts here; put all the routes in one");
                break;
            }
        }
        return root;
    }

    private Node readValue(int line) throws IOException {
        // Jackson would return an alias's name as the value, and drop a tag or an anchor from the start of a text.
        if (parser instanceof YAMLParser yaml
                && (yaml.isCurrentAlias()
                        || isAnchoredText()
                        || (yaml.getTypeId() != null && !yaml.getTypeId().endsWith(":str")))) {
            mistakes.add(
                    line(), "YAML's aliases, anchors and tags are not read; write the value itself, and " + QUOTE_IT);
        }
        JsonToken token = parser.currentToken();
        if (token == JsonToken.START_OBJECT) {
            return readMapping(line);
        } else if (token == JsonToken.START_ARRAY) {
            List<Node> items = new ArrayList<>();
            while (parser.nextToken() != JsonToken.END_ARRAY) {
                items.add(readValue(line()));
            }
            return new Node.Sequence(line, items);
        } else if (token == JsonToken.VALUE_NULL) {
            return parser.getText().isEmpty()
                    ? new Node.Scalar(line, null, false)
                    : new Node.Scalar(line, "null", true);
        }
        String text = parser.getText();
        return new Node.Scalar(
                line,
                text,
                token != JsonToken.VALUE_STRING && JSON_LITERAL.matcher(text).matches());
    }

    private Node readMapping(int line) throws IOException {
        Map<String, Node> fields = new LinkedHashMap<>();
        while (parser.nextToken() == JsonToken.FIELD_NAME) {
            String name = parser.currentName();
            int keyLine = line();
            parser.nextToken();
            Node earlier = fields.putIfAbsent(name, readValue(keyLine));
            if (earlier != null) {
                mistakes.add(keyLine, Refusal.quote(name) + " is also on line " + earlier.line() + "; keep one");
            }
        }
        return new Node.Mapping(line, fields);
    }

    /** The parser does not report a scalar's anchor, but starts its token there. */
    private boolean isAnchoredText() {
        int at = (int) parser.currentTokenLocation().getCharOffset();
        return parser.currentToken().isScalarValue() && at < codePoints.length && codePoints[at] == '&';
    }

    private int line() {
        return parser.currentTokenLocation().getLineNr();
    }
}

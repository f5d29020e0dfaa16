package dev.tarry.format;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.JsonToken;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Header;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Base64;
import java.util.List;
import java.util.Locale;

/** Reads single values of a JSON command. Each method starts at the value's first token, and refuses by name. */
public final class JsonValues {
    /** Always UTF-8, so that a token's location is an index into the bytes. */
    static final JsonFactory FACTORY = JsonFactory.builder()
            .disable(JsonFactory.Feature.CHARSET_DETECTION)
            .disable(JsonFactory.Feature.INTERN_FIELD_NAMES)
            .disable(JsonFactory.Feature.FAIL_ON_SYMBOL_HASH_OVERFLOW)
            .build();

    private JsonValues() {}

    /** A parser of UTF-8 JSON that may start with a BOM. */
    public static JsonParser open(byte[] json) throws IOException {
        return FACTORY.createParser(withoutBom(json));
    }

    /** Says what is wrong with text that a parser gave up on. */
    public static Refusal notJson(IOException failure) {
        if (failure instanceof JsonProcessingException broken && broken.getLocation() != null) {
            return Refusal.malformed("the JSON is broken near byte "
                    + broken.getLocation().getByteOffset() + ": " + Refusal.quote(broken.getOriginalMessage()));
        }
        return Refusal.malformed("the JSON is broken: " + Refusal.quote(String.valueOf(failure.getMessage())));
    }

    /** A string, or a number or boolean as it was written. */
    public static String scalar(JsonParser parser, String name) throws IOException {
        if (!parser.currentToken().isScalarValue()) {
            throw Refusal.malformed(name + " is a list or an object; give a string or a number");
        }
        return parser.getText();
    }

    /** Either alphabet, padded or not, and wrapped in lines or not. */
    public static ByteString base64(JsonParser parser, String name) throws IOException {
        if (parser.currentToken() != JsonToken.VALUE_STRING) {
            throw Refusal.malformed(name + " is not a string; give base64 text");
        }
        String text = parser.getText()
                .strip()
                .replace("\n", "")
                .replace("\r", "")
                .replace('-', '+')
                .replace('_', '/');
        try {
            return ByteString.wrap(Base64.getDecoder().decode(text));
        } catch (IllegalArgumentException e) {
            throw Refusal.malformed(name + " is not base64 (" + e.getMessage() + "); encode the bytes as base64");
        }
    }

    static byte[] withoutBom(byte[] json) {
        boolean bom = json.length >= 3 && json[0] == (byte) 0xef && json[1] == (byte) 0xbb && json[2] == (byte) 0xbf;
        return bom ? Arrays.copyOfRange(json, 3, json.length) : json;
    }

    /** A field's name without what may vary: letter case and underscores. */
    static String normalised(String name) {
        return name.replace("_", "").toLowerCase(Locale.ROOT);
    }

    static ByteString utf8(JsonParser parser, String name) throws IOException {
        return ByteString.utf8(whole(scalar(parser, name), name));
    }

    /** Text as UTF-8, and any other value exactly as it stands in {@code json}. */
    static ByteString payload(JsonParser parser, byte[] json) throws IOException {
        if (parser.currentToken().isScalarValue()) {
            return utf8(parser, "payload");
        }
        int from = (int) parser.currentTokenLocation().getByteOffset();
        parser.skipChildren();
        return ByteString.wrap(
                Arrays.copyOfRange(json, from, (int) parser.currentLocation().getByteOffset()));
    }

    static ByteString byteValues(JsonParser parser) throws IOException {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        while (parser.nextToken() != JsonToken.END_ARRAY) {
            boolean small = parser.currentToken() == JsonToken.VALUE_NUMBER_INT && parser.getTextLength() <= 4;
            int value = small ? parser.getIntValue() : Integer.MAX_VALUE;
            if (value < Byte.MIN_VALUE || value > 255) {
                throw Refusal.malformed("payload holds " + Refusal.quote(parser.getText()) + "; use numbers 0 to 255");
            }
            bytes.write(value);
        }
        return ByteString.wrap(bytes.toByteArray());
    }

    /** A list of names and values, or an object. Tarry's own are dropped, as a delivery would replace them. */
    static List<Header> headers(JsonParser parser) throws IOException {
        List<Header> headers = new ArrayList<>();
        if (parser.currentToken() == JsonToken.START_OBJECT) {
            while (parser.nextToken() == JsonToken.FIELD_NAME) {
                String name = whole(parser.currentName(), "a header's name");
                boolean isNull = parser.nextToken() == JsonToken.VALUE_NULL;
                headers.add(new Header(name, isNull ? null : utf8(parser, "a header's value")));
            }
        } else if (parser.currentToken() == JsonToken.START_ARRAY) {
            while (parser.nextToken() != JsonToken.END_ARRAY) {
                headers.add(header(parser));
            }
        } else {
            throw badHeaders();
        }
        headers.removeIf(header -> CommandField.isReserved(header.name()));
        return headers;
    }

    private static Header header(JsonParser parser) throws IOException {
        if (parser.currentToken() != JsonToken.START_OBJECT) {
            throw badHeaders();
        }
        String name = null;
        ByteString value = null;
        while (parser.nextToken() == JsonToken.FIELD_NAME) {
            String field = normalised(parser.currentName());
            boolean known = field.equals("name") || field.equals("value") || field.equals("valuebase64");
            if (parser.nextToken() == JsonToken.VALUE_NULL && known) {
                continue;
            }
            if (field.equals("name") && name == null) {
                name = whole(scalar(parser, "a header's name"), "a header's name");
            } else if (field.equals("value") && value == null) {
                value = utf8(parser, "a header's value");
            } else if (field.equals("valuebase64") && value == null) {
                value = base64(parser, "a header's value_base64");
            } else {
                throw badHeaders();
            }
        }
        if (name == null) {
            throw badHeaders();
        }
        return new Header(name, value);
    }

    /** Half of a surrogate pair has no UTF-8, and would quietly become a question mark. */
    private static String whole(String text, String name) {
        int at = 0;
        while (at < text.length()) {
            int c = text.codePointAt(at);
            if (c >= Character.MIN_SURROGATE && c <= Character.MAX_SURROGATE) {
                throw Refusal.malformed(name + " has half of a surrogate pair; send whole characters, or base64");
            }
            at += Character.charCount(c);
        }
        return text;
    }

    private static Refusal badHeaders() {
        return Refusal.malformed("headers must be an object of strings, or a list of objects that each have one name"
                + " and at most one value or value_base64");
    }
}

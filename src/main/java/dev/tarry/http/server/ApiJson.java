package dev.tarry.http.server;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.error.Refusal;
import java.io.IOException;
import java.io.UncheckedIOException;

/** The API's own JSON. Schedules are read and written by {@code format}. */
public final class ApiJson {
    private static final int SMALL_BYTES = 64 << 10;
    private static final int LONG_TEXT_BYTES = 2 << 20;
    private static final int FEW_VALUES = 20_000;
    private static final ObjectMapper MAPPER = new ObjectMapper(JsonFactory.builder()
                    // A payload is one string, and the body's own limit bounds it.
                    .streamReadConstraints(StreamReadConstraints.builder()
                            .maxStringLength(Integer.MAX_VALUE)
                            .build())
                    .build())
            .enable(DeserializationFeature.FAIL_ON_TRAILING_TOKENS);

    private ApiJson() {}

    public static ObjectNode object() {
        return MAPPER.createObjectNode();
    }

    public static ObjectNode error(Refusal refusal) {
        return object().put("code", refusal.code().code()).put("message", refusal.getMessage());
    }

    public static void warn(ObjectNode answer, String warning) {
        answer.withArrayProperty("warnings").add(warning);
    }

    public static JsonNode read(byte[] bytes) {
        try {
            return MAPPER.readTree(bytes);
        } catch (IOException e) {
            throw Refusal.malformed("the body is not JSON");
        }
    }

    public static JsonParser parser(byte[] bytes) throws IOException {
        return MAPPER.createParser(bytes);
    }

    /** A request's small body. A tree of a large one would take many times its size. */
    public static JsonNode readSmall(byte[] bytes) {
        if (bytes.length > SMALL_BYTES) {
            throw Refusal.tooLarge("the body is over " + SMALL_BYTES + " bytes");
        }
        return read(bytes);
    }

    /** A body that may be large because of a long text, but not because of many values. */
    public static JsonNode readFewValues(byte[] bytes) {
        if (bytes.length > SMALL_BYTES) {
            try (JsonParser parser = parser(bytes)) {
                for (int values = 0; parser.nextToken() != null; values++) {
                    if (values == FEW_VALUES || bytes.length > LONG_TEXT_BYTES) {
                        throw Refusal.tooLarge("the body is too large, or has too many values");
                    }
                }
            } catch (IOException e) {
                throw Refusal.malformed("the body is not JSON");
            }
        }
        return read(bytes);
    }

    public static byte[] write(JsonNode node) {
        try {
            return MAPPER.writeValueAsBytes(node);
        } catch (JsonProcessingException e) {
            throw new UncheckedIOException(e);
        }
    }
}

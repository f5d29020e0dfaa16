package dev.tarry.access;

import com.fasterxml.jackson.core.JsonLocation;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.StreamReadFeature;
import com.fasterxml.jackson.core.json.JsonReadFeature;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.json.JsonMapper;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Reads the token file. Its errors give positions and never quote the file, any part of which may be a secret. */
final class TokenFileParser {
    private static final Logger LOG = LoggerFactory.getLogger(TokenFileParser.class);
    private static final Set<String> FIELDS = Set.of("name", "token", "tokensha256", "routes", "admin", "can");

    record Entry(byte[] sha256, TokenGrant grant) {}

    private final CredentialFile file;

    TokenFileParser(CredentialFile file) {
        this.file = file;
    }

    static byte[] sha256(String token) {
        try {
            return MessageDigest.getInstance("SHA-256").digest(token.getBytes(StandardCharsets.UTF_8));
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("every JVM has SHA-256", e);
        }
    }

    List<Entry> parse(byte[] content) {
        JsonNode root = json(content);
        if (!root.isArray()) {
            throw file.fault("must hold a list, such as [{\"name\":\"shop\",\"token\":\"...\",\"routes\":[\"*\"]}]");
        }
        List<Entry> entries = new ArrayList<>();
        Map<String, Integer> seen = new HashMap<>();
        for (JsonNode node : root) {
            int number = entries.size() + 1;
            Entry entry = entry(node, number);
            Integer earlier = seen.put(HexFormat.of().formatHex(entry.sha256()), number);
            if (earlier != null) {
                throw fault(number, "has the same token as entry " + earlier + "; merge their routes");
            }
            entries.add(entry);
        }
        return List.copyOf(entries);
    }

    private JsonNode json(byte[] content) {
        try {
            return JsonMapper.builder()
                    .enable(JsonReadFeature.ALLOW_JAVA_COMMENTS, JsonReadFeature.ALLOW_TRAILING_COMMA)
                    .enable(StreamReadFeature.STRICT_DUPLICATE_DETECTION)
                    .enable(DeserializationFeature.FAIL_ON_TRAILING_TOKENS)
                    .build()
                    .readTree(content);
        } catch (IOException e) {
            JsonLocation at = e instanceof JsonProcessingException json ? json.getLocation() : null;
            throw file.fault("is not JSON in UTF-8 or UTF-16, or repeats a field"
                    + (at == null ? "" : ", at line " + at.getLineNr() + ", column " + at.getColumnNr()));
        }
    }

    private Entry entry(JsonNode node, int number) {
        if (!node.isObject()) {
            throw fault(number, "must be an object");
        }
        Map<String, JsonNode> fields = new HashMap<>();
        for (Map.Entry<String, JsonNode> field : node.properties()) {
            String name = field.getKey().toLowerCase(Locale.ROOT).replace("_", "");
            if (!FIELDS.contains(name)) {
                throw fault(
                        number,
                        "has an unknown field; the fields are name, token, token_sha256, routes, admin and can");
            }
            // Without can a token may do more, so a null one must not count as absent.
            if ((!field.getValue().isNull() || name.equals("can")) && fields.put(name, field.getValue()) != null) {
                throw fault(number, "has one field in two spellings");
            }
        }
        JsonNode admin = fields.get("admin");
        if (admin != null && !admin.isBoolean()) {
            throw fault(number, "must have true or false for admin");
        }
        boolean isAdmin = admin != null && admin.booleanValue();
        JsonNode name = fields.get("name");
        return new Entry(
                digest(fields.get("token"), fields.get("tokensha256"), number),
                new TokenGrant(
                        name == null ? "entry " + number : text(name, "name", number),
                        routes(fields.get("routes"), isAdmin, number),
                        isAdmin,
                        permissions(fields.get("can"), number)));
    }

    private byte[] digest(@Nullable JsonNode token, @Nullable JsonNode sha256, int number) {
        if (token != null && sha256 == null) {
            return sha256(matchedText(token, "token", number));
        }
        if (token != null || sha256 == null) {
            throw fault(number, "must have one of token and token_sha256");
        }
        String hex = text(sha256, "token_sha256", number).strip();
        if (!hex.matches("[0-9a-fA-F]{64}")) {
            throw fault(number, "must have 64 hex digits for token_sha256, as from: printf %s TOKEN | sha256sum");
        }
        return HexFormat.of().parseHex(hex);
    }

    private List<String> routes(@Nullable JsonNode routes, boolean admin, int number) {
        if (routes == null && admin) {
            return List.of();
        }
        if (routes == null || !routes.isArray()) {
            throw fault(number, "must have a list for routes; [\"*\"] allows all");
        }
        List<String> globs = new ArrayList<>();
        routes.forEach(glob -> globs.add(matchedText(glob, "each of routes", number)));
        return List.copyOf(globs);
    }

    private @Nullable Set<Permission> permissions(@Nullable JsonNode can, int number) {
        if (can == null) {
            return null;
        }
        String expected = "must have a list for can, of read, schedule, receive and control";
        if (!can.isArray()) {
            throw fault(number, expected);
        }
        Set<Permission> permissions = EnumSet.noneOf(Permission.class);
        for (JsonNode word : can) {
            permissions.add(Arrays.stream(Permission.values())
                    .filter(known -> known.text().equalsIgnoreCase(word.asText().strip()))
                    .findFirst()
                    .orElseThrow(() -> fault(number, expected)));
        }
        return Set.copyOf(permissions);
    }

    /** Text that a request must match exactly, so a stray space or line break in it locks the client out. */
    private String matchedText(JsonNode node, String field, int number) {
        String text = text(node, field, number);
        if (!text.equals(text.strip())) {
            LOG.warn(
                    "Entry {} of auth.tokens.file has white space around {}. It counts as part of the value, so"
                            + " remove it unless clients send it too",
                    number,
                    field.equals("token") ? "its token" : "a route");
        }
        return text;
    }

    private String text(JsonNode node, String field, int number) {
        if (!node.isTextual() || node.textValue().isEmpty()) {
            throw fault(number, "must have a string that is not empty for " + field);
        }
        return node.textValue();
    }

    private AccessException fault(int number, String what) {
        return file.fault("is wrong: entry " + number + " " + what);
    }
}

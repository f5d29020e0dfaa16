package dev.tarry.http.server;

import dev.tarry.error.Refusal;
import dev.tarry.error.SpellingSuggestions;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.ValueChecks;
import java.util.Base64;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A request's query parameters. An empty one counts as absent. */
public final class QueryParams {
    /** Among the known names, it has all others ignored, as an endpoint did before it had any parameter. */
    public static final String IGNORE_OTHERS = "*";

    private final Map<String, ByteString> values = new HashMap<>();

    /** Refuses a name outside {@code known}: a misspelt filter would otherwise list everything. */
    QueryParams(String raw, List<String> known) {
        if (known.isEmpty()) {
            return;
        }
        for (String pair : raw.split("&")) {
            String[] parts = pair.replace('+', ' ').split("=", 2);
            String name = parts[0].toLowerCase(Locale.ROOT);
            if (!known.contains(name) && known.contains(IGNORE_OTHERS)) {
                continue;
            } else if (!name.isEmpty() && !known.contains(name)) {
                throw Refusal.malformed("there is no parameter " + Refusal.quote(name) + "; the nearest is "
                        + SpellingSuggestions.nearest(name, known));
            }
            if (parts.length == 2
                    && !parts[1].isEmpty()
                    && values.put(name, PercentEncoding.decode(parts[1])) != null) {
                throw Refusal.malformed("the parameter " + name + " is given twice; give it once");
            }
        }
    }

    /** The value of {@code id}, or of {@code id_base64} in either base64 alphabet. */
    public @Nullable ByteString id() {
        String base64 = text("id_base64");
        if (base64 == null) {
            return values.get("id");
        }
        if (values.containsKey("id")) {
            throw Refusal.malformed("both id and id_base64 are given; give one");
        }
        try {
            // A plus sign that was not percent-encoded has become a space.
            return ByteString.wrap(
                    Base64.getDecoder().decode(base64.replaceAll("[ -]", "+").replace('_', '/')));
        } catch (IllegalArgumentException e) {
            throw Refusal.malformed("the parameter id_base64 is not base64; give text as id");
        }
    }

    public @Nullable String text(String name) {
        ByteString value = values.get(name);
        String text = value == null ? null : value.text();
        if (value != null && text == null) {
            throw Refusal.malformed("the parameter " + name + " is not UTF-8");
        }
        return text;
    }

    public boolean has(String name) {
        return values.containsKey(name);
    }

    public @Nullable ByteString bytes(String name) {
        return values.get(name);
    }

    public boolean flag(String name) {
        String text = text(name);
        return text != null && ValueChecks.parseFlag("the parameter " + name, text);
    }

    public int count(String name, int absent, int max) {
        String text = text(name);
        if (text == null) {
            return absent;
        }
        if (!text.matches("0*[1-9][0-9]{0,8}") || Integer.parseInt(text) > max) {
            throw Refusal.malformed(
                    "the parameter " + name + " cannot be " + Refusal.quote(text) + "; use 1 to " + max);
        }
        return Integer.parseInt(text);
    }
}

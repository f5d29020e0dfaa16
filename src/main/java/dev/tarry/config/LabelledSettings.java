package dev.tarry.config;

import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Settings that can be given several times, each time under a label of the user's choice: {@code <prefix>.<label>.<key>}.
 * A label matches in any letter case, and {@code -}, {@code _} and a dot are the same in it, as in a variable's name.
 */
record LabelledSettings(String prefix, List<Setting<?>> settings) {
    private static final Pattern LABEL = Pattern.compile("[a-z0-9][a-z0-9-]{0,62}");

    String key(String label, Setting<?> setting) {
        return prefix + "." + label + "." + setting.key();
    }

    /** The usual spelling of a key in lower case, or null if it is not one of these. */
    @Nullable
    String canonical(String key) {
        String dotted = key.replace('_', '.').replace('-', '.');
        for (Setting<?> setting : settings) {
            int labelEnd = dotted.length() - setting.key().length() - 1;
            if (labelEnd > prefix.length() && dotted.startsWith(prefix + ".") && dotted.endsWith("." + setting.key())) {
                String label = dotted.substring(prefix.length() + 1, labelEnd).replace('.', '-');
                return LABEL.matcher(label).matches() ? key(label, setting) : null;
            }
        }
        return null;
    }

    /** The keys that a misspelt one may stand for. */
    List<String> keysLike(String key) {
        String[] parts = key.toLowerCase(Locale.ROOT).split("\\.");
        String label = parts.length > 2 && LABEL.matcher(parts[1]).matches() ? parts[1] : "<label>";
        return settings.stream().map(setting -> key(label, setting)).toList();
    }

    /** @param given by canonical key */
    List<String> labelsIn(Map<String, String> given) {
        return given.keySet().stream()
                .filter(key -> key.startsWith(prefix + "."))
                .map(key -> key.split("\\.")[1])
                .distinct()
                .sorted()
                .toList();
    }

    <T> T get(Map<String, String> given, String label, Setting<T> setting) {
        String key = key(label, setting);
        return new Setting<>(key, setting.type(), setting.defaultText(), setting.help())
                .parse(given.getOrDefault(key, setting.defaultText()));
    }
}

package dev.tarry.config;

import dev.tarry.schedule.text.Durations;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;

/** Finds settings that are valid, but probably not what was meant. No warning repeats a {@code kafka.*} value. */
final class SettingsWarnings {
    private SettingsWarnings() {}

    /** @param given the text of each key that the user set */
    static List<String> of(Settings settings, Map<String, String> given, Path workingDir) {
        List<String> warnings = new ArrayList<>();
        for (Setting<?> setting : SettingKeys.all()) {
            String text = given.getOrDefault(setting.key(), "").strip();
            Object value = settings.get(setting);
            Object present = value instanceof Optional<?> optional && optional.isPresent() ? optional.get() : value;
            String missingUnit = present instanceof Duration ? Durations.missingUnitWarning(text) : null;
            if (missingUnit != null) {
                warnings.add("the setting " + setting + ": " + missingUnit);
            } else if (present instanceof Path && (text.contains("${") || text.startsWith("~"))) {
                warnings.add("the setting " + setting + " has ${...} or ~, which Tarry does not expand; write the"
                        + " whole path");
            }
        }
        new TreeMap<>(given).forEach((key, text) -> {
            if (isQuoted(text)) {
                warnings.add("the setting " + key + " is in quotes, which count as part of its value; remove them"
                        + " unless they belong to it");
            } else if (text.contains(" #") || text.contains("\t#")) {
                warnings.add("the setting " + key + " has a #, which counts as part of its value; if that is a"
                        + " comment, move it to a line of its own");
            }
        });
        // The first release read a YAML file as properties, and so made a folder with the quotes in its name.
        for (String quote : List.of("\"", "'")) {
            Path quoted = workingDir.resolve(quote + settings.get(SettingKeys.DATA_DIR) + quote);
            if (Files.isDirectory(quoted)) {
                warnings.add("the folder " + quoted + " has data.dir's name in quotes, and is not used; if it holds"
                        + " Tarry's data, stop and move it to " + settings.get(SettingKeys.DATA_DIR));
            }
        }
        return warnings;
    }

    static boolean isQuoted(String text) {
        return text.strip().matches("(?s)([\"']).*\\1");
    }
}

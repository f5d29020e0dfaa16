package dev.tarry.schedule.text;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.time.ZoneId;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** The names that Windows, .NET and Outlook give to zones, such as {@code W. Europe Standard Time}, by CLDR's table. */
public final class WindowsZones {
    private static final Map<String, String> IANA_NAMES = load();

    private WindowsZones() {}

    /** Ignores letter case and spaces. Null if it is not such a name. */
    public static @Nullable ZoneId find(String name) {
        String iana = IANA_NAMES.get(key(name));
        return iana == null ? null : ZoneId.of(iana);
    }

    private static String key(String name) {
        return name.replace(" ", "").toUpperCase(Locale.ROOT);
    }

    private static Map<String, String> load() {
        try (InputStream in = Objects.requireNonNull(WindowsZones.class.getResourceAsStream("windows-zones.txt"))) {
            return new String(in.readAllBytes(), StandardCharsets.UTF_8)
                    .lines()
                    .filter(line -> !line.startsWith("#"))
                    .map(line -> line.split("=", 2))
                    .collect(Collectors.toUnmodifiableMap(pair -> key(pair[0]), pair -> pair[1]));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}

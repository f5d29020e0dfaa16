package dev.tarry.config;

import dev.tarry.error.Refusal;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Gathers a process's settings: a file, then the environment, then flags. The later wins.
 *
 * @param warnings told of each unknown {@code TARRY_} variable, and of each value that is probably a mistake
 */
public record SettingsSources(Path workingDir, Map<String, String> environment, Consumer<String> warnings) {
    private static final String PREFIX = "TARRY_";
    private static final Set<String> NOT_SETTINGS = Set.of("TARRY_CONFIG", "TARRY_URL", "TARRY_TOKEN", "TARRY_CA_FILE");

    /** What Kubernetes sets for each service whose name starts with tarry, besides NAME_PORT=tcp://host:port. */
    private static final Pattern SERVICE_VARIABLE =
            Pattern.compile(".*_(SERVICE_(HOST|PORT(_\\w+)?)|PORT_\\d+_(TCP|UDP|SCTP)(_(PROTO|PORT|ADDR))?)");

    private static final Pattern SERVICE_URL = Pattern.compile("(tcp|udp|sctp)://.*");

    /**
     * @param file null to look where the environment says, and then for a Hyper Delay Server's config.json
     * @param flags each {@code key=value}
     */
    public Settings load(@Nullable Path file, List<String> flags) {
        Map<String, String> merged = new HashMap<>();
        Optional.ofNullable(file)
                .or(this::findFile)
                .ifPresent(found -> merged.putAll(HyperDelayConfig.translate(SettingsFile.read(found))));
        new TreeMap<>(environment).forEach((name, value) -> addVariable(name, value, merged));
        for (String flag : flags) {
            int equals = flag.indexOf('=');
            if (equals < 1) {
                throw new SettingsException("--set takes key=value, such as --set tick.ms=5");
            }
            merged.put(Settings.canonical(flag.substring(0, equals)), flag.substring(equals + 1));
        }
        Settings settings = Settings.of(merged);
        if (settings.get(SettingKeys.TLS_CERT_FILE).isPresent()
                != settings.get(SettingKeys.TLS_KEY_FILE).isPresent()) {
            throw new SettingsException("TLS needs both tls.cert.file and tls.key.file; only one is set");
        }
        HyperDelayConfig.refuseSledDatabase(workingDir.resolve(settings.get(SettingKeys.DATA_DIR)));
        SettingsWarnings.of(settings, merged, workingDir).forEach(warnings);
        return settings;
    }

    private Optional<Path> findFile() {
        return Stream.of("TARRY_CONFIG", "HYPER_DELAY_CONFIG")
                .map(name -> environment.getOrDefault(name, ""))
                .filter(named -> !named.isBlank())
                .findFirst()
                .map(workingDir::resolve)
                .or(() -> Optional.of(workingDir.resolve("config.json")).filter(HyperDelayConfig::isAt));
    }

    private void addVariable(String name, String value, Map<String, String> merged) {
        if (!name.startsWith(PREFIX)
                || NOT_SETTINGS.contains(name)
                || SERVICE_VARIABLE.matcher(name).matches()
                || (name.endsWith("_PORT") && SERVICE_URL.matcher(value).matches())) {
            return;
        }
        String key = Settings.canonical(
                name.substring(PREFIX.length()).toLowerCase(Locale.ROOT).replace('_', '.'));
        if (Settings.isKnown(key)) {
            merged.put(key, value);
        } else {
            warnings.accept("the variable " + Refusal.quote(name) + " is not a setting and is ignored; the nearest is "
                    + PREFIX + Settings.nearest(key).toUpperCase(Locale.ROOT).replaceAll("[.-]", "_"));
        }
    }
}

package dev.tarry.config;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Map;

/** The Hyper Delay Server's {@code config.json}, in Tarry's terms. */
final class HyperDelayConfig {
    static final Map<String, Setting<?>> FIELDS = Map.of(
            "data_dir", SettingKeys.DATA_DIR,
            "bind_addr", SettingKeys.BRIDGE_BIND,
            "tick_ms", SettingKeys.TICK_MS,
            "allowed_hosts", SettingKeys.BRIDGE_ALLOWED_HOSTS,
            "retry_delay_ms", SettingKeys.BRIDGE_RETRY_DELAY_MS,
            "connection_write_channel", SettingKeys.BRIDGE_MAX_IN_FLIGHT,
            "ready_channel_capacity", SettingKeys.BRIDGE_ROUTE_BUFFER);

    private HyperDelayConfig() {}

    /** Whether this file has the two fields that the server requires. Any other config.json is ignored. */
    static boolean isAt(Path file) {
        try {
            Map<String, String> fields = SettingsFile.read(file);
            return fields.containsKey("data_dir") && fields.containsKey("bind_addr");
        } catch (SettingsException e) {
            return false;
        }
    }

    /** Renames the server's fields and leaves the rest, so that one file can hold both kinds. */
    static Map<String, String> translate(Map<String, String> fields) {
        Map<String, String> translated = new LinkedHashMap<>();
        fields.forEach((field, value) -> {
            Setting<?> setting = FIELDS.get(field);
            String key = setting == null ? Settings.canonical(field) : setting.key();
            // That server always allows loopback, even when its list does not have it.
            String meant = field.equals("allowed_hosts") ? value + "," + SettingKeys.LOOPBACK : value;
            if (translated.put(key, meant) != null) {
                throw new SettingsException("the settings file gives " + key + " twice, under two names; keep one");
            }
        });
        return translated;
    }

    /** Starting in the old database's folder would look like a migration, but none of its schedules would fire. */
    static void refuseSledDatabase(Path dataDir) {
        if (Files.isRegularFile(dataDir.resolve("conf")) && Files.isRegularFile(dataDir.resolve("db"))) {
            throw new SettingsException("data.dir " + dataDir + " holds a Hyper Delay Server's sled database, which"
                    + " Tarry cannot read; let that server drain its schedules, and give Tarry a folder of its own");
        }
    }
}

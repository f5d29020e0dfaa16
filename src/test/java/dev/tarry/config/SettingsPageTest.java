package dev.tarry.config;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.junit.jupiter.api.Test;

class SettingsPageTest {
    private static final Path PAGE = Path.of("docs/settings.md");

    @Test
    void theManualsTablesAreThoseOfTheDeclarations() throws IOException {
        String page = Files.readString(PAGE);
        String fresh = fill(fill(fill(page, "keys", keys()), "kafka", kafka()), "hyper", hyperDelay());
        if (Boolean.getBoolean("regenerate")) {
            Files.writeString(PAGE, fresh);
        }
        assertThat(Files.readString(PAGE))
                .as("%s is stale; run mvn test -Dtest=SettingsPageTest -Dregenerate", PAGE)
                .isEqualTo(fresh);
    }

    private static String fill(String page, String name, String table) {
        String start = "<!-- generated: " + name + " -->\n";
        assertThat(page).contains(start);
        int from = page.indexOf(start) + start.length();
        return page.substring(0, from) + table + page.substring(page.indexOf("<!-- end -->", from));
    }

    private static String keys() {
        StringBuilder table = new StringBuilder("| key | default | meaning | takes |\n|---|---|---|---|\n");
        List<Setting<?>> settings = new ArrayList<>(SettingKeys.all());
        Settings.LABELLED.forEach(keys -> keys.settings()
                .forEach(setting -> settings.add(new Setting<>(
                        keys.key("<label>", setting), setting.type(), setting.defaultText(), setting.help()))));
        for (Setting<?> setting : settings) {
            String fallback = setting.defaultText().isEmpty() ? "unset" : "`" + setting.defaultText() + "`";
            table.append("| `%s` | %s | %s | %s |\n"
                    .formatted(setting, fallback, setting.help(), setting.type().expected()));
        }
        return table.toString().replace("*", "\\*");
    }

    private static String kafka() {
        Map<String, String> rules = new TreeMap<>();
        KafkaSettings.FIXED.forEach((key, safe) -> rules.put(key, "only `" + String.join("` or `", safe) + "`"));
        KafkaSettings.REPLACED.forEach((key, own) -> rules.put(key, "refused; use `" + own + "`"));
        KafkaSettings.RESERVED.forEach(key -> rules.put(key, "refused"));
        return table("Kafka's key", "rule", rules);
    }

    private static String hyperDelay() {
        Map<String, String> keys = new TreeMap<>();
        HyperDelayConfig.FIELDS.forEach((field, setting) -> keys.put(field, "`" + setting + "`"));
        return table("field", "setting", keys);
    }

    private static String table(String left, String right, Map<String, String> rows) {
        StringBuilder table = new StringBuilder("| " + left + " | " + right + " |\n|---|---|\n");
        rows.forEach((key, text) -> table.append("| `%s` | %s |\n".formatted(key, text)));
        return table.toString();
    }
}

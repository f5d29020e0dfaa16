package dev.tarry.config;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** In the tables, a slash stands for a line break. */
class SettingsFileTest {
    private final List<String> warnings = new ArrayList<>();

    @TempDir
    Path folder;

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            t.yaml | data.dir: "cache" # local/topics.allowed: [a.*, 'b']/name: null/bridge:/
            t.YML  | ---/data:/  dir: 'cache'/topics:/  allowed:/    - a.*/    - b/---/
            config | data:/  dir: cache/topics:/  allowed:/  - a.*/  - b
            t.yaml | data.dir=cache/topics.allowed=a.*,b
            t.yaml | {"data": {"dir": "cache"}, "topics.allowed": ["a.*", "b"]}
            config | data.dir: cache/topics.allowed: a.*, b
            """)
    void yamlIsReadFlatOrNestedAndOtherFormsAsBefore(String name, String text) throws IOException {
        Settings settings = load(name, text);
        assertThat(settings.get(SettingKeys.DATA_DIR)).isEqualTo(Path.of("cache"));
        assertThat(settings.get(SettingKeys.TOPICS_ALLOWED)).containsExactly("a.*", "b");
        assertThat(warnings).isEmpty();
    }

    @Test
    void aYamlValueIsTheTextThatWasWritten() throws IOException {
        Settings settings = load(
                "t.yaml",
                "name: 007/kafka:/  a: 1e3/  b: No/  c: 0x1F/  d: 1_000.50/  e: \"\"/  f: >/    one/    two;/  g: ~/"
                        + "  h: !!str 12/bridge.allowed.hosts: [10.0.0.1, '::1']");
        assertThat(settings.get(SettingKeys.NAME)).isEqualTo("007");
        assertThat(settings.get(SettingKeys.BRIDGE_ALLOWED_HOSTS)).containsExactly("10.0.0.1", "::1");
        assertThat(settings.kafka())
                .containsAllEntriesOf(Map.of(
                        "a", "1e3", "b", "No", "c", "0x1F", "d", "1_000.50", "e", "", "f", "one two;", "h", "12"))
                .doesNotContainKey("g");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            name: &n a/kafka.password: *hunter2     | alias or tag at line 2
            kafka.password: !hunter2 x              | alias or tag at line 1
            name: a/kafka.password: hunter2: x      | broken YAML at line 2
            kafka:/\tpassword: hunter2              | not tabs
            kafka.a: hunter2/kafka:/  a: hunter2    | repeats "kafka.a" at line 3
            name: a/---/kafka.password: hunter2     | second YAML document
            kafka.password:hunter2                  | a colon and a space
            name: a/kafka.password:\u00A0hunter2    | no-break space at line 2
            topics.allowed:/  - a: hunter2          | list item
            """)
    void yamlThatCouldBeMisreadIsRefusedWithoutItsSecrets(String text, String cause) {
        assertThatThrownBy(() -> load("t.yaml", text))
                .isInstanceOf(SettingsException.class)
                .hasMessageContaining(cause)
                .hasMessageNotContaining("hunter2");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            input.retention=604800      | input.retention: 604800 has no unit
            data.dir="cache"            | data.dir is in quotes
            kafka.password='hunter2'    | kafka.password is in quotes
            data.dir=cache # local      | a line of its own
            data.dir=${HOME}            | does not expand
            """)
    void aValueThatOftenMeansSomethingElseGetsAWarning(String text, String hint) throws IOException {
        load("t.properties", text + "/tick.ms=5/catchup.max=0/route.hold=1h");
        assertThat(warnings).singleElement().asString().contains(hint).doesNotContain("hunter2");
    }

    @Test
    void aYamlKeyWithNoValueIsEmptyAndNotItsDefault() throws IOException {
        Settings settings = load("t.yaml", "topics:/  allowed:/").withDefault(SettingKeys.TOPICS_ALLOWED, "*");
        assertThat(settings.get(SettingKeys.TOPICS_ALLOWED)).isEmpty();
        assertThatThrownBy(() -> load("t.yaml", "data.dir:/")).hasMessageContaining("data.dir");
    }

    @Test
    void aFolderThatWasMadeWithQuotesInItsNameIsPointedOut() throws IOException {
        Files.createDirectory(folder.resolve("\"cache\""));
        load("t.yaml", "data.dir: \"cache\"");
        assertThat(warnings).singleElement().asString().contains("\"cache\"", "move it");
    }

    private Settings load(String name, String text) throws IOException {
        Path file = Files.writeString(folder.resolve(name), text.replace('/', '\n'));
        return new SettingsSources(folder, Map.of(), warnings::add).load(file, List.of());
    }
}

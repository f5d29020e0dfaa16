package dev.tarry.config;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.fixtures.Scratch;
import dev.tarry.schedule.Route;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class TeamInputTest {
    @Test
    void aLabelIsTheSameInAFileAVariableAndAFlag() throws IOException {
        Path folder = Scratch.folder("inputs");
        Path file = Files.writeString(folder.resolve("tarry.yaml"), """
                \uFEFFinputs:\r
                  My_Team:\r
                    topic: old\r
                    routes: [shop.*, "topic:orders"]\r
                    unknown-fields: IGNORE\r
                """);
        List<String> warnings = new ArrayList<>();
        Settings settings = new SettingsSources(folder, Map.of("TARRY_INPUTS_MY_TEAM_TOPIC", "shop.in"), warnings::add)
                .load(file, List.of("inputs.my-team.route=shop.a"));
        assertThat(settings.inputs())
                .containsExactly(new TeamInput(
                        "my-team",
                        "shop.in",
                        RoutePatterns.parse("shop.*,topic:orders"),
                        new Route("shop.a"),
                        false,
                        true));
        assertThat(warnings).isEmpty();
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            inputs.b.routes     | b      | the input b has no topic; set inputs.b.topic
            inputs.a.routes     | ' '    | the input a has no routes
            inputs.a.route      | bank   | which inputs.a.routes does not match
            inputs.a.tombstones | delete | inputs.a.tombstones cannot be "delete"
            inputs.a.topic      | a, b   | it takes a topic name
            inputs.a.topics     | x      | the nearest is inputs.a.topic
            inputs.topic        | x      | there is no setting
            """)
    void aMistakeIsNamed(String key, String value, String message) {
        Settings valid = Settings.of(Map.of("inputs.a.topic", "in", "inputs.a.routes", "a.*"));
        assertThatThrownBy(() -> valid.with(key, value))
                .isInstanceOf(SettingsException.class)
                .hasMessageContaining(message);
    }

    @Test
    void twoInputsCannotShareATopic() {
        assertThatThrownBy(() -> Settings.of(Map.of(
                        "inputs.a.topic",
                        "in",
                        "inputs.a.routes",
                        "a",
                        "inputs.b.topic",
                        "in",
                        "inputs.b.routes",
                        "b")))
                .hasMessageContaining("a and b both have the topic in");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            shop.*              | *                   | true
            shop.a*,shop.?      | shop.*              | true
            shop.*,topic:orders | shop.*,topic:order? | true
            shop.*,topic:orders | shop.*              | false
            shop.*              | shop.?              | false
            shop.*              | shop.a*             | false
            shop.?              | shop.a              | false
            """)
    void aTokenCoversAnInputOnlyIfItHasEveryRouteOfIt(String input, String token, boolean covers) {
        assertThat(RoutePatterns.parse(input).isCoveredBy(List.of(token.split(","))))
                .isEqualTo(covers);
    }

    @Test
    void noPatternMatchesAConnectionsOwnRoute() {
        assertThat(RoutePatterns.parse("*").matches(new Route("conn-" + "0".repeat(32))))
                .isFalse();
    }
}

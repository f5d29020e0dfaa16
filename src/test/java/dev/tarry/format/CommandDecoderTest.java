package dev.tarry.format;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.config.Settings;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.CommandPosition;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.kafka.common.header.internals.RecordHeaders;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class CommandDecoderTest {
    private static final CommandPosition POSITION = new CommandPosition(0, 7, 1_893_456_000_000L);

    private final List<String> warnings = new ArrayList<>();
    private final CommandDecoder ofTask =
            new CommandDecoder(Settings.of(Map.of()), null, () -> ByteString.utf8("new"), warnings::add);
    private final CommandDecoder ofScan =
            new CommandDecoder(Settings.of(Map.of()), null, () -> ByteString.utf8("new"), null);

    @ParameterizedTest
    @ValueSource(
            strings = {
                "{'route_key':'r ','delay':'5'}",
                "{'route_key':'r','cron':'0 0 9 ? * 2'}",
                "{'route_key':'r','rrule':'FREQ=MONTHLY','fire_at':'2030-01-31T09:00:00Z'}"
            })
    void aCommandIsTheSameWhetherOrNotItsWarningsAreWanted(String json) {
        assertThat(decode(ofScan, json)).isEqualTo(decode(ofTask, json));
        assertThat(warnings).isNotEmpty();
    }

    /** One warning reads the rule again in the zone of its fire time, where neither of these starts is valid. */
    @ParameterizedTest
    @CsvSource({
        "DTSTART:99991231T230000, not before the year 10000",
        "DTSTART;TZ\\n ID=UTC:20300101T090000, DTSTART has the zone UTC"
    })
    void aRuleThatIsRefusedWhileLookingForWarningsIsRefusedByTheScanToo(String start, String reason) {
        String json =
                "{'route_key':'r','rrule':'" + start + " RRULE:FREQ=DAILY','fire_at':'2030-06-01T09:00:00-05:00'}";
        for (CommandDecoder decoder : List.of(ofScan, ofTask)) {
            assertThatThrownBy(() -> decode(decoder, json))
                    .isInstanceOf(Refusal.class)
                    .hasMessageContaining(reason);
        }
    }

    private static InternalCommand decode(CommandDecoder decoder, String json) {
        byte[] value = json.replace('\'', '"').getBytes(StandardCharsets.UTF_8);
        return decoder.decodeInput(null, value, new RecordHeaders(), POSITION, POSITION.appendedAtMs());
    }
}

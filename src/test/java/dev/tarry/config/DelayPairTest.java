package dev.tarry.config;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class DelayPairTest {
    @Test
    void pairsAreReadWithSpacesAndAnySpellingOfADuration() {
        assertThat(parse(" orders:orders-delayed:15m,clicks : late : 1 hour, orders:b:PT30S, b:c:00:00:05,"))
                .containsExactly(
                        new DelayPair("orders", "orders-delayed", 900_000),
                        new DelayPair("clicks", "late", 3_600_000),
                        new DelayPair("orders", "b", 30_000),
                        new DelayPair("b", "c", 5_000));
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            a:b                    | source:target:delay
            a b:c:1s               | source:target:delay
            a:b:15                 | needs a unit
            a:b:0s                 | from 1ms
            a:b:soon               | a:b:soon
            a:a:1s                 | cycle
            a:b:1s, c:a:1s, b:c:1s | cycle
            a:b:1s, a:b:2s         | two delays
            """)
    void aWrongEntryIsRefusedWithItsCause(String text, String cause) {
        assertThatThrownBy(() -> parse(text))
                .isInstanceOf(SettingsException.class)
                .hasMessageContaining(cause);
    }

    private static List<DelayPair> parse(String text) {
        return Settings.of(Map.of("delay.topics", text)).get(SettingKeys.DELAY_TOPICS);
    }
}

package dev.tarry.testing;

import static dev.tarry.fixtures.TestKafka.header;
import static dev.tarry.fixtures.TestKafka.values;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.config.SettingsException;
import dev.tarry.fixtures.TestKafka;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneId;
import java.util.Map;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

class TestTarryIT {
    private static final Duration HOUR = Duration.ofHours(1);

    private static TestTarry tarry;
    private static TestKafka kafka;

    @BeforeAll
    static void start() {
        tarry = TestTarry.start(Instant.parse("2090-01-01T00:00:00Z"), Map.of());
        kafka = new TestKafka(tarry.bootstrapServers(), Map.of());
    }

    @AfterAll
    static void stop() {
        kafka.close();
        tarry.close();
    }

    @Test
    void aDelayCountsFromTheMovedClockToTheMillisecond() {
        tarry.advance(Duration.ofDays(30));
        long dueAtMs = tarry.clock().millis() + HOUR.toMillis();
        schedule("exact", "tarry-delay", "1h");

        tarry.advance(HOUR.minusMillis(1));
        assertThat(tarry.deliveries("exact")).isEmpty();
        tarry.advance(Duration.ofMillis(1));

        assertThat(tarry.deliveries("exact")).singleElement().satisfies(delivery -> {
            assertThat(header(delivery, "tarry-due-at")).isEqualTo(Long.toString(dueAtMs));
            assertThat(delivery.timestamp()).isEqualTo(dueAtMs);
        });
    }

    @Test
    void aCancelWrittenJustBeforeTheClockMovesCounts() {
        schedule("cancelled", "tarry-delay", "1h");
        tarry.advance(Duration.ofMinutes(1));
        kafka.send("tarry.schedules", "id", null, "tarry-route", "cancelled");

        tarry.advance(HOUR);

        assertThat(tarry.deliveries("cancelled")).isEmpty();
    }

    @Test
    void aRepetitionFiresOnceForEachPeriodThatIsSteppedThrough() {
        schedule("hourly", "tarry-every", "1h");

        tarry.advance(HOUR);
        tarry.advance(HOUR);

        assertThat(tarry.deliveries("hourly"))
                .extracting(delivery -> header(delivery, "tarry-occurrence"))
                .containsExactly("1", "2");
    }

    @Test
    void theUsersOwnTopicTakesADeliveryFromFarAhead() {
        kafka.createTopic("orders", 2, Map.of());

        schedule("topic:orders", "tarry-fire-at", "0");

        assertThat(values(tarry.deliveries("topic:orders"))).containsExactly("hello");
    }

    @Test
    void aRefusedRecordIsAmongTheDeadLetters() {
        schedule("refused", "tarry-fire-at", "1893456000");

        assertThat(tarry.deadLetters())
                .extracting(letter -> header(letter, "tarry-error"))
                .containsExactly("bad-time");
    }

    @Test
    void theClockMovesInEveryZoneAndOnlyForward() {
        var berlin = tarry.clock().withZone(ZoneId.of("Europe/Berlin"));
        Instant before = berlin.instant();

        tarry.advance(HOUR);

        assertThatThrownBy(() -> tarry.advance(HOUR.negated())).hasMessageContaining("only moves forward");
        assertThat(berlin.instant()).isEqualTo(before.plus(HOUR));
    }

    @Test
    void aWrongSettingIsNamed() {
        assertThatThrownBy(() -> TestTarry.start(Instant.now(), Map.of("tick", "1")))
                .isInstanceOf(SettingsException.class)
                .hasMessageContaining("tick.ms");
    }

    private static void schedule(String route, String timing, String value) {
        kafka.send("tarry.schedules", "id", "hello", "tarry-route", route, timing, value);
    }
}

package dev.tarry.engine;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.config.Settings;
import dev.tarry.fixtures.Scratch;
import dev.tarry.topics.setup.Installation;
import java.util.HashMap;
import java.util.Map;
import org.apache.kafka.common.Uuid;
import org.junit.jupiter.api.Test;

class StreamsSettingsTest {
    private static final String BUFFER = "producer.buffer.memory";

    @Test
    void theProducersOfAllThreadsTogetherKeepAnEighthOfTheHeap() {
        long heap = Runtime.getRuntime().maxMemory();
        long threads = Math.max(1, heap / (128 << 20));
        long each = (Long) producerBuffer(Map.of("kafka.num.stream.threads", Long.toString(threads)));
        assertThat(each * threads).isBetween(heap / 9, heap / 8);
    }

    @Test
    void aProducerHasRoomForTheLargestRecordHoweverManyThreadsThereAre() {
        long each = (Long) producerBuffer(Map.of("kafka.num.stream.threads", "100000"));
        assertThat(each).isGreaterThan(Settings.of(Map.of()).limits().recordBytes());
    }

    @Test
    void theUsersOwnBufferSizeStands() {
        assertThat(producerBuffer(Map.of("kafka." + BUFFER, "99000000"))).isEqualTo("99000000");
    }

    private static Object producerBuffer(Map<String, String> given) {
        Map<String, String> all = new HashMap<>(given);
        all.put("data.dir", Scratch.folder("settings").toString());
        Installation installation = new Installation(
                TopologyDriverFixture.NAMES,
                2,
                1,
                1 << 20,
                Map.of(),
                Map.of(TopologyDriverFixture.NAMES.changelog(), Uuid.randomUuid()));
        return new StreamsSettings(Settings.of(all), installation).properties().get(BUFFER);
    }
}

package dev.tarry.engine.catchup;

import static org.apache.kafka.common.acl.AclOperation.READ;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.config.Settings;
import dev.tarry.kafka.TopicWatcher;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.KafkaFuture;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.TopicPartitionInfo;
import org.apache.kafka.common.Uuid;
import org.junit.jupiter.api.Test;

class TeamInputProgressTest {
    private static final TopicPartition PARTITION = new TopicPartition("shop", 0);

    private final Counter lost = new SimpleMeterRegistry().counter("lost");
    private final TeamInputProgress progress = new TeamInputProgress(
            Settings.of(Map.of("inputs.shop.topic", "shop", "inputs.shop.routes", "r"))
                    .inputs()
                    .get(0),
            lost);

    @Test
    void whatWasUnreadWhenItsTopicWasReplacedIsCountedOnce() {
        progress.described(newTopic());
        progress.setCommitted(Map.of(PARTITION, new OffsetAndMetadata(3)));
        progress.setEnds(new SnapshotTime(System.nanoTime(), null), Map.of(PARTITION, 10L));
        assertThat(lost.count()).isZero();

        progress.described(newTopic());
        progress.described(newTopic());

        assertThat(lost.count()).isEqualTo(7);
    }

    private static TopicWatcher.Answer newTopic() {
        List<TopicPartitionInfo> partitions = List.of(new TopicPartitionInfo(0, null, List.of(), List.of()));
        TopicDescription topic = new TopicDescription("shop", false, partitions, Set.of(READ), Uuid.randomUuid());
        return new TopicWatcher.Answer(System.nanoTime(), Map.of("shop", KafkaFuture.completedFuture(topic)));
    }
}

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
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;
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

    @Test
    void theCountIsRightAlthoughKafkaDeletesTheGroupsOffsetsAndTheNewTopicsEndIsSeenFirst() {
        progress.described(newTopic());
        progress.setCommitted(Map.of(PARTITION, new OffsetAndMetadata(993)));
        progress.setEnds(new SnapshotTime(System.nanoTime(), null), Map.of(PARTITION, 1_000L));

        progress.setCommitted(Map.of());
        progress.setEnds(new SnapshotTime(System.nanoTime(), null), Map.of(PARTITION, 2L));
        progress.described(newTopic());

        assertThat(lost.count()).isEqualTo(7);
    }

    @Test
    void onlyANewTopicIdProvesADeletion() {
        TopicWatcher.Answer first = newTopic();
        progress.described(first);
        progress.setCommitted(Map.of(PARTITION, new OffsetAndMetadata(3)));
        progress.setEnds(new SnapshotTime(System.nanoTime(), null), Map.of(PARTITION, 10L));

        progress.described(noTopic());
        progress.described(first);
        progress.described(noTopic());
        assertThat(lost.count()).isZero();

        progress.described(newTopic());
        assertThat(lost.count()).isEqualTo(7);
    }

    @Test
    void nothingIsCountedIfItWasNeverKnownHowFarTheTopicHadBeenRead() {
        progress.described(newTopic());
        progress.setEnds(new SnapshotTime(System.nanoTime(), null), Map.of(PARTITION, 10L));

        progress.described(newTopic());

        assertThat(lost.count()).isZero();
    }

    private static TopicWatcher.Answer noTopic() {
        KafkaFuture<TopicDescription> missing = KafkaFuture.completedFuture("").thenApply(unused -> {
            throw new UnknownTopicOrPartitionException();
        });
        return new TopicWatcher.Answer(System.nanoTime(), Map.of("shop", missing));
    }

    private static TopicWatcher.Answer newTopic() {
        List<TopicPartitionInfo> partitions = List.of(new TopicPartitionInfo(0, null, List.of(), List.of()));
        TopicDescription topic = new TopicDescription("shop", false, partitions, Set.of(READ), Uuid.randomUuid());
        return new TopicWatcher.Answer(System.nanoTime(), Map.of("shop", KafkaFuture.completedFuture(topic)));
    }
}

package dev.tarry.kafka;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.tarry.fixtures.TestKafka;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;
import org.apache.kafka.clients.admin.DescribeTopicsOptions;
import org.apache.kafka.common.errors.InvalidTopicException;
import org.junit.jupiter.api.Test;

class TopicWatcherIT {
    private final TestKafka kafka = TestKafka.shared();
    private final String topic = TestKafka.uniqueName();
    private final TopicWatcher watcher = new TopicWatcher(kafka.admin());

    @Test
    void aDeletedTopicIsMissingAndCountsAsReplacedOnlyOnceItIsBack() {
        kafka.createTopic(topic, 1, Map.of());
        String id = lookUp();
        TopicWatcher.Answer same = awaitAnswer(any -> true);
        assertThat(same.isMissing(topic)).isFalse();
        assertThat(same.isReplaced(topic, id)).isFalse();

        kafka.deleteTopic(topic);
        assertThat(awaitAnswer(answer -> answer.isMissing(topic)).isReplaced(topic, id))
                .isFalse();

        kafka.createTopic(topic, 1, Map.of());
        assertThat(awaitAnswer(answer -> !answer.isMissing(topic)).isReplaced(topic, id))
                .isTrue();
    }

    @Test
    void aQuestionFromBeforeALookUpIsNeverAnsweredAfterIt() {
        kafka.createTopic(topic, 1, Map.of());
        assertThat(watcher.poll(() -> Set.of(topic), true)).isNull();
        long beforeLookUpNanos = System.nanoTime();

        lookUp();

        assertThat(awaitAnswer(any -> true).askedAtNanos() - beforeLookUpNanos).isPositive();
    }

    @Test
    void anErrorForOneTopicSaysNothingOfItAndSparesTheOthers() {
        kafka.createTopic(topic, 2, Map.of());
        String invalid = "not a topic";
        try (HedgedAdmin admin = new HedgedAdmin(kafka.settings(), "test")) {
            TopicWatcher.Answer answer = TopicWatcher.ask(admin, List.of(topic, invalid), new DescribeTopicsOptions());

            assertThat(answer.require(topic).partitions()).hasSize(2);
            assertThat(answer.find(invalid)).isNull();
            assertThat(answer.isMissing(invalid)).isFalse();
            assertThat(answer.isReplaced(invalid, lookUp())).isFalse();
            assertThatThrownBy(() -> answer.require(invalid)).isInstanceOf(InvalidTopicException.class);
        }
    }

    private String lookUp() {
        return Objects.requireNonNull(watcher.lookUp(Set.of(topic)).get(topic));
    }

    private TopicWatcher.Answer awaitAnswer(Predicate<TopicWatcher.Answer> wanted) {
        return await().atMost(TestKafka.WAIT)
                .pollInSameThread()
                .pollInterval(Duration.ofMillis(10))
                .until(() -> watcher.poll(() -> Set.of(topic), true), answer -> answer != null && wanted.test(answer));
    }
}

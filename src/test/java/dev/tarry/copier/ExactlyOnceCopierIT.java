package dev.tarry.copier;

import static dev.tarry.fixtures.TestKafka.get;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.copier.ExactlyOnceCopier.OnFailure;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.kafka.CloseStack;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.loop.Supervisor;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.consumer.RoundRobinAssignor;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What a copier does between copies. The adapters' and the delay pairs' tests cover requests that arrive late. */
class ExactlyOnceCopierIT {
    private final TestKafka kafka = TestKafka.shared();
    private final String name = TestKafka.uniqueName();
    private final TopicPartition source = new TopicPartition(name, 0);
    private final CloseStack started = new CloseStack();
    private final AtomicInteger joins = new AtomicInteger();
    private final AtomicInteger copies = new AtomicInteger();
    private final List<String> standBys = new CopyOnWriteArrayList<>();

    @BeforeEach
    void createSource() {
        kafka.createTopic(name, 1, Map.of());
    }

    @AfterEach
    void stop() {
        started.close();
    }

    @ParameterizedTest
    @CsvSource({"STAY_IN_GROUP, 1", "LEAVE_GROUP, 3"})
    void aCopyThatKeepsFailingNeverCountsAsRecovered(OnFailure onFailure, int joinsByThirdCopy) {
        List<String> seen = new CopyOnWriteArrayList<>();

        start(onFailure, copier -> {
            seen.add(joins.get() + " " + copier.loop.lastFailure());
            throw new KafkaException("broken");
        });

        await().atMost(TestKafka.WAIT).until(() -> seen.size() >= 3);
        assertThat(seen.get(2)).isEqualTo(joinsByThirdCopy + " broken");
    }

    @Test
    void aCopyCanCommitAsARebalanceBegins() {
        String target = name + "-copy";
        kafka.createTopic(target, 1, Map.of());
        start(OnFailure.STAY_IN_GROUP, copier -> {
            if (copies.get() > 1) {
                idle(copier);
                return;
            }
            try (TransactionalWriter writer =
                    copier.openWriter(KafkaClients.producerConfig(kafka.settings(), "test"), name)) {
                writer.fencePredecessor();
                writer.send(TestKafka.record(target, 0, "k", "open"));
                copier.beforeRevocation(() -> writer.commit(
                        Map.of(source, new OffsetAndMetadata(1)),
                        copier.consumer().groupMetadata(),
                        false));
                idle(copier);
            }
        });
        await().atMost(TestKafka.WAIT).until(() -> copies.get() == 1);

        start(OnFailure.STAY_IN_GROUP, ExactlyOnceCopierIT::idle);

        assertThat(TestKafka.values(kafka.read(target, 1))).containsExactly("open");
        await().untilAsserted(() -> assertThat(
                        get(kafka.admin().listConsumerGroupOffsets(name).partitionsToOffsetAndMetadata()))
                .hasEntrySatisfying(
                        source, stored -> assertThat(stored.offset()).isEqualTo(1)));
    }

    @Test
    void aCopyThatHasFailedIsNotAskedToCommit() {
        AtomicInteger commits = new AtomicInteger();
        start(OnFailure.STAY_IN_GROUP, copier -> {
            copier.beforeRevocation(commits::incrementAndGet);
            throw new KafkaException("broken");
        });
        await().atMost(TestKafka.WAIT).until(() -> copies.get() > 0);

        started.close();

        assertThat(commits).hasValue(0);
    }

    /** Kafka's client revokes even an empty assignment. A blocking call at that point would hold up the whole group. */
    @Test
    void aMemberWithNoPartitionsPollsThroughARebalanceWithoutAnyOtherCall() {
        start(OnFailure.STAY_IN_GROUP, "a", ExactlyOnceCopierIT::idle);
        await().atMost(TestKafka.WAIT).until(() -> copies.get() == 1);
        start(OnFailure.STAY_IN_GROUP, "b", ExactlyOnceCopierIT::idle);
        await().atMost(TestKafka.WAIT).until(() -> copies.get() == 2);

        start(OnFailure.STAY_IN_GROUP, "c", ExactlyOnceCopierIT::idle);

        await().atMost(TestKafka.WAIT).until(() -> copies.get() == 3);
        assertThat(standBys).containsOnlyOnce("b");
    }

    private static void idle(ExactlyOnceCopier copier) {
        while (copier.keepGoing()) {
            copier.consumer().poll(ExactlyOnceCopier.POLL);
        }
    }

    private void start(OnFailure onFailure, Consumer<ExactlyOnceCopier> copy) {
        start(onFailure, "test", copy);
    }

    /** @param member the partition goes to the one that is first in the alphabet */
    private void start(OnFailure onFailure, String member, Consumer<ExactlyOnceCopier> copy) {
        ExactlyOnceCopier copier = new ExactlyOnceCopier(name, onFailure, 1 << 20, new Supervisor()) {
            @Override
            protected void join(CloseStack clients) {
                joins.incrementAndGet();
                Map<String, Object> config = KafkaClients.consumerConfig(kafka.settings(), "test");
                config.put(ConsumerConfig.CLIENT_ID_CONFIG, member);
                config.put(ConsumerConfig.PARTITION_ASSIGNMENT_STRATEGY_CONFIG, RoundRobinAssignor.class.getName());
                config.put(ConsumerConfig.HEARTBEAT_INTERVAL_MS_CONFIG, 100);
                subscribe(List.of(name), config, 1 << 20, 1 << 10);
            }

            @Override
            public Admin admin() {
                return kafka.admin();
            }

            @Override
            protected void standBy() {
                standBys.add(member);
            }

            @Override
            protected void copy() {
                copies.incrementAndGet();
                copy.accept(this);
            }

            @Override
            protected RuntimeException failed(RuntimeException problem) {
                return problem;
            }

            @Override
            public Duration stopGrace() {
                return TestKafka.WAIT;
            }
        };
        started.add(copier.loop.start());
    }
}

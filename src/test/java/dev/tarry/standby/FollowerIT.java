package dev.tarry.standby;

import static dev.tarry.fixtures.TestKafka.WAIT;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.config.Settings;
import dev.tarry.copier.TransactionalWriter;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.format.InternalCommand;
import dev.tarry.format.InternalCommandCodec;
import dev.tarry.kafka.CloseStack;
import dev.tarry.kafka.HedgedAdmin;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.Route;
import dev.tarry.standalone.EmbeddedBroker;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.setup.Installation;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import org.apache.kafka.clients.admin.NewPartitions;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** A follower beside {@code promote} and {@code grow}. The source has two partitions, and no engine. */
class FollowerIT {
    private static EmbeddedBroker broker;
    private static TestKafka first;

    private final TestKafka second = TestKafka.shared();
    private final CloseStack started = new CloseStack();
    private final TopicNames names = new TopicNames(TestKafka.uniqueName());
    private final Settings source = first.settings(Map.of("name", names.name()));
    private final Settings standby =
            second.settings(Map.of("name", names.name(), "follow.kafka.bootstrap.servers", first.bootstrapServers()));

    @BeforeAll
    static void startFirstCluster() {
        broker = EmbeddedBroker.start(Scratch.folder("broker"), Scratch.port(), TestKafka.BROKER_SETTINGS);
        first = new TestKafka(broker.bootstrapServers(), Map.of());
    }

    @AfterAll
    static void stopFirstCluster() {
        first.close();
        broker.close();
    }

    @BeforeEach
    void createTopics() {
        Installation.prepare(source);
    }

    @AfterEach
    void stop() {
        started.close();
    }

    /** {@code promote} may run in the follower's container, which ends with the follower. */
    @Test
    void itExitsOnlyOncePromoteHasFinished() {
        awaitReady(follow(FollowSession::step)).close();
        try (Promotion promotion = new Promotion(standby, warning -> {})) {
            try (TransactionalWriter writer = TransactionalWriter.open(standby, FollowSession.WRITER_ROLE, WAIT)) {
                StandbyState state = new StandbyState(names.standby());
                state.setStatus(promotion.status().in(StandbyStatus.Phase.FENCED));
                state.commit(writer);
            }
            Follower follower = follow(FollowSession::step);

            await().atMost(WAIT)
                    .untilAsserted(() -> assertThat(follower.whyNotReady()).contains("'tarry promote' has begun"));
            assertThat(follower.supervisor().failure()).isNotDone();

            promotion.run();
            assertThat(TestKafka.get(follower.supervisor().failure())).hasMessageContaining("has been promoted");
        }
    }

    @Test
    void whatWasWrittenAfterTheSourceGrewIsNotCopiedByAFollowerThatHasMissedThat() {
        AtomicReference<Round> last = new AtomicReference<>();
        Follower follower = awaitReady(follow((session, latest, keepGoing) -> {
            if (latest.changelog().partitions().size() == 2) {
                last.set(latest);
            }
            session.step(Objects.requireNonNull(last.get()), keepGoing);
        }));

        growChangelog();
        first.send(names.schedules(), "after", "v", "tarry-route", "r", "tarry-delay", "0");

        assertThat(TestKafka.get(follower.supervisor().failure())).hasMessageContaining("more partitions");
        assertThat(second.readAll(new CopiedTopics(standby).targetOf(names.schedules())))
                .isEmpty();
    }

    @Test
    void itRefusesASourceThatIsHalfGrown() {
        growChangelog();

        assertThat(TestKafka.get(follow(FollowSession::step).supervisor().failure()))
                .hasMessageContaining("finish 'tarry grow'");
    }

    @Test
    void aRetryThatABridgeWroteByAnOldPartitionCountIsPromotedToItsIdsPartition() {
        ByteString id = ByteString.utf8("order-1");
        int home = TopicNames.home(id, 2);
        Delivery delivery = new Delivery(new Route("r"), id, Message.of(id), 1, 0, 2);
        first.send(new ProducerRecord<>(
                names.internal(),
                1 - home,
                id.array(),
                InternalCommandCodec.encode(new InternalCommand.Retry(delivery, 1_000))));
        awaitReady(follow(FollowSession::step)).close();

        try (Promotion promotion = new Promotion(standby, warning -> {})) {
            promotion.run();
        }

        assertThat(second.read(names.internal(), 1).get(0).partition()).isEqualTo(home);
    }

    @Test
    void thePositionOfAGroupThatHasReadEverythingMovesPastItsLastRecord() {
        String topic = names.topicOf(new Route("r"));
        first.createTopic(topic, 1, Map.of());
        long lastMs = first.send(topic, "k", "v").timestamp();
        TestKafka.get(first.admin()
                .alterConsumerGroupOffsets(
                        names.bridgeGroup(), Map.of(new TopicPartition(topic, 0), new OffsetAndMetadata(1)))
                .all());
        AtomicLong nowMs = new AtomicLong(lastMs);
        GroupPositions positions = started.add(
                new GroupPositions(source, names, started.add(new HedgedAdmin(source, "test")), nowMs::get));
        positions.refreshIfDue();
        assertThat(positions.latest().values()).singleElement().matches(timestampMs -> timestampMs < lastMs);

        nowMs.addAndGet(16_000);
        await().atMost(WAIT).until(positions::refreshIfDue);

        assertThat(positions.latest().values()).singleElement().matches(timestampMs -> timestampMs > lastMs);
    }

    private Follower follow(Follower.Step step) {
        return started.add(new Follower(standby, new SimpleMeterRegistry(), step).start());
    }

    private static Follower awaitReady(Follower follower) {
        await().atMost(WAIT).until(() -> follower.whyNotReady() == null);
        return follower;
    }

    private void growChangelog() {
        TestKafka.get(first.admin()
                .createPartitions(Map.of(names.changelog(), NewPartitions.increaseTo(4)))
                .all());
        await().atMost(WAIT)
                .until(() -> TestKafka.get(first.admin()
                                        .describeTopics(List.of(names.changelog()))
                                        .allTopicNames())
                                .get(names.changelog())
                                .partitions()
                                .size()
                        == 4);
    }
}

package dev.tarry.guarantees;

import static dev.tarry.guarantees.EngineFixture.HOUR;
import static dev.tarry.guarantees.EngineFixture.NOW;
import static dev.tarry.guarantees.EngineFixture.soon;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.EngineFixture.Instance;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import org.apache.kafka.common.errors.FencedInstanceIdException;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class InstancesIT {
    private static final String PARTITIONS = "tarry.engine.partitions";
    private static final String RESTORED = "tarry.restored.records";

    private final EngineFixture fixture = new EngineFixture("r");
    private final RecordingClient client = fixture.client;

    @AfterEach
    void close() {
        fixture.close();
    }

    @Test
    void eachScheduleIsDeliveredOnceWhileAnInstanceJoinsAndLeaves() {
        Instance first = fixture.start();
        try (BackgroundLoad load = new BackgroundLoad(client, "r", Duration.ofMillis(2))) {
            soon().until(() -> first.count("tarry.deliveries") > 100);
            Instance second = fixture.start();
            soon().until(() -> second.count("tarry.deliveries") > 100);
            assertThat(first.gauge(PARTITIONS)).isEqualTo(1);
            second.stop();
            soon().until(() -> first.gauge(PARTITIONS) == 2);
            client.awaitArrival(client.sendToEach("r", new RequestKind.After(300)));
        }
        fixture.assertGuaranteesHold();
    }

    @Test
    void aStandbyTakesOverWithoutReadingTheChangelogAgain() {
        Instance first = fixture.start();
        Instance second = fixture.start();
        soon().until(() -> first.gauge(PARTITIONS) == 1 && second.gauge(PARTITIONS) == 1);
        for (int i = 0; i < 1_000; i++) {
            client.sendToEach("r", fixture.in(HOUR));
        }
        second.awaitPending(1_000);
        soon().until(() -> second.count(RESTORED) >= 1_000);
        double asStandby = second.count(RESTORED);

        first.stop();
        second.awaitPending(2_000);
        assertThat(second.count(RESTORED) - asStandby).isLessThan(100);
        fixture.stepClock(HOUR);
        fixture.assertGuaranteesHold();
    }

    @Test
    void aStaticMemberKeepsItsPartitionAcrossARestart() {
        Instance first = fixture.start("kafka.group.instance.id", "one");
        Instance second = fixture.start("kafka.group.instance.id", "two", "kafka.session.timeout.ms", "60000");
        soon().until(() -> first.gauge(PARTITIONS) == 1 && second.gauge(PARTITIONS) == 1);
        int own = second.engine().queries().owner(0).isEmpty() ? 0 : 1;
        client.awaitArrival(client.sendToEach("r", NOW));

        second.stop();
        Request waiting = client.send("r", client.idAt(own), NOW);
        assertThat(TestKafka.get(fixture.kafka
                                .admin()
                                .describeConsumerGroups(List.of(fixture.names.name()))
                                .all())
                        .get(fixture.names.name())
                        .members())
                .hasSize(2);
        Instance back = fixture.restart(second);
        client.awaitArrival(List.of(waiting));
        soon().until(() -> back.count("tarry.deliveries") == 1);
        assertThat(first.count("tarry.deliveries")).isEqualTo(1);
        fixture.assertGuaranteesHold();
    }

    /** Being fenced is the death that matters most: a broker's pause can cause it, with no second instance about. */
    @Test
    void aStreamThreadThatDiesIsReplacedAndNothingIsDoubled() {
        fixture.settings.putAll(EngineFixture.SHORT_SESSION);
        Instance instance = fixture.start();
        AtomicBoolean died = new AtomicBoolean();
        try (BackgroundLoad load = new BackgroundLoad(client, "r", Duration.ofMillis(2))) {
            soon().until(() -> instance.count("tarry.deliveries") > 100);
            fixture.clock.whenAStreamThreadLooks(() -> {
                if (died.compareAndSet(false, true)) {
                    throw new FencedInstanceIdException("planted by the test");
                }
            });
            soon().untilTrue(died);
            client.awaitArrival(client.sendToEach("r", new RequestKind.After(300)));
        }
        fixture.assertGuaranteesHold();
        soon().until(() -> instance.engine().health().ready());
    }

    @Test
    void aBackgroundThreadThatDiesStopsTheEngine() {
        Instance instance = fixture.start();
        fixture.clock.whenAThreadLooks("tarry-streams", () -> {
            throw new StackOverflowError("planted by the test");
        });
        assertThat(TestKafka.get(instance.engine().failure()))
                .hasMessageContainingAll("tarry-streams", "planted by the test");
        assertThat(instance.engine().health().live()).isFalse();
    }

    @Test
    void aStuckStreamThreadShowsInHealth() {
        Instance instance = fixture.start();
        CompletableFuture<Void> freed = new CompletableFuture<>();
        fixture.clock.whenAStreamThreadLooks(freed::join);
        try {
            client.sendToEach("r", NOW);
            soon().until(() -> !instance.engine().health().ready());
            assertThat(instance.engine().health().detail()).contains("stuck");
        } finally {
            freed.complete(null);
        }
        fixture.assertGuaranteesHold();
        soon().until(() -> instance.engine().health().ready());
    }
}

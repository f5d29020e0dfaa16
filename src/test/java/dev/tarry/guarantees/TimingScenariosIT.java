package dev.tarry.guarantees;

import static dev.tarry.guarantees.EngineFixture.CANCEL;
import static dev.tarry.guarantees.EngineFixture.HOUR;
import static dev.tarry.guarantees.EngineFixture.NOW;
import static dev.tarry.guarantees.EngineFixture.soon;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.EngineFixture.Instance;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.IntStream;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.common.TopicPartition;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** What other schedulers have got wrong about cancels, backlogs, retention and clocks. */
class TimingScenariosIT {
    private final EngineFixture fixture = new EngineFixture("r");
    private final RecordingClient client = fixture.client;

    @AfterEach
    void close() {
        fixture.close();
    }

    @Test
    void aScheduleFromJavaIsCancelledByKcatFromAnotherPartition() {
        Instance engine = fixture.start();
        List<String> ids = IntStream.range(0, 40)
                .mapToObj(i -> "order-" + i)
                .filter(id -> client.librdkafkaPartition(id) != client.home(id))
                .toList();
        ids.forEach(id -> client.send("r", id, fixture.in(HOUR)));
        engine.awaitPending(ids.size());
        ids.forEach(id ->
                client.send("r", id, new RequestKind.Cancel(id.hashCode() % 2 == 0), client.librdkafkaPartition(id)));
        engine.awaitPending(0);
        fixture.stepClock(HOUR);

        assertThat(fixture.assertGuaranteesHold().judged(Guarantee.CANCEL_COUNTS))
                .isEqualTo(ids.size())
                .isPositive();
    }

    @Test
    void aCancelFromJavaCountsEvenIfItGetsHomeBeforeKcatsSchedule() {
        String id = client.idAt(0);
        fixture.fill(1, 5_000);
        client.send("r", id, fixture.in(HOUR), 1);
        client.flush();
        client.send("r", id, CANCEL);
        client.flush();
        fixture.stepClock(HOUR);
        Instance engine = fixture.start();

        assertThat(fixture.assertGuaranteesHold().judged(Guarantee.CANCEL_COUNTS))
                .isEqualTo(1);
        assertThat(engine.count("tarry.commands.forwarded")).isEqualTo(1);
    }

    @Test
    void anHourOverdueFiresAtOnceAndNotAgainAfterARestart() {
        Instance engine = fixture.start();
        Request overdue = client.send("r", fixture.in(HOUR.negated()));
        client.awaitArrival(List.of(overdue));
        fixture.restart(engine);

        fixture.assertGuaranteesHold();
        assertThat(fixture.arrivedSerials()).containsOnlyOnce(overdue.serial);
    }

    /** With 100,000 pending rather than a million, which {@code bin/fault-run --pauses} has. */
    @Test
    void aCancelBehindAHundredThousandRecordsCountsAndAShortDelayAmongThemFires() {
        Instance engine = fixture.start();
        List<Request> doomed = client.sendToEach("r", fixture.in(HOUR));
        Request spared = client.send("r", fixture.in(HOUR));
        engine.awaitPending(3);
        engine.stop();
        fixture.fill(1, 100_000);
        doomed.forEach(request -> client.send("r", request.id, CANCEL, 1));
        client.flush();
        fixture.stepClock(HOUR.multipliedBy(2));
        Instance restarted = fixture.restart(engine);

        client.awaitArrival(List.of(spared));
        client.awaitArrival(List.of(client.send("r", fixture.in(Duration.ofSeconds(1)))));
        assertThat(fixture.assertGuaranteesHold().judged(Guarantee.CANCEL_COUNTS))
                .isEqualTo(2);
        restarted.awaitPending(100_000);
    }

    @Test
    void inputThatNeverPausesStarvesNeitherItselfNorFiring() {
        Instance engine = fixture.start();
        AtomicBoolean enough = new AtomicBoolean();
        CompletableFuture<Void> flood = CompletableFuture.runAsync(
                () -> {
                    for (int round = 0; !enough.get(); round++) {
                        fixture.fill(round % 2, 50);
                    }
                },
                task -> new Thread(task).start());
        try {
            for (int round = 0; round < 4; round++) {
                double accepted = engine.count("tarry.schedules.accepted");
                client.awaitArrival(client.sendToEach("r", new RequestKind.After(400)));
                soon().until(() -> engine.count("tarry.schedules.accepted") > accepted + 100);
            }
        } finally {
            enough.set(true);
            flood.join();
        }
        fixture.assertGuaranteesHold();
        assertThat(engine.count("tarry.catchup.timeouts")).isZero();
    }

    @Test
    void aDelayOutlivesTheInputsRetentionAndTheStateDirectory() {
        Instance engine = fixture.start();
        Request request = client.send(
                "r", client.idAt(0), new RequestKind.After(Duration.ofDays(40).toMillis()));
        engine.awaitPending(1);
        fixture.kafka.alterTopic(fixture.names.schedules(), "retention.ms", "1");
        TopicPartition input = new TopicPartition(fixture.names.schedules(), 0);
        soon().until(() -> TestKafka.get(fixture.kafka
                                .admin()
                                .listOffsets(Map.of(input, OffsetSpec.earliest()))
                                .partitionResult(input))
                        .offset()
                > 0);
        fixture.kafka.alterTopic(fixture.names.schedules(), "retention.ms", "3600000");
        engine.stop();
        fixture.stepClock(Duration.ofDays(40));
        Instance rebuilt = fixture.start();

        client.awaitArrival(List.of(request));
        fixture.assertGuaranteesHold();
        assertThat(rebuilt.count("tarry.input.lost.records")).isZero();
    }

    @Test
    void aSchedulePostponedJustBeforeItIsDueFiresOnceAtTheNewTime() {
        Instance engine = fixture.start();
        Request first = client.send("r", "k", fixture.in(HOUR));
        engine.awaitPending(1);
        fixture.stepClock(HOUR.minusMillis(2_000));
        Request postponed = client.send("r", "k", fixture.in(Duration.ofMillis(2_300)), 1 - client.home("k"));

        client.awaitArrival(List.of(postponed));
        fixture.assertGuaranteesHold();
        assertThat(fixture.arrivedSerials()).doesNotContain(first.serial);
    }

    @Test
    void aClockThatStepsBackFiresNothingEarlyOrTwice() {
        Instance engine = fixture.start();
        client.awaitArrival(client.sendToEach("r", NOW));
        fixture.stepClock(HOUR.negated());
        List<Request> waiting = client.sendToEach("r", NOW);

        // The engine still works, and what is due by its own clock overtakes what the broker's clock says is due.
        client.awaitArrival(client.sendToEach("r", fixture.in(Duration.ofMillis(300))));
        engine.awaitPending(2);
        assertThat(waiting).noneMatch(client::hasArrived);
        fixture.stepClock(HOUR);
        fixture.assertGuaranteesHold();
    }

    @Test
    void aClockFarAheadOfTheBrokersFiresWhatItPassesAndTheRestWhenItHasComeBack() {
        Instance engine = fixture.start();
        List<Request> passed = client.sendToEach("r", fixture.in(Duration.ofDays(1)));
        List<Request> beyond = client.sendToEach("r", fixture.in(Duration.ofDays(3)));
        engine.awaitPending(4);
        fixture.stepClock(Duration.ofDays(2));
        client.awaitArrival(passed);

        fixture.stepClock(Duration.ofDays(-2));
        client.awaitArrival(client.sendToEach("r", new RequestKind.After(100)));
        assertThat(beyond).noneMatch(client::hasArrived);
        fixture.stepClock(Duration.ofDays(3));
        fixture.assertGuaranteesHold();
        assertThat(engine.count("tarry.transaction.failures")).isZero();
    }
}

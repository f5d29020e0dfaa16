package dev.tarry.guarantees;

import static dev.tarry.guarantees.EngineFixture.NOW;
import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.EngineFixture.Instance;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** Input that is slow to apply must not make every transaction time out. One stream thread has both partitions. */
class CostlyInputIT {
    private final TestKafka kafka = TestKafka.shared();
    private final EngineFixture fixture = new EngineFixture("r");
    private final RecordingClient client = fixture.client;

    @AfterEach
    void close() {
        fixture.close();
    }

    @Test
    void otherRoutesGoOnFiringWhileRulesThatCountFromLongAgoAreApplied() {
        String rule = "DTSTART:19740101T000000Z\nFREQ=DAILY;COUNT=999999999;BYHOUR=" + numbers(0, 23) + ";BYMINUTE="
                + numbers(0, 59) + ";BYSETPOS=" + numbers(1, 200);
        Instance engine = fixture.start("kafka.num.stream.threads", "1");
        client.awaitArrival(client.sendToEach("r", NOW));
        long startMs = System.currentTimeMillis();
        try (BackgroundLoad load = new BackgroundLoad(client, "r", Duration.ofMillis(50))) {
            for (int i = 0; i < 300; i++) {
                kafka.producer()
                        .send(TestKafka.record(
                                fixture.names.schedules(),
                                0,
                                client.idAt(0),
                                "x",
                                "tarry-route",
                                "rules",
                                "tarry-rrule",
                                rule));
            }
            client.awaitArrival(client.sendToEach("r", new RequestKind.After(300)));
        }
        fixture.assertGuaranteesHold();
        engine.awaitPending(300);
        assertThat(engine.count("tarry.transaction.failures")).isZero();
        System.out.printf(
                "FIGURE 300 costly rules made another route up to %d ms late%n", client.worstLatenessMs("r", startMs));
    }

    /** The records come in one batch, which takes three times as long as a transaction may. */
    @Test
    void inputThatMadeATransactionTimeOutIsAppliedInSmallerBatches() {
        List<Request> forwarded = IntStream.range(0, 150)
                .mapToObj(i -> client.send("r", client.idAt(1), NOW, 0))
                .toList();
        client.flush();
        fixture.clock.whenAStreamThreadLooks(() -> {
            if (SteppedClock.isAskedBy("sendInternal")) {
                LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(20));
            }
        });
        fixture.settings.put("kafka.commit.interval.ms", "500");
        fixture.launch("kafka.num.stream.threads", "1", "kafka.producer.transaction.timeout.ms", "1000");
        client.awaitArrival(forwarded);
        fixture.assertGuaranteesHold();
    }

    private static String numbers(int first, int last) {
        return IntStream.rangeClosed(first, last).mapToObj(String::valueOf).collect(joining(","));
    }
}

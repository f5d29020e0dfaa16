package dev.tarry.engine;

import static dev.tarry.engine.TopologyDriverFixture.NAMES;
import static dev.tarry.engine.TopologyDriverFixture.START_MS;
import static dev.tarry.engine.TopologyDriverFixture.header;
import static dev.tarry.engine.TopologyDriverFixture.idAt;
import static dev.tarry.fixtures.TestKafka.bytes;
import static dev.tarry.fixtures.TestKafka.text;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.error.ErrorCode;
import dev.tarry.format.InternalCommand;
import dev.tarry.format.InternalCommandCodec;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicState;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class TopologyTest {
    private static final String A = idAt(0, 0);
    private static final String B = idAt(0, 1);
    private static final String C = idAt(0, 2);
    private static final Route R = new Route("r");

    private final TopologyDriverFixture engine = new TopologyDriverFixture();

    @AfterEach
    void close() {
        engine.close();
    }

    @Test
    void aScheduleFiresAtItsMillisecondAndOnlyOnce() {
        schedule("r", A, "hello", "999ms", "trace", "t-1");
        engine.advance(998);
        assertThat(engine.delivered("r")).isEmpty();
        engine.advance(1);
        assertThat(engine.read(NAMES.topicOf(R))).singleElement().satisfies(delivery -> {
            assertThat(text(delivery.key())).isEqualTo(A);
            assertThat(delivery.timestamp()).isEqualTo(START_MS + 999);
            assertThat(delivery.headers())
                    .extracting(header -> header.key() + "=" + text(header.value()))
                    .containsExactly("trace=t-1", "tarry-id=" + A, "tarry-due-at=" + (START_MS + 999));
        });
        engine.advance(10_000);
        assertThat(engine.delivered("r")).isEmpty();
    }

    @Test
    void aRouteFiresByTimeAndTiesInOrderOfArrival() {
        schedule("r", A, "third", "2s");
        schedule("r", C, "first", "1s");
        schedule("r", B, "second", "1s");
        engine.advance(5_000);
        assertThat(engine.delivered("r")).containsExactly("first", "second", "third");
    }

    @Test
    void theSameIdOnTwoRoutesIsTwoSchedulesAndACancelWithoutARouteEndsBoth() {
        Stream.of(A, B).forEach(id -> Stream.of("r", "s").forEach(route -> schedule(route, id, id, "1s")));
        engine.send(A, null, "tarry-route", "r");
        engine.send(B, null);
        engine.advance(1_000);
        assertThat(engine.delivered("r")).isEmpty();
        assertThat(engine.delivered("s")).containsExactly(A);
        assertThat(engine.metrics.get("tarry.schedules.cancelled").counter().count())
                .isEqualTo(3);
    }

    @Test
    void aSecondScheduleReplacesIsKeptOutOrIsAdded() {
        Map.of(A, "replace", B, "keep", C, "add").forEach((id, ifExists) -> {
            schedule("r", id, ifExists + " 1", "1s");
            schedule("r", id, ifExists + " 2", "2s", "tarry-if-exists", ifExists);
        });
        engine.advance(1_000);
        assertThat(engine.delivered("r")).containsExactlyInAnyOrder("keep 1", "add 1");
        engine.advance(1_000);
        assertThat(engine.read(NAMES.topicOf(R)))
                .extracting(record -> text(record.key()) + " " + text(record.value()))
                .containsExactlyInAnyOrder(A + " replace 2", C + " add 2");
        assertThat(engine.metrics.get("tarry.schedules.replaced").counter().count())
                .isEqualTo(1);
    }

    @Test
    void aRecordWithNoIdGetsOneThatIsAtHome() {
        engine.read(NAMES.internal());
        IntStream.range(0, 20).forEach(i -> schedule("r", null, null, "0"));
        engine.advance(0);
        assertThat(engine.read(NAMES.internal())).isEmpty();
        assertThat(engine.delivered("r")).hasSize(20).containsOnlyNulls();
    }

    @Test
    void aRecordAwayFromHomeIsForwardedWithItsPosition() {
        engine.read(NAMES.internal());
        schedule("r", idAt(1, 0), "away", "1s");
        assertThat(InternalCommandCodec.decode(
                        engine.read(NAMES.internal()).get(0).value()))
                .isInstanceOfSatisfying(InternalCommand.ForwardedSchedule.class, forwarded -> {
                    assertThat(forwarded.position().appendedAtMs()).isEqualTo(START_MS);
                    assertThat(forwarded.schedule().dueAtMs()).isEqualTo(START_MS + 1_000);
                });
    }

    @Test
    void badRecordsBecomeDeadLettersAndTheirNeighboursFire() {
        schedule("r", A, "before", "1s");
        engine.send("x", "{not json");
        engine.send("x", "v", "tarry-route", "r", "tarry-fire-at", "1893456000");
        schedule("conn-" + "0".repeat(32), "x", "v", "1s");
        engine.pipe(NAMES.internal(), null, bytes("stray text"), null);
        schedule("r", null, "x".repeat(10_000), "1s");
        schedule("r", null, "v", "1s", "tarry-partition", "1");
        schedule("r", null, "v", "1s", "tarry-expire-after", "1s");
        schedule("r", B, "after", "1s", "tarry-expire-after", "1001ms");
        engine.advance(2_001);
        assertThat(engine.delivered("r")).containsExactly("before", "after");
        assertThat(engine.deadLetterCodes())
                .containsExactly(
                        "malformed", "bad-time", "forbidden", "malformed", "too-large", "bad-route", "expired");
    }

    @Test
    void schedulesWaitForAnUnavailableTopicWhileOtherRoutesGoOn() {
        engine.topicStates.put(R, new TopicState.Unavailable(ErrorCode.ROUTE_UNAVAILABLE, "it is gone"));
        schedule("r", A, "given up", "1s");
        schedule("r", B, "held", "30s");
        schedule("s", A, "other", "1s");
        engine.advance(1_000);
        assertThat(engine.delivered("s")).containsExactly("other");
        engine.advance(59_000);
        assertThat(engine.deadLetterCodes()).isEmpty();
        engine.advance(1_000);
        assertThat(engine.deadLetterCodes()).containsExactly("route-unavailable");
        engine.topicStates.clear();
        engine.advance(250);
        assertThat(engine.delivered("r")).containsExactly("held");
    }

    @Test
    void aTopicIsAskedAboutAgainThoughTheClockStandsStill() {
        engine.topicStates.put(R, new TopicState.Unknown());
        schedule("r", A, "waited", "0");
        engine.advance(0);
        assertThat(engine.delivered("r")).isEmpty();
        engine.topicStates.clear();
        await().pollInSameThread().until(() -> {
            engine.advance(0);
            return engine.delivered("r").equals(List.of("waited"));
        });
    }

    @Test
    void theHoldOfAnOverdueScheduleStartsWhenItsTopicIsFoundWanting() {
        engine.topicStates.put(R, new TopicState.Unavailable(ErrorCode.ROUTE_UNAVAILABLE, "it is gone"));
        schedule("r", A, "held", "1s");
        engine.advance(3_600_000);
        engine.advance(59_000);
        assertThat(engine.deadLetterCodes()).isEmpty();
    }

    @Test
    void firingWaitsForUnreadInputSoThatItsCancelsCount() {
        schedule("r", A, "cancelled", "1s");
        schedule("r", B, "early", "1s");
        schedule("r", C, "late", "8s");
        engine.holdBackMs = Long.MAX_VALUE;
        engine.advance(10_000);
        engine.send(A, null);
        engine.holdBackMs = 5_000;
        engine.advance(25);
        assertThat(engine.delivered("r")).containsExactly("early");
        engine.holdBackMs = 0;
        engine.advance(25);
        assertThat(engine.delivered("r")).containsExactly("late");
    }

    @Test
    void aBurstFiresInBoundedRoundsAndAnotherRouteGetsItsTurnInTheNext() {
        List<String> burst =
                IntStream.range(0, 5_000).mapToObj(Integer::toString).toList();
        burst.forEach(value -> schedule("r", null, value, "1s"));
        schedule("s", A, "punctual", "1001ms");
        engine.advance(1_000);
        engine.advance(1);
        List<String> fired = new ArrayList<>(engine.delivered("r"));
        assertThat(fired).hasSizeLessThan(burst.size());
        assertThat(engine.delivered("s")).containsExactly("punctual");
        IntStream.range(0, 10).forEach(round -> engine.advance(0));
        fired.addAll(engine.delivered("r"));
        assertThat(fired).isEqualTo(burst);
    }

    @Test
    void manyBacklogsKeepAbreastAndInOrderThoughOneBreaksOnTheWay() {
        List<String> burst = IntStream.range(0, 600).mapToObj(Integer::toString).toList();
        Map<String, List<String>> fired = new HashMap<>();
        IntStream.range(0, 10).forEach(route -> fired.put("s" + route, new ArrayList<>()));
        fired.keySet().forEach(route -> burst.forEach(value -> schedule(route, null, value, "1s")));
        burst.forEach(value -> schedule("r", null, value, "1s"));
        engine.advance(1_000);
        engine.topicStates.put(R, new TopicState.Unavailable(ErrorCode.ROUTE_UNAVAILABLE, "it is gone"));
        for (int round = 0; round < 200 && !fired.values().stream().allMatch(burst::equals); round++) {
            engine.advance(0);
            fired.forEach((route, values) -> values.addAll(engine.delivered(route)));
            var counts = fired.values().stream().mapToInt(List::size).summaryStatistics();
            assertThat(counts.getMax() - counts.getMin()).isLessThanOrEqualTo(512);
        }
        assertThat(fired.values()).containsOnly(burst);

        List<String> held = new ArrayList<>(engine.delivered("r"));
        assertThat(held).hasSizeLessThan(burst.size());
        engine.topicStates.clear();
        IntStream.range(0, 20).forEach(round -> engine.advance(250));
        held.addAll(engine.delivered("r"));
        assertThat(held).isEqualTo(burst);
    }

    @Test
    void aClockThatStepsBackFiresNothingEarlyOrTwice() {
        schedule("r", A, "fired", "1s");
        schedule("r", B, "waits", "2s");
        engine.advance(1_000);
        engine.advance(-3_600_000);
        schedule("r", C, "new", "1s");
        engine.advance(1_000);
        assertThat(engine.delivered("r")).containsExactly("fired", "new");
        engine.advance(3_599_999);
        assertThat(engine.delivered("r")).isEmpty();
        engine.advance(1);
        assertThat(engine.delivered("r")).containsExactly("waits");
    }

    @Test
    void fireNowDeliversTheComingOccurrenceAndKeepsTheLaterOnes() {
        engine.send(A, "tick", "tarry-route", "r", "tarry-every", "1m");
        engine.advance(1_000);
        engine.send(new InternalCommand.FireNow(R, ByteString.utf8(A), false));
        engine.advance(0);
        engine.advance(119_000);
        assertThat(engine.read(NAMES.topicOf(R)))
                .extracting(record -> header(record, "tarry-occurrence") + " " + header(record, "tarry-due-at"))
                .containsExactly("1 " + (START_MS + 1_000), "2 " + (START_MS + 120_000));
    }

    @Test
    void noCommandReachesARetryOrAReplayAndTheyReplaceNothing() {
        Message message = Message.of(ByteString.utf8("again"));
        schedule("r", A, "pending", "1s");
        engine.send(new InternalCommand.Replay(new Delivery(R, ByteString.utf8(A), message, START_MS, 0, 1)));
        engine.send(new InternalCommand.Retry(new Delivery(R, ByteString.utf8(A), message, START_MS, 0, 2), 2_000));
        engine.advance(0);
        engine.advance(1_000);
        engine.send(A, null);
        assertThat(engine.read(NAMES.retryTopicOf(R))).isEmpty();
        engine.advance(1_000);
        assertThat(engine.delivered("r")).containsExactly("again", "pending");
        assertThat(engine.read(NAMES.retryTopicOf(R)))
                .extracting(record -> header(record, "tarry-attempt"))
                .containsExactly("2");
    }

    @Test
    void onceSettledNothingButTheSavedOffsetsIsLeftInTheChangelog() {
        schedule("r", A, "fired", "0");
        schedule("r", B, "cancelled", "1h");
        schedule("r", B, "kept out", "1h", "tarry-if-exists", "keep");
        engine.send(B, null, "tarry-route", "r");
        engine.send(C, null);
        engine.advance(0);
        engine.settled = true;
        Map<ByteString, byte[]> live = new HashMap<>();
        await().pollInSameThread().until(() -> {
            engine.advance(100);
            engine.read(NAMES.changelog())
                    .forEach(record -> live.compute(ByteString.wrap(record.key()), (key, old) -> record.value()));
            return live.size() == 1;
        });
        assertThat(engine.state().pending()).isZero();
    }

    private void schedule(String route, String id, String value, String delay, String... more) {
        engine.send(
                id,
                value,
                Stream.concat(Stream.of("tarry-route", route, "tarry-delay", delay), Stream.of(more))
                        .toArray(String[]::new));
    }
}

package dev.tarry.engine;

import static dev.tarry.controls.RouteControl.Field.HISTORY;
import static dev.tarry.controls.RouteControl.Field.PAUSED;
import static dev.tarry.controls.RouteControl.Field.RATE;
import static dev.tarry.engine.TopologyDriverFixture.NAMES;
import static dev.tarry.engine.TopologyDriverFixture.idAt;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.error.ErrorCode;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.format.InternalCommand;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicState;
import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.record.TimestampType;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Pauses, rates, changes and history, in the real task and store. */
class RouteControlsTest {
    private static final String ID = idAt(0, 0);
    private static final Route ROUTE = new Route("r");

    private final TopologyDriverFixture engine = new TopologyDriverFixture();

    @AfterEach
    void close() {
        engine.close();
    }

    @Test
    void aPausedRouteAcceptsAndCancelsButDeliversNothingOfAnyKindUntilItIsResumed() {
        engine.controls.set("r", PAUSED, "true");
        schedule(ID, "kept", "1s");
        schedule(idAt(0, 1), "cancelled", "1s");
        engine.send(idAt(0, 2), "stale", "tarry-route", "r", "tarry-delay", "1s", "tarry-expire-after", "5s");
        engine.send(idAt(0, 3), "other", "tarry-route", "other", "tarry-delay", "1s");
        engine.send(new InternalCommand.Replay(
                new Delivery(ROUTE, ByteString.utf8(ID), Message.of(ByteString.utf8("replay")), 0, 0, 1)));
        engine.advance(10_000);
        engine.send(idAt(0, 1), null);
        engine.advance(10_000);
        assertThat(engine.delivered("other")).containsExactly("other");
        assertThat(engine.delivered("r")).isEmpty();
        assertThat(engine.metrics.get("tarry.schedules.overdue").gauge().value())
                .isZero();

        engine.controls.set("r", PAUSED, null);
        engine.advance(1);
        assertThat(engine.delivered("r")).containsExactlyInAnyOrder("kept", "replay");
        assertThat(engine.deadLetterCodes()).containsExactly("expired");
    }

    @Test
    void theHoldForAnUnavailableTopicDoesNotRunDuringAPause() {
        engine.topicStates.put(ROUTE, new TopicState.Unavailable(ErrorCode.ROUTE_UNAVAILABLE, "gone"));
        schedule(ID, "waits", "1s");
        engine.advance(2_000);
        engine.controls.set("r", PAUSED, "true");
        engine.advance(1_000);
        engine.advance(600_000);
        engine.controls.set("r", PAUSED, null);
        engine.advance(1);
        engine.advance(59_000);
        assertThat(engine.deadLetterCodes()).isEmpty();
        engine.advance(2_000);
        assertThat(engine.deadLetterCodes()).containsExactly("route-unavailable");
    }

    @Test
    void nothingFiresThatAnUnreadPauseCouldConcern() {
        engine.controls.holdBackMs = Long.MAX_VALUE;
        schedule(ID, "due", "1s");
        engine.advance(60_000);
        assertThat(engine.delivered("r")).isEmpty();
        engine.controls.holdBackMs = 0;
        engine.advance(100);
        assertThat(engine.delivered("r")).containsExactly("due");
    }

    @Test
    void onlyARealDeliveryTakesAPermit() {
        engine.controls.set("r", RATE, "100/s");
        engine.send(ID, "stale", "tarry-route", "r", "tarry-delay", "1s", "tarry-expire-after", "1s");
        IntStream.range(1, 4).forEach(n -> schedule(idAt(0, n), "n" + n, "2s"));
        engine.controls.permits = 2;
        engine.advance(10_000);
        assertThat(engine.deadLetterCodes()).containsExactly("expired");
        assertThat(engine.delivered("r")).containsExactly("n1", "n2");
        engine.controls.permits = 5;
        engine.advance(100);
        assertThat(engine.delivered("r")).containsExactly("n3");
        assertThat(engine.controls.permits).isEqualTo(4);
        assertThat(engine.controls.uncommitted).isZero();
    }

    @Test
    void aPostponedScheduleFiresOnceAtItsNewTimeAndALateChangeBringsNothingBack() {
        schedule(ID, "payload", "1s");
        change("tarry-delay", "1m");
        engine.advance(59_999);
        assertThat(engine.delivered("r")).isEmpty();
        engine.advance(1);
        change("tarry-delay", "1s");
        engine.advance(60_000);
        assertThat(engine.delivered("r")).containsExactly("payload");
    }

    @Test
    void aPausedScheduleStaysPendingThroughARestartAndFiresOnResuming() {
        schedule(ID, "waits", "1s");
        change("tarry-paused", "true");
        schedule(idAt(0, 1), "behind it", "2s");
        engine.advance(3_600_000);
        assertThat(engine.delivered("r")).containsExactly("behind it");
        engine.restart();
        engine.holdBackMs = 0;
        assertThat(engine.state().find(ROUTE, ByteString.utf8(ID)).paused()).isTrue();
        engine.pipe(record(100, "tarry-kind", "change", "tarry-route", "r", "tarry-paused", "false"));
        engine.advance(1);
        assertThat(engine.delivered("r")).containsExactly("waits");
    }

    @Test
    void aCancelThatAChangeHasOvertakenStillCounts() {
        schedule(ID, "cancelled", "1m");
        engine.advance(1_000);
        CommandPosition cancelledAt = new CommandPosition(1, 0, engine.nowMs);
        engine.advance(1_000);
        change("tarry-delay", "2m");
        engine.send(new InternalCommand.ForwardedCancel(cancelledAt, new Command.Cancel(ROUTE, ByteString.utf8(ID))));
        engine.advance(600_000);
        assertThat(engine.delivered("r")).isEmpty();
    }

    @Test
    void declaringAJobAgainNeitherSkipsNorDoublesAnOccurrence() {
        for (int start = 0; start < 10; start++) {
            engine.send(ID, "v" + start, "tarry-route", "r", "tarry-every", "10s", "tarry-if-exists", "update");
            engine.advance(3_000);
        }
        assertThat(engine.delivered("r")).containsExactly("v3", "v6", "v9");
    }

    @Test
    void aDeclaredJobMovesWithANewStartEvenWhenALateCommandIsPutBeforeThat() {
        long startMs = engine.nowMs / 1000 * 1000;
        CommandPosition resumedAt = new CommandPosition(1, 0, engine.nowMs + 500);
        declareMinutely("tarry-starts-at", startMs + 10_000);
        engine.advance(1_000);
        declareMinutely("tarry-starts-at", startMs + 40_000);
        engine.send(new InternalCommand.ForwardedChange(
                resumedAt, new Command.Change(ROUTE, ByteString.utf8(ID), null, null, false, null)));
        declareMinutely("tarry-fire-at", startMs + 20_000);
        engine.advance(30_000);
        assertThat(engine.delivered("r")).isEmpty();
        engine.advance(10_000);
        assertThat(engine.delivered("r")).containsExactly("run");
        assertThat(engine.metrics.get("tarry.input.warnings").counter().count()).isEqualTo(1);
    }

    private void declareMinutely(String header, long ms) {
        engine.send(
                ID,
                "run",
                "tarry-route",
                "r",
                "tarry-rrule",
                "FREQ=MINUTELY",
                header,
                "" + ms,
                "tarry-if-exists",
                "update");
    }

    @Test
    void eachEventIsWrittenForARouteWithAHistoryAndNoOther() {
        engine.controls.set("r", HISTORY, "60000");
        engine.send(ID, "quiet", "tarry-route", "other", "tarry-delay", "1s");
        schedule(ID, "secret", "1h");
        schedule(ID, "secret", "2h");
        change("tarry-delay", "1s");
        engine.advance(1_000);
        schedule(ID, "secret", "never");
        schedule(ID, "secret", "1h");
        engine.send(ID, null);
        List<String> events = engine.read(NAMES.events()).stream()
                .map(record -> TestKafka.text(record.value()))
                .toList();
        assertThat(events)
                .extracting(json -> json.split("\"")[5])
                .containsExactly(
                        "scheduled", "replaced", "changed", "delivered", "dead-lettered", "scheduled", "cancelled");
        assertThat(events).noneMatch(json -> json.contains("secret"));
        assertThat(events.get(3))
                .isEqualTo(
                        "{\"version\":1,\"event\":\"delivered\",\"route_key\":\"r\",\"at\":1893456001000,\"due_at\":1893456001000,\"topic\":\"tarry.route.r\"}");
    }

    @Test
    void whileTheEventsTopicCannotBeWrittenEventsAreCountedAsDroppedAndDeliveriesGoOn() {
        engine.controls.set("r", HISTORY, "60000");
        engine.eventsState = new TopicState.Unavailable(ErrorCode.ROUTE_UNAVAILABLE, "it has no leader");
        schedule(ID, "payload", "1s");
        engine.advance(1_000);

        assertThat(engine.delivered("r")).containsExactly("payload");
        assertThat(engine.read(NAMES.events())).isEmpty();
        assertThat(engine.metrics.get("tarry.history.dropped.events").counter().count())
                .isEqualTo(2);
        assertThat(engine.metrics.get("tarry.deliveries").counter().count()).isEqualTo(1);
    }

    @Test
    void theHistoryNamesEachChangeAndTheEndOfARepetitionThatRanOut() {
        engine.controls.set("r", HISTORY, "60000");
        engine.send(ID, "job", "tarry-route", "r", "tarry-every", "10s", "tarry-count", "3");
        engine.send(ID, null, "tarry-kind", "change", "tarry-route", "r", "tarry-by", "2s", "tarry-paused", "true");
        change("tarry-paused", "false");
        engine.send(
                ID, "new", "tarry-route", "r", "tarry-every", "10s", "tarry-count", "3", "tarry-if-exists", "update");
        change("tarry-paused", "true");
        engine.advance(60_000);
        change("tarry-paused", "false");
        engine.advance(60_000);

        assertThat(engine.read(NAMES.events()))
                .extracting(record ->
                        TestKafka.text(record.value()).replaceAll("\"(version|route_key|at)\":[^,]*,|\"|18934560", ""))
                .containsExactly(
                        "{event:scheduled,due_at:10000}",
                        "{event:changed,due_at:12000,change:moved,was_due_at:10000,paused:true}",
                        "{event:changed,due_at:12000,change:paused,paused:true}",
                        "{event:changed,due_at:12000,change:resumed}",
                        "{event:changed,due_at:12000,change:updated}",
                        "{event:changed,due_at:12000,change:paused,paused:true}",
                        "{event:ended,due_at:12000,paused:true}");
        assertThat(engine.delivered("r")).isEmpty();
        assertThat(engine.state().pending()).isZero();
    }

    @Test
    void theLastMoveAndResumeStillWinOverALateChangeWhenTheListOfChangesIsFull() {
        schedule(ID, "payload", "1h");
        CommandPosition late = new CommandPosition(1, 0, engine.nowMs + 1);
        engine.advance(1_000);
        change("tarry-paused", "false");
        change("tarry-delay", "1m");
        IntStream.range(0, 300).forEach(n -> change("tarry-by", "1s"));
        engine.send(new InternalCommand.ForwardedChange(
                late, new Command.Change(ROUTE, ByteString.utf8(ID), engine.nowMs, null, true, null)));
        engine.advance(359_999);
        assertThat(engine.delivered("r")).isEmpty();
        engine.advance(1);
        assertThat(engine.delivered("r")).containsExactly("payload");
    }

    @ParameterizedTest
    @CsvSource({
        "tarry-by, -1s",
        "tarry-by, 3660d",
        "tarry-retries, true",
        "tarry-every, 1h",
        "tarry-paused, maybe",
        "tarry-delay, 99999d",
        "tarry-zone, UTC"
    })
    void aChangeThatCannotBeReadChangesNothing(String header, String value) {
        schedule(ID, "on time", "1s");
        change(header, value);
        engine.advance(1_000);
        assertThat(engine.deadLetterCodes()).hasSize(1);
        assertThat(engine.delivered("r")).containsExactly("on time");
    }

    private void schedule(String id, String payload, String delay) {
        engine.send(id, payload, "tarry-route", "r", "tarry-delay", delay);
    }

    private void change(String header, String value) {
        engine.send(ID, null, "tarry-kind", "change", "tarry-route", "r", header, value);
    }

    private ConsumerRecord<byte[], byte[]> record(long offset, String... headers) {
        ProducerRecord<byte[], byte[]> sent = TestKafka.record(NAMES.schedules(), 0, ID, null, headers);
        return new ConsumerRecord<>(
                sent.topic(),
                0,
                offset,
                engine.nowMs,
                TimestampType.LOG_APPEND_TIME,
                0,
                0,
                sent.key(),
                null,
                sent.headers(),
                Optional.empty());
    }
}

package dev.tarry.engine;

import static dev.tarry.engine.TopologyDriverFixture.NAMES;
import static dev.tarry.engine.TopologyDriverFixture.idAt;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.controls.RouteControl;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.format.InternalCommand;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.Route;
import dev.tarry.store.entry.QueuePosition;
import java.time.Duration;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** Retries, replays and firings by hand, in the real task and store. */
class WaitingDeliveriesTest {
    private static final String ID = idAt(0, 0);
    private static final Route ROUTE = new Route("r");

    private final TopologyDriverFixture engine = new TopologyDriverFixture();
    private final long firstDueMs = engine.nowMs - 1_000;

    @AfterEach
    void close() {
        engine.close();
    }

    @Test
    void aPlainCancelLeavesThemAndOneWithRetriesEndsThoseOfItsRouteAndIdAlone() {
        engine.controls.set("r", RouteControl.Field.PAUSED, "true");
        IntStream.range(0, 50).forEach(n -> retry(idAt(0, n % 2), firstDueMs));
        replay(ID, "replayed");
        engine.send(new InternalCommand.Retry(delivery(new Route("other"), ID, "other", firstDueMs, 2), 60_000));
        engine.send(ID, null, "tarry-route", "r");
        pass(1_000);
        assertThat(retrying()).isEqualTo(51);
        assertThat(engine.metrics.get("tarry.retrying").gauge().value()).isEqualTo(52);

        cancelWithRetries();
        pass(1_000);
        assertThat(retrying()).isEqualTo(25);
        engine.controls.set("r", RouteControl.Field.PAUSED, null);
        pass(60_000);
        assertThat(engine.delivered("r")).isEmpty();
        assertThat(retried()).hasSize(25).containsOnly(idAt(0, 1));
        assertThat(engine.read(NAMES.retryTopicOf(new Route("other")))).hasSize(1);
    }

    @Test
    void aDeliveryThatFailsAfterTheCancelIsNotRetriedEvenByTheNextOwnerUntilADayHasPassed() {
        engine.controls.set("r", RouteControl.Field.HISTORY, "60000");
        cancelWithRetries();
        pass(1_000);
        engine.restart();
        engine.holdBackMs = 0;
        engine.pipeInternal(100, new InternalCommand.Retry(delivery(ROUTE, ID, ID, firstDueMs, 2), 60_000));
        pass(60_000);
        assertThat(retried()).isEmpty();
        assertThat(engine.read(NAMES.events()))
                .extracting(record -> TestKafka.text(record.value()))
                .singleElement()
                .asString()
                .contains("\"event\":\"cancelled\"", "\"attempt\":2");

        pass(Duration.ofDays(1).toMillis());
        assertThat(engine.state().retryCancelPage(QueuePosition.START, Long.MAX_VALUE, 1))
                .isEmpty();
    }

    @Test
    void aRetryThatFallsDueBeforeTheScanReachesItIsNotDelivered() {
        retry(ID, firstDueMs);
        engine.advance(59_999);
        cancelWithRetries();
        engine.advance(1);
        assertThat(retried()).isEmpty();
        assertThat(retrying()).isZero();
    }

    @Test
    void whatIsReplayedOrScheduledAfterTheCancelIsDeliveredAndRetried() {
        retry(ID, firstDueMs);
        cancelWithRetries();
        engine.nowMs++;
        replay(ID, "replayed");
        pass(1_000);
        assertThat(engine.delivered("r")).containsExactly("replayed");
        retry(ID, firstDueMs);
        pass(60_000);
        assertThat(retried()).hasSize(1);

        cancelWithRetries();
        engine.send(ID, "overdue", "tarry-route", "r", "tarry-fire-at", Long.toString(firstDueMs));
        pass(1_000);
        assertThat(engine.delivered("r")).containsExactly("overdue");
        retry(ID, firstDueMs);
        pass(60_000);
        assertThat(retried()).hasSize(1);
    }

    @Test
    void aCancelThatArrivesLateEndsOnlyTheReplaysThatWereAskedForBeforeIt() {
        engine.controls.set("r", RouteControl.Field.PAUSED, "true");
        replay(ID, "before");
        long cancelledAtMs = engine.nowMs + 1;
        pass(1_000);
        replay(ID, "after");
        lateCancelWithRetries(cancelledAtMs);
        engine.controls.set("r", RouteControl.Field.PAUSED, null);
        pass(1_000);
        assertThat(engine.delivered("r")).containsExactly("after");
    }

    @Test
    void aReplayAfterTheCancelDoesNotBringBackAnotherDeliveryThatAClientStillHolds() {
        cancelWithRetries();
        engine.nowMs++;
        replay(ID, "replayed");
        pass(1_000);
        assertThat(engine.delivered("r")).containsExactly("replayed");

        retry(ID, firstDueMs + 500);
        pass(60_000);
        assertThat(retried()).isEmpty();
    }

    @Test
    void anOccurrenceThatFiredWhileTheCancelWasOnItsWayIsNotRetried() {
        engine.send(ID, "job", "tarry-route", "r", "tarry-every", "1s");
        long dueAtMs = engine.nowMs + 1_000;
        pass(1_000);
        assertThat(engine.delivered("r")).containsExactly("job");

        lateCancelWithRetries(dueAtMs - 20);
        retry(ID, dueAtMs);
        pass(60_000);
        assertThat(retried()).isEmpty();
    }

    @Test
    void anOverdueScheduleThatOvertookTheCancelIsRetried() {
        long cancelledAtMs = engine.nowMs;
        retry(ID, firstDueMs - 1);
        engine.nowMs++;
        engine.send(ID, "overdue", "tarry-route", "r", "tarry-fire-at", Long.toString(firstDueMs));
        pass(1_000);
        assertThat(engine.delivered("r")).containsExactly("overdue");

        lateCancelWithRetries(cancelledAtMs);
        retry(ID, firstDueMs);
        pass(60_000);
        assertThat(retried()).hasSize(1);
    }

    @Test
    void anEngineWhoseClockIsBehindDeliversWhatIsReplayedOrFiredAfterTheCancel() {
        engine.brokerAheadMs = 5_000;
        cancelWithRetries();
        pass(1_000);
        replay(ID, "replayed");
        engine.send(ID, "fired", "tarry-route", "r", "tarry-delay", "1h");
        engine.send(new InternalCommand.FireNow(ROUTE, ByteString.utf8(ID), false));
        pass(1_000);
        assertThat(engine.delivered("r")).containsExactly("replayed", "fired");
    }

    @Test
    void aFiringThatWasAskedForBeforeTheCancelDoesNotUseUpTheScheduleThatFollowsIt() {
        cancelWithRetries();
        engine.send(ID, "new", "tarry-route", "r", "tarry-delay", "10s");
        engine.brokerAheadMs = -50;
        engine.send(new InternalCommand.FireNow(ROUTE, ByteString.utf8(ID), false));
        pass(10_000);
        assertThat(engine.delivered("r")).containsExactly("new");
    }

    @Test
    void aStreamOfCancelsHoldsUpNeitherTheRouteNorTheForgettingOfOldOnes() {
        engine.send(idAt(0, 1), null, "tarry-route", "r", "tarry-retries", "true");
        pass(Duration.ofDays(1).toMillis() - 1_000);
        cancelWithRetries();
        engine.send(ID, "overdue", "tarry-route", "r", "tarry-fire-at", Long.toString(firstDueMs));
        for (int step = 0; step < 30; step++) {
            engine.advance(100);
            engine.send(idAt(0, 2), null, "tarry-route", "r", "tarry-retries", "true");
        }
        assertThat(engine.delivered("r")).containsExactly("overdue");
        assertThat(engine.state().retryCancelPage(QueuePosition.START, Long.MAX_VALUE, 9))
                .hasSize(2);
    }

    @Test
    void aCancelOfRetriesWithoutARouteIsRefusedAndEndsNothing() {
        engine.send(ID, "stays", "tarry-route", "r", "tarry-delay", "1s");
        engine.send(ID, null, "tarry-retries", "true");
        pass(1_000);
        assertThat(engine.deadLetterCodes()).containsExactly("malformed");
        assertThat(engine.delivered("r")).containsExactly("stays");
    }

    @Test
    void anExtraRunHasNoNumberAndLeavesEveryOccurrence() {
        engine.send(ID, "job", "tarry-route", "r", "tarry-every", "10s", "tarry-count", "2");
        engine.send(new InternalCommand.FireNow(ROUTE, ByteString.utf8(ID), true));
        for (int step = 0; step < 3; step++) {
            pass(10_000);
        }
        assertThat(engine.read(NAMES.topicOf(ROUTE)))
                .extracting(record -> record.headers().lastHeader("tarry-occurrence") == null
                        ? "none"
                        : TopologyDriverFixture.header(record, "tarry-occurrence"))
                .containsExactlyInAnyOrder("none", "1", "2");
    }

    /** In several steps, each of which commits and cleans up. */
    private void pass(long ms) {
        engine.advance(ms - 400);
        IntStream.range(0, 4).forEach(step -> engine.advance(100));
    }

    private void cancelWithRetries() {
        engine.send(ID, null, "tarry-route", "r", "tarry-retries", "true");
    }

    private void lateCancelWithRetries(long writtenAtMs) {
        engine.send(new InternalCommand.ForwardedCancel(
                new CommandPosition(1, 0, writtenAtMs), new Command.Cancel(ROUTE, ByteString.utf8(ID), true)));
    }

    private void retry(String id, long dueAtMs) {
        engine.send(new InternalCommand.Retry(delivery(ROUTE, id, id, dueAtMs, 2), 60_000));
    }

    private void replay(String id, String payload) {
        engine.send(new InternalCommand.Replay(delivery(ROUTE, id, payload, firstDueMs, 1)));
    }

    private static Delivery delivery(Route route, String id, String payload, long dueAtMs, int attempt) {
        return new Delivery(route, ByteString.utf8(id), Message.of(ByteString.utf8(payload)), dueAtMs, 0, attempt);
    }

    private long retrying() {
        return engine.state().retryingCounts().getOrDefault(ROUTE, 0L);
    }

    private List<String> retried() {
        return engine.read(NAMES.retryTopicOf(ROUTE)).stream()
                .map(record -> TestKafka.text(record.value()))
                .toList();
    }
}

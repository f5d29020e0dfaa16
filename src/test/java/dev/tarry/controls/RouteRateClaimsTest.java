package dev.tarry.controls;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.error.Refusal;
import dev.tarry.schedule.Rate;
import dev.tarry.schedule.Route;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.Iterator;
import java.util.List;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Engines share a rate through a list that stands for the topic. Appending and reading each take a delay. */
class RouteRateClaimsTest {
    private static final Route ROUTE = new Route("mail");
    private static final long START_MS = 1_000_000;

    private record Appended(RateClaimRecord claim, long atMs, long brokerErrorMs) {}

    private final List<Appended> topic = new ArrayList<>();
    private final List<SimulatedEngine> engines = new ArrayList<>();
    private final List<Long> deliveredAtMs = new ArrayList<>();
    private final List<Long> deliveredDueMs = new ArrayList<>();
    private long nowMs = START_MS;
    private long brokerErrorMs;

    /** The step back comes at each phase of a claim, so that some are on their way while it happens. */
    @ParameterizedTest
    @CsvSource({"100/s, 3600000", "100/s, 4000", "30/m, 3600000"})
    void theRateHoldsAndGoesOnWhenTheBrokersClockJumpsAheadAndIsPutRight(String text, long jumpMs) {
        Rate rate = Rate.parse(text);
        for (int i = 0; i < 2; i++) {
            engines.add(new SimulatedEngine(rate, 40, LongStream.iterate(i, due -> due + 2)));
        }
        for (int phaseMs = 0; phaseMs < 200; phaseMs += 20) {
            brokerErrorMs = jumpMs;
            run(10_000 + phaseMs);
            brokerErrorMs = 0;
            deliveredAtMs.clear();
            run(10_000);
            assertThat(deliveredAtMs.size())
                    .isBetween((int) rate.deliveriesIn(7_000), (int) rate.deliveriesIn(11_000) + 1);
        }
    }

    @ParameterizedTest
    @CsvSource({
        "100/s, 0, 5",
        "100/s, 1, 5",
        "100/s, 2, 5",
        "100/s, 0, 150",
        "100/s, 2, 150",
        "7/s, 2, 5",
        "1/s, 2, 5",
        "30/m, 2, 40",
        "5000/s, 2, 5"
    })
    void aBacklogDrainsAtNoMoreThanTheRateAndAtFourFifthsOrBetter(String text, int otherBacklogs, long delayMs) {
        Rate rate = Rate.parse(text);
        for (int i = 0; i < 3; i++) {
            // The engines without a backlog have a trickle that is on time.
            engines.add(new SimulatedEngine(
                    rate,
                    delayMs,
                    i <= otherBacklogs
                            ? LongStream.iterate(i, due -> due + 3)
                            : LongStream.iterate(START_MS, due -> due + 700)));
        }
        run(60_000);
        assertThat(deliveredAtMs.size())
                .isBetween((int) rate.deliveriesIn(48_000), (int) rate.deliveriesIn(61_000) + 1);
        assertNoBurst(rate);
    }

    @Test
    void theEngineWithMuchOlderDeliveriesGoesFirst() {
        Rate rate = Rate.parse("100/s");
        engines.add(new SimulatedEngine(rate, 1, LongStream.range(500_000, 501_000)));
        engines.add(new SimulatedEngine(rate, 30, LongStream.range(0, 1_000)));
        run(25_000);
        assertThat(deliveredDueMs).hasSize(2_000);
        assertThat(deliveredDueMs.subList(100, 1_000)).allMatch(dueMs -> dueMs < 1_000);
    }

    @ParameterizedTest
    @CsvSource({"100/s, 100", "30/m, 300", "12/h, 1200"})
    void aBacklogWaitsOnlyForItsTurnAllTheTimeAlsoOnAnEngineThatGivesWay(String text, int seconds) {
        engines.add(new SimulatedEngine(Rate.parse(text), 5, LongStream.range(0, 100_000)));
        engines.add(new SimulatedEngine(Rate.parse(text), 5, LongStream.range(500_000, 600_000)));
        for (int second = 0; second < seconds; second++) {
            run(1_000);
            assertThat(engines).as("after %d s", second).allMatch(SimulatedEngine::waitsForTurn);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"never commits", "aborts", "cannot claim"})
    void aRouteThatStopsDeliveringNoLongerWaitsForItsTurn(String fault) {
        for (int i = 0; i < 2; i++) {
            engines.add(new SimulatedEngine(Rate.parse("100/s"), 5, LongStream.generate(() -> 0)));
        }
        run(5_000);
        for (SimulatedEngine engine : engines) {
            engine.commits = !fault.equals("never commits");
            engine.aborts = fault.equals("aborts");
            engine.claims = !fault.equals("cannot claim");
        }
        run(40_000);
        for (int second = 0; second < 60; second++) {
            run(1_000);
            assertThat(engines).anyMatch(engine -> !engine.waitsForTurn());
        }
    }

    @Test
    void whileNothingIsCommittedOnlyOneSliceIsFired() {
        engines.add(new SimulatedEngine(Rate.parse("100/s"), 5, LongStream.range(0, 10_000)));
        engines.get(0).commits = false;
        run(10_000);
        assertThat(deliveredAtMs).hasSize(20);
    }

    @Test
    void aPermitThatIsUsedLateKeepsTheNextAWholeIntervalAway() {
        Rate rate = Rate.parse("1/m");
        engines.add(new SimulatedEngine(rate, 5, LongStream.of(0, 1, 2)));
        engines.get(0).commits = false;
        run(110_000);
        engines.get(0).commits = true;
        run(100_000);
        assertThat(deliveredAtMs).hasSize(3);
        assertThat(deliveredAtMs.get(2) - deliveredAtMs.get(1)).isBetween(60_000L, 61_000L);
    }

    @ParameterizedTest
    @CsvSource({"' 100/S ', 100/s", "30 / min, 30/m", "5 per hour, 5/h"})
    void aRateIsReadAsPeopleWriteIt(String written, String meant) {
        assertThat(Rate.parse(written)).hasToString(meant);
    }

    @ParameterizedTest
    @ValueSource(strings = {"100", "0/s", "-1/s", "1.5/s", "1/ms", "1/d", "9999999999/s"})
    void aRateWithoutOneMeaningIsRefused(String written) {
        assertThatThrownBy(() -> Rate.parse(written)).isInstanceOf(Refusal.class);
    }

    @Test
    void theStoredFormsDoNotChange() {
        RateClaimRecord claim = new RateClaimRecord(ROUTE, Rate.parse("9/s"), "e", 1, 200, 3);
        assertThat(HexFormat.of().formatHex(claim.bytes())).isEqualTo("01046d61696c03392f73016501c80103");
        assertThat(RateClaimRecord.read(claim.bytes())).isEqualTo(claim);
        ControlRecord control = new ControlRecord(new Route("topic:a"), RouteControl.Field.RATE, "9/s");
        assertThat(control.keyBytes()).asString(UTF_8).isEqualTo("rate:topic:a");
        assertThat(control.valueBytes()).asString(UTF_8).isEqualTo("{\"version\":1,\"value\":\"9/s\"}");
        assertThat(ControlRecord.read(control.keyBytes(), control.valueBytes())).isEqualTo(control);
    }

    /** No stretch of time has more than its own worth and a second's, or one. */
    private void assertNoBurst(Rate rate) {
        double leastExcess = Double.MAX_VALUE;
        for (int i = 0; i < deliveredAtMs.size(); i++) {
            double excess = i - (double) deliveredAtMs.get(i) * rate.count() / rate.periodMs();
            leastExcess = Math.min(leastExcess, excess);
            if (excess - leastExcess + 1 > rate.deliveriesIn(1_000) + 0.25) {
                throw new AssertionError("a burst of " + (excess - leastExcess + 1) + " at " + deliveredAtMs.get(i));
            }
        }
    }

    private void run(long ms) {
        for (long endMs = nowMs + ms; nowMs < endMs; nowMs += 5) {
            engines.forEach(SimulatedEngine::step);
        }
    }

    private final class SimulatedEngine {
        boolean commits = true;
        boolean aborts;
        boolean claims = true;
        private final RouteRateClaims state;
        private final long delayMs;
        private final Iterator<Long> dueTimes;
        private long nextDueMs;
        private RateClaimRecord onItsWay;
        private long sentAtMs;
        private int read;
        private int ownUnread;
        private long uncommitted;
        private long knownErrorMs;

        SimulatedEngine(Rate rate, long delayMs, LongStream dueTimes) {
            state = new RouteRateClaims(ROUTE, rate, "engine-" + engines.size());
            this.delayMs = delayMs;
            this.dueTimes = dueTimes.iterator();
            nextDueMs = this.dueTimes.next();
        }

        boolean waitsForTurn() {
            return state.waitsForTurn(this, nowMs + knownErrorMs);
        }

        void step() {
            if (onItsWay != null && nowMs >= sentAtMs + delayMs) {
                topic.add(new Appended(onItsWay, nowMs, brokerErrorMs));
                ownUnread = topic.size();
                onItsWay = null;
            }
            for (; read < topic.size() && topic.get(read).atMs() + delayMs <= nowMs; read++) {
                Appended appended = topic.get(read);
                state.read(appended.claim(), appended.atMs() + appended.brokerErrorMs());
                knownErrorMs = read == ownUnread - 1 ? appended.brokerErrorMs() : knownErrorMs;
            }
            for (; nextDueMs <= nowMs && state.tryTake(this, nextDueMs, nowMs + knownErrorMs); uncommitted++) {
                deliveredAtMs.add(nowMs);
                deliveredDueMs.add(nextDueMs);
                nextDueMs = dueTimes.hasNext() ? dueTimes.next() : Long.MAX_VALUE;
            }
            if (nextDueMs > nowMs) {
                state.withdraw(this);
            }
            if (commits) {
                state.settled(uncommitted, !aborts);
                uncommitted = 0;
            }
            if (claims && onItsWay == null && read >= ownUnread) {
                onItsWay = state.nextClaim(nowMs + knownErrorMs, 2 * delayMs);
                if (onItsWay == null && nowMs - sentAtMs >= 3_000) {
                    onItsWay = new RateClaimRecord(ROUTE, state.rate, "", 0, 0, Long.MAX_VALUE);
                }
                sentAtMs = onItsWay == null ? sentAtMs : nowMs;
            }
        }
    }
}

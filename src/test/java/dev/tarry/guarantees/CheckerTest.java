package dev.tarry.guarantees;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Plants each kind of fault in a history, and expects the checker to name that guarantee and no other. */
class CheckerTest {
    private static final RequestKind CANCEL = new RequestKind.Cancel(true);

    private final History history = new History(1);
    private long offset;

    @Test
    void aFaultlessHistoryPassesAndPutsEachGuaranteeToTheTest() {
        Request first = stored("a", new RequestKind.At(5_000), 0);
        Request second = stored("b", new RequestKind.After(6_000), 10);
        stored("c", new RequestKind.At(5_000), 20);
        stored("c", CANCEL, 30);
        history.nothingMayTakeLongerThan(1_000);
        history.routeWasPaused("r", 5_000, 6_020);
        history.routeWasBroken("other", 0, 9_000);
        deliver(first, 0, 5_000, 5_000);
        deliver(second, 0, 6_010, 6_020);
        deliver(changed("d", "by 2000"), 0, 7_000, 7_000);
        deliver(stored("e", new RequestKind.Deduplicated(8_000), 40), 0, 8_000, 8_000);

        Verdict verdict = history.judge().assertAllHold(Guarantee.values());
        assertThat(Guarantee.values()).allMatch(guarantee -> verdict.judged(guarantee) > 0);
    }

    @ParameterizedTest
    @CsvSource({
        "false, 1,",
        "true, 0,",
        "false, 0, NEVER_LOST",
        "false, 2, DUPLICATES_DROPPED",
        "true, 1, CANCEL_COUNTS"
    })
    void judgesARequestThatWasSentAgainAfterItsTime(boolean cancelled, int came, @Nullable Guarantee broken) {
        RequestKind copy = new RequestKind.Deduplicated(5_000);
        Request first = stored("a", copy, 0);
        if (cancelled) {
            stored("a", CANCEL, 100);
        }
        Stream.of(stored("a", copy, 6_000), first).limit(came).forEach(request -> deliver(request, 0, 5_000, 6_000));

        assertBroken(Stream.ofNullable(broken).toArray(Guarantee[]::new));
    }

    @Test
    void anEmptyHistoryDoesNotPass() {
        assertThatThrownBy(() -> history.judge().assertAllHold())
                .hasMessageContaining("No case put [NEVER_EARLY, NEVER_LOST, EXACTLY_ONCE] to the test");
    }

    @Test
    void aHistoryWhoseOnlyCancelCameTooLateToCountDoesNotPassAsATestOfCancels() {
        deliver(stored("a", new RequestKind.At(5_000), 0), 0, 5_000, 5_000);
        stored("b", new RequestKind.At(5_000), 0);
        stored("b", CANCEL, 4_900);

        Verdict verdict = history.judge().assertAllHold();
        assertThatThrownBy(() -> verdict.assertAllHold(Guarantee.CANCEL_COUNTS))
                .hasMessageContaining("No case put [CANCEL_COUNTS] to the test");
    }

    @Test
    void catchesADeliveryDespiteATimelyPostponementButNotALateOne() {
        for (long acknowledgedAtMs : new long[] {4_001, 4_000}) {
            assertBroken();
            Request request = stored("a" + acknowledgedAtMs, new RequestKind.At(5_000), 0);
            stored(request.id, new RequestKind.MoveTo(9_000), acknowledgedAtMs);
            deliver(request, 0, 5_000, 5_000);
        }
        assertBroken(Guarantee.CHANGE_COUNTS);
    }

    /** The schedule is due at 5,000. The changes are written 10 ms apart from 100, each to a partition of its own. */
    @ParameterizedTest
    @CsvSource({
        "to 8000; to 7000, 7000, 8000",
        "to 8000; to 3000, 3000, 5000",
        "to 8000; by 500, 8500, 8000",
        "by 500; to 8000, 8000, 8500",
        "by 500; by 500, 6000, 5500",
        "by 500, 5500, 6000",
        "to 8000; after 7000, 7110, 8000",
        "pause; to 8000; resume, 8000, 5000"
    })
    void catchesChangesThatCountedOutOfOrderOrTwiceOrNotAtAll(String changes, long rightMs, long wrongMs) {
        deliver(changed("a", changes), 0, rightMs, 9_000);
        assertBroken();
        deliver(changed("b", changes), 0, wrongMs, 9_000);
        assertBroken(Guarantee.CHANGE_COUNTS);
    }

    @Test
    void catchesAnEarlierResumptionThatUndidAPause() {
        Request request = changed("a", "resume; pause");
        assertBroken();
        deliver(request, 0, 5_000, 5_000);
        assertBroken(Guarantee.CHANGE_COUNTS);
    }

    @Test
    void catchesAnEarlierPauseThatUndidAResumption() {
        changed("a", "pause; resume");
        assertBroken(Guarantee.NEVER_LOST);
    }

    @Test
    void catchesADeliveryBeforeItsResumptionWasWritten() {
        Request request = changed("a", "pause");
        stored("a", new RequestKind.Pause(false), 7_000);
        deliver(request, 0, 5_000, 6_999);
        assertBroken(Guarantee.CHANGE_COUNTS);
    }

    @Test
    void catchesAResumptionThatFiredAnOverdueSchedulePastAnEarlierPostponement() {
        for (long resumedAtMs : new long[] {7_999, 8_000}) {
            assertBroken();
            Request request = changed("a" + resumedAtMs, "pause");
            history.sent("r", request.id, new RequestKind.MoveTo(20_000), 7_000).stored(2, offset++, 7_000, 7_000);
            stored(request.id, new RequestKind.Pause(false), resumedAtMs);
            deliver(request, 0, 5_000, 8_000);
        }
        assertBroken(Guarantee.CHANGE_COUNTS);
    }

    @Test
    void aChangeCountsThatWasWrittenJustAfterItsScheduleButNotOneFromJustBefore() {
        history.sent("r", "a", new RequestKind.MoveTo(8_000), 0).stored(1, 0, 9, 20);
        deliver(stored("a", new RequestKind.At(5_000), 10), 0, 5_000, 5_000);
        assertBroken();
        history.sent("r", "b", new RequestKind.MoveTo(8_000), 0).stored(1, 1, 11, 20);
        deliver(stored("b", new RequestKind.At(5_000), 10), 0, 5_000, 5_000);
        assertBroken(Guarantee.CHANGE_COUNTS);
    }

    @Test
    void changesWhoseOrderNoSenderKnowsMayCountInEitherButBothMustCount() {
        for (long dueAtMs : new long[] {8_000, 8_500, 5_500}) {
            assertBroken();
            Request request = stored("a" + dueAtMs, new RequestKind.At(5_000), 0);
            history.sent("r", request.id, new RequestKind.MoveBy(500), 100).stored(200);
            stored(request.id, new RequestKind.MoveTo(8_000), 150);
            deliver(request, 0, dueAtMs, 9_000);
        }
        assertBroken(Guarantee.CHANGE_COUNTS);
    }

    @Test
    void aChangeWithAnUnknownOutcomeMayCountLateOrNeverButNotTwice() {
        history.sent("r", changed("paused", "resume").id, new RequestKind.Pause(true), 50);
        for (long dueAtMs : new long[] {8_000, 8_500, 9_000}) {
            assertBroken();
            Request request = changed("a" + dueAtMs, "to 8000");
            history.sent("r", request.id, new RequestKind.MoveBy(500), 50);
            deliver(request, 0, dueAtMs, 9_000);
        }
        assertBroken(Guarantee.CHANGE_COUNTS);
    }

    @Test
    void catchesADeliveryOnAPausedRoute() {
        history.routeWasPaused("r", 4_000, 9_000);
        deliver(stored("a", new RequestKind.At(5_000), 0), 0, 5_000, 8_999);
        assertBroken(Guarantee.PAUSE_COUNTS);
    }

    @Test
    void catchesADeliveryThatComesTooLongAfterTheLastFault() {
        history.nothingMayTakeLongerThan(10_000);
        fault(4_000, 50_000);
        deliver(stored("a", new RequestKind.At(5_000), 0), 0, 5_000, 60_000);
        assertThat(history.judge().assertAllHold().longestWaitMs()).isEqualTo(10_000);
        deliver(stored("b", new RequestKind.At(5_000), 0), 0, 5_000, 60_001);
        assertBroken(Guarantee.NEVER_STUCK);
    }

    @Test
    void catchesAStallThatALaterFaultEnded() {
        history.nothingMayTakeLongerThan(10_000);
        fault(4_000, 6_000);
        fault(16_001, 17_000);
        deliver(stored("a", new RequestKind.At(5_000), 0), 0, 5_000, 17_001);
        assertBroken(Guarantee.NEVER_STUCK);
    }

    @Test
    void shortWaitsBetweenManyFaultsAreNoStall() {
        history.nothingMayTakeLongerThan(10_000);
        fault(14_000, 15_000);
        fault(24_000, 25_000);
        history.faultBegan(34_000);
        deliver(stored("a", new RequestKind.At(5_000), 0), 0, 5_000, 99_000);
        assertThat(history.judge().assertAllHold().longestWaitMs()).isEqualTo(9_000);
    }

    @Test
    void aDeliveryIsNotLateWhileItIsUnacknowledgedPostponedOrPaused() {
        history.nothingMayTakeLongerThan(10_000);
        deliver(stored("past", new RequestKind.At(5_000), 20_000), 0, 5_000, 30_000);
        Request postponed = stored("postponed", new RequestKind.At(30_000), 20_000);
        stored("postponed", new RequestKind.Pause(true), 20_000);
        stored("postponed", new RequestKind.Pause(false), 50_000);
        deliver(postponed, 0, 30_000, 60_000);
        history.routeWasPaused("r", 60_000, 90_000);
        deliver(stored("paused", new RequestKind.At(70_000), 20_000), 0, 70_000, 100_000);
        assertThat(history.judge().assertAllHold().judged(Guarantee.NEVER_STUCK))
                .isEqualTo(3);
    }

    @Test
    void catchesAnEngineThatStaysAwayAlthoughDeliveriesGoOn() {
        history.nothingMayTakeLongerThan(10_000);
        deliver(stored("a", new RequestKind.At(5_000), 0), 0, 5_000, 5_000);
        history.waited("engine-1 to be ready", 1_000, 11_001);
        assertBroken(Guarantee.NEVER_STUCK);
    }

    @Test
    void catchesADuplicate() {
        Request request = stored("a", new RequestKind.At(5_000), 0);
        deliver(request, 0, 5_000, 5_001);
        deliver(request, 0, 5_000, 9_000);
        assertBroken(Guarantee.EXACTLY_ONCE);
    }

    @Test
    void catchesADeliveryThatNobodyAskedFor() {
        history.arrived(new Arrival(7, "r", 0, 1, 1, 1));
        assertBroken(Guarantee.EXACTLY_ONCE);
    }

    @Test
    void catchesALossButNotADeadLetter() {
        Request request = stored("a", new RequestKind.At(5_000), 0);
        assertBroken(Guarantee.NEVER_LOST);
        history.deadLettered(request.serial);
        assertBroken();
    }

    @Test
    void catchesADeliveryOneMillisecondEarlyEvenIfItClaimsAnEarlierDueTime() {
        deliver(stored("a", new RequestKind.After(5_000), 100), 0, 5_099, 5_099);
        assertBroken(Guarantee.NEVER_EARLY);
    }

    @Test
    void catchesAnEarlyDeliveryWithAFalseTimestamp() {
        history.arrived(new Arrival(stored("a", new RequestKind.At(5_000), 0).serial, "r", 0, 5_000, 5_000, 4_000));
        assertBroken(Guarantee.NEVER_EARLY);
    }

    @Test
    void catchesAnIgnoredCancel() {
        deliver(stored("a", new RequestKind.At(5_000), 0), 0, 5_000, 5_000);
        stored("a", CANCEL, 4_000);
        assertBroken(Guarantee.CANCEL_COUNTS);
    }

    @Test
    void catchesAnIgnoredReplacement() {
        deliver(stored("a", new RequestKind.At(5_000), 0), 0, 5_000, 5_000);
        deliver(stored("a", new RequestKind.At(6_000), 10), 0, 6_000, 6_000);
        assertBroken(Guarantee.CANCEL_COUNTS);
    }

    @Test
    void aCancelWinsATieAcrossPartitionsAndLosesToALaterSchedule() {
        history.sent("r", "a", CANCEL, 0).stored(1, 0, 7, 8);
        Request tied = stored("a", new RequestKind.At(5_000), 7);
        assertBroken();
        stored("b", CANCEL, 7);
        stored("b", new RequestKind.At(5_000), 7);
        deliver(tied, 0, 5_000, 5_000);
        assertBroken(Guarantee.CANCEL_COUNTS, Guarantee.NEVER_LOST);
    }

    @Test
    void aCancelInsideTheWindowMayGoEitherWay() {
        Request request = stored("a", new RequestKind.At(5_000), 0);
        stored("a", CANCEL, 4_001);
        assertBroken();
        deliver(request, 0, 5_000, 5_000);
        assertBroken();
    }

    @Test
    void anUnknownOutcomeMayCountOrNotButOneOfTheSchedulesMustCome() {
        stored("a", new RequestKind.At(5_000), 0);
        history.sent("r", "a", CANCEL, 10);
        history.sent("r", "b", new RequestKind.At(5_000), 10);
        assertBroken();

        stored("c", new RequestKind.At(5_000), 20);
        Request unknown = history.sent("r", "c", new RequestKind.At(6_000), 30);
        assertBroken(Guarantee.NEVER_LOST);
        deliver(unknown, 0, 6_000, 6_000);
        assertBroken();
    }

    @Test
    void catchesAGapInARepetitionOnlyIfAllOccurrencesWereAskedFor() {
        Request latestOnly = stored("a", new RequestKind.Repeat(1_000, 100, 3, false), 0);
        deliver(latestOnly, 3, 1_200, 1_500);
        assertBroken();

        Request all = stored("b", new RequestKind.Repeat(2_000, 100, 3, true), 0);
        deliver(all, 1, 2_000, 2_000);
        deliver(all, 3, 2_200, 2_200);
        assertBroken(Guarantee.NEVER_LOST);
    }

    @Test
    void catchesAnOccurrenceAfterATimelyCancel() {
        Request request = stored("a", new RequestKind.Repeat(1_000, 2_000, 5, true), 0);
        stored("a", CANCEL, 1_500);
        deliver(request, 1, 1_000, 1_000);
        assertBroken();
        deliver(request, 2, 3_000, 3_000);
        assertBroken(Guarantee.CANCEL_COUNTS);
    }

    @Test
    void catchesAnOvertaking() {
        Request first = stored("a", new RequestKind.At(5_000), 0);
        deliver(stored("b", new RequestKind.At(5_001), 0), 0, 5_001, 5_010);
        deliver(first, 0, 5_000, 5_010);
        assertBroken(Guarantee.IN_ORDER);
    }

    @Test
    void catchesATieOutOfOrder() {
        Request first = stored("a", new RequestKind.At(5_000), 0);
        deliver(stored("b", new RequestKind.At(5_000), 0), 0, 5_000, 5_010);
        deliver(first, 0, 5_000, 5_010);
        assertBroken(Guarantee.IN_ORDER);
    }

    @Test
    void catchesARouteHeldUpByAnother() {
        history.routeWasBroken("other", 0, 60_000);
        deliver(stored("a", new RequestKind.At(5_000), 0), 0, 5_000, 60_000);
        assertBroken(Guarantee.ROUTES_APART);
    }

    @Test
    void catchesADeliveryThatNoTcpClientGot() {
        history.servedOverTcp("r");
        Request request = stored("a", new RequestKind.At(5_000), 0);
        deliver(request, 0, 5_000, 5_000);
        assertBroken(Guarantee.NEVER_LOST);
        history.receivedOverTcp(request.serial, 0);
        history.receivedOverTcp(request.serial, 0);
        assertBroken();
    }

    @Test
    void aCancelInARecreatedInputTopicCountsAlthoughItsOffsetIsLower() {
        offset = 100;
        Request request = stored("a", new RequestKind.At(5_000), 0);
        history.inputTopicWasDeleted();
        offset = 0;
        stored("a", CANCEL, 10);
        assertBroken();
        deliver(request, 0, 5_000, 5_000);
        assertBroken(Guarantee.CANCEL_COUNTS);
    }

    @Test
    void aScheduleInARecreatedInputTopicOutlivesAnOlderCancelWithAHigherOffset() {
        offset = 100;
        stored("a", CANCEL, 0);
        history.inputTopicWasDeleted();
        offset = 0;
        Request request = stored("a", new RequestKind.At(5_000), 10);
        assertBroken(Guarantee.NEVER_LOST);
        deliver(request, 0, 5_000, 5_000);
        assertBroken();
    }

    /** The cancel is appended first, on another partition, and the schedule is acknowledged at 100. */
    @ParameterizedTest
    @CsvSource({"300, NEVER_LOST", "301,"})
    void aCancelThatIsAcknowledgedLongAfterALaterScheduleMayEndIt(
            long cancelAcknowledgedAtMs, @Nullable Guarantee broken) {
        history.sent("r", "a", new RequestKind.At(5_000), 0).stored(0, 0, 12, 100);
        history.sent("r", "a", CANCEL, 0).stored(1, 0, 10, cancelAcknowledgedAtMs);

        assertBroken(Stream.ofNullable(broken).toArray(Guarantee[]::new));
    }

    @Test
    void catchesBothOfTwoSchedulesWhoseOrderIsNotKnown() {
        deliver(history.sent("r", "a", new RequestKind.At(5_000), 0).stored(1, 0, 10, 2_000), 0, 5_000, 5_000);
        Request other = history.sent("r", "a", new RequestKind.At(5_000), 0).stored(0, 0, 12, 100);
        assertBroken();
        deliver(other, 0, 5_000, 5_000);
        assertBroken(Guarantee.CANCEL_COUNTS);
    }

    private Request stored(String id, RequestKind requestKind, long atMs) {
        return history.sent("r", id, requestKind, atMs).stored(0, offset++, atMs, atMs);
    }

    private Request changed(String id, String changes) {
        Request schedule = stored(id, new RequestKind.At(5_000), 0);
        String[] each = changes.split("; ");
        for (int i = 0; i < each.length; i++) {
            String[] words = each[i].split(" ");
            RequestKind change = switch (words[0]) {
                case "to" -> new RequestKind.MoveTo(Long.parseLong(words[1]));
                case "after" -> new RequestKind.MoveAfter(Long.parseLong(words[1]));
                case "by" -> new RequestKind.MoveBy(Long.parseLong(words[1]));
                default -> new RequestKind.Pause(words[0].equals("pause"));
            };
            history.sent("r", id, change, 0).stored(i + 1, offset++, 100 + 10L * i, 200);
        }
        return schedule;
    }

    private void fault(long fromMs, long untilMs) {
        history.faultBegan(fromMs);
        history.faultEnded(untilMs);
    }

    private void deliver(Request request, int occurrence, long dueAtMs, long atMs) {
        history.arrived(new Arrival(request.serial, request.route, occurrence, dueAtMs, atMs, atMs));
    }

    private void assertBroken(Guarantee... guarantees) {
        assertThat(history.judge().broken()).containsExactlyInAnyOrder(guarantees);
    }
}

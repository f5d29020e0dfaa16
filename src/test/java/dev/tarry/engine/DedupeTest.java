package dev.tarry.engine;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.format.InternalCommand;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.RequestedTiming;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.assertj.core.api.SoftAssertions;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What a task does with schedules that have {@code dedupe}. */
class DedupeTest {
    private static final Route ROUTE = new Route("r");
    private static final String ID = TopologyDriverFixture.idAt(0, 0);
    private static final long MINUTE_MS = 60_000;

    private final TopologyDriverFixture engine = new TopologyDriverFixture();
    private int ids;

    @AfterEach
    void close() {
        engine.close();
    }

    @Test
    void aCopyIsDroppedWhilePendingAndForTheWindowAfterItFired() {
        send("first");
        send("while pending");
        engine.advance(1_000);
        engine.settled = true;
        engine.advance(MINUTE_MS - 1);
        send("just within");
        engine.advance(1);
        assertThat(engine.state().pending()).isZero();
        assertThat(engine.state().rememberedIds()).isEqualTo(1);
        send("just after");
        engine.advance(1_000);

        assertThat(engine.delivered("r")).containsExactly("first", "just after");
        assertThat(engine.metrics.get("tarry.schedules.duplicates").counter().count())
                .isEqualTo(2);
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aCancelledIdIsRememberedThroughARestart(boolean namesRoute) {
        send("first");
        engine.send(ID, null, namesRoute ? new String[] {"tarry-route", "r"} : new String[0]);
        engine.settled = true;
        engine.advance(200);
        engine.advance(200);
        engine.restart();
        engine.holdBackMs = 0;
        engine.pipeInternal(10, forwarded('D', ByteString.utf8(ID), "again", new CommandPosition(1, 0, engine.nowMs)));
        engine.advance(2_000);

        assertThat(engine.delivered("r")).isEmpty();
    }

    @Test
    void aPlainScheduleIsNotDroppedAndLeavesTheMemoryAlone() {
        engine.settled = true;
        send("first");
        engine.advance(1_000);
        engine.send(ID, "plain", "tarry-route", "r", "tarry-delay", "1s");
        engine.advance(1_000);
        send("copy");
        engine.advance(1_000);

        assertThat(engine.delivered("r")).containsExactly("first", "plain");
    }

    @Test
    void anIdIsRememberedFromTheEndOfThePlainScheduleThatReplacedIt() {
        engine.settled = true;
        send("first");
        engine.send(ID, "replacement", "tarry-route", "r", "tarry-delay", "1h");
        engine.advance(60 * MINUTE_MS);
        send("copy");
        engine.advance(1_000);

        assertThat(engine.delivered("r")).containsExactly("replacement");
    }

    @Test
    void aRepetitionIsRememberedFromItsEndAndADeadLetterIsToo() {
        engine.settled = true;
        engine.send(ID, "job", "tarry-route", "r", "tarry-every", "10m", "tarry-count", "2", "tarry-dedupe", "1m");
        engine.send(
                ID, "late", "tarry-route", "s", "tarry-delay", "11m", "tarry-expire-after", "1s", "tarry-dedupe", "1m");
        engine.advance(10 * MINUTE_MS);
        assertThat(engine.state().rememberedIds()).isZero();
        engine.advance(10 * MINUTE_MS);
        send("copy");
        engine.send(ID, "copy", "tarry-route", "s", "tarry-delay", "1s", "tarry-dedupe", "1m");
        engine.advance(1_000);

        assertThat(engine.delivered("r")).containsExactly("job", "job");
        assertThat(engine.delivered("s")).isEmpty();
        assertThat(engine.deadLetterCodes()).containsExactly("expired");
    }

    @Test
    void anExpiredIdIsForgottenOnceAllThatWasWrittenBeforeItsExpiryHasBeenApplied() {
        send("first");
        engine.advance(1_000);
        long firedAtMs = engine.nowMs;
        engine.advance(5 * MINUTE_MS);
        engine.send(forwarded('D', ByteString.utf8(ID), "unread copy", new CommandPosition(1, 0, firedAtMs + 5)));
        engine.advance(200);
        assertThat(engine.state().rememberedIds()).isEqualTo(1);

        engine.settled = true;
        engine.advance(2_000);
        assertThat(engine.state().rememberedIds()).isZero();
        assertThat(engine.delivered("r")).containsExactly("first");
    }

    /** A letter for each command in the order of writing: Dedupe, Plain, Keep, Cancel, or Wildcard for a cancel with no route. */
    @ParameterizedTest
    @CsvSource({
        "DD, 0", "DDD, 0", "DCD,", "DWD,", "DDC,", "DCDD,", "DDCD,", "DCDC,", "DWDD,", "CD, 1", "CDD, 1", "WDD, 1",
        "CDCD,", "DCCD,", "PCD, 2", "PWD, 2", "DPCD,", "DCP, 2", "DCK, 2", "DWK, 2", "DKCD,", "DCDK, 3", "DWDK, 3",
        "DCKD, 2", "DWKD, 2", "DDCK, 3"
    })
    void everyOrderOfArrivalEndsAsTheOrderOfWritingDoes(String history, @Nullable String delivered) {
        SoftAssertions softly = new SoftAssertions();
        for (List<CommandPosition> order : arrivals(history.length())) {
            ByteString id = ByteString.utf8("id-" + ids++);
            for (CommandPosition position : order) {
                int i = (int) position.offset();
                engine.send(forwarded(history.charAt(i), id, Integer.toString(i), position.at(engine.nowMs - 10 + i)));
            }
            engine.advance(1_000);
            softly.assertThat(engine.delivered("r"))
                    .as(history + order)
                    .isEqualTo(delivered == null ? List.of() : List.of(delivered));

            engine.send(forwarded('D', id, "last", new CommandPosition(0, history.length(), engine.nowMs)));
            engine.advance(1_000);
            softly.assertThat(engine.delivered("r"))
                    .as("after " + history + order)
                    .isEmpty();
        }
        softly.assertAll();
    }

    @Test
    void aPlainKeepAfterALateCancelIsNotLostToACopyOfAScheduleThatIsOlderThanItsDedupe() {
        SoftAssertions softly = new SoftAssertions();
        for (List<Integer> order : orders(3)) {
            ByteString id = ByteString.utf8("id-" + ids++);
            engine.send(forwarded('D', id, "old", new CommandPosition(3, 0, engine.nowMs - 2 * MINUTE_MS)));
            for (int i : order) {
                char command = "CKD".charAt(i);
                engine.send(forwarded(command, id, "" + command, new CommandPosition(i, 0, engine.nowMs - 10 + i)));
            }
            engine.advance(1_000);
            softly.assertThat(engine.delivered("r")).as("" + order).containsExactly("K");
        }
        softly.assertAll();
    }

    @ParameterizedTest
    @ValueSource(strings = {"DCK", "DCDK"})
    void aPlainKeepThatALateCancelLetsInTakesOverNoDedupe(String history) {
        SoftAssertions softly = new SoftAssertions();
        for (List<CommandPosition> order : arrivals(history.length())) {
            if (order.get(0).offset() > 0) {
                // A schedule that overtakes one with dedupe takes its duration over in any case.
                continue;
            }
            ByteString id = ByteString.utf8("id-" + ids++);
            for (CommandPosition position : order) {
                int i = (int) position.offset();
                engine.send(forwarded(history.charAt(i), id, "keep", position.at(engine.nowMs - MINUTE_MS / 2 + i)));
            }
            engine.advance(MINUTE_MS * 2 / 3);
            engine.send(forwarded('D', id, "new", new CommandPosition(0, history.length(), engine.nowMs)));
            engine.advance(1_000);
            softly.assertThat(engine.delivered("r")).as(history + order).containsExactly("keep", "new");
        }
        softly.assertAll();
    }

    @Test
    void aCopyThatArrivesAfterALaterOneHasFiredIsDropped() {
        engine.send(forwarded('D', ByteString.utf8(ID), "later", new CommandPosition(1, 0, engine.nowMs)));
        engine.advance(1_000);
        engine.send(forwarded('D', ByteString.utf8(ID), "earlier", new CommandPosition(2, 0, engine.nowMs - 2_000)));
        engine.advance(1_000);

        assertThat(engine.delivered("r")).containsExactly("later");
    }

    @ParameterizedTest
    @CsvSource({
        "id, 1m, replace, malformed",
        "id, 1m, add, malformed",
        "id, 1m, update, malformed",
        ", 1m, keep, malformed",
        "id, 0s, keep, bad-time",
        "id, 36500d, keep, too-far"
    })
    void whatCannotBeDeduplicatedIsRefused(@Nullable String id, String dedupe, String ifExists, String code) {
        engine.send(
                id, "v", "tarry-route", "r", "tarry-delay", "1s", "tarry-dedupe", dedupe, "tarry-if-exists", ifExists);

        assertThat(engine.deadLetterCodes()).containsExactly(code);
    }

    @Test
    void itIsRefusedWhileAnEngineOfAnEarlierReleaseRuns() {
        engine.hasOldEngine = true;
        send("first");
        engine.send(ID, "plain", "tarry-route", "r", "tarry-delay", "1s");
        engine.advance(1_000);

        assertThat(engine.deadLetterCodes()).containsExactly("forbidden");
        assertThat(engine.delivered("r")).containsExactly("plain");
    }

    private void send(String payload) {
        engine.send(ID, payload, "tarry-route", "r", "tarry-delay", "1s", "tarry-dedupe", "1m");
    }

    /** Every order of arrival, from every choice of partitions that allows it. An offset is the place in the order of writing. */
    private static List<List<CommandPosition>> arrivals(int size) {
        return orders(size).stream()
                .flatMap(order -> withPartitions(order).stream())
                .toList();
    }

    private static List<List<CommandPosition>> withPartitions(List<Integer> order) {
        if (order.isEmpty()) {
            return List.of(List.of());
        }
        int offset = order.get(order.size() - 1);
        List<List<CommandPosition>> all = new ArrayList<>();
        for (List<CommandPosition> before : withPartitions(order.subList(0, order.size() - 1))) {
            long used =
                    before.stream().map(CommandPosition::partition).distinct().count();
            for (int partition = 0; partition <= used; partition++) {
                CommandPosition next = new CommandPosition(partition, offset, 0);
                if (before.stream().noneMatch(each -> each.partition() == next.partition() && each.offset() > offset)) {
                    all.add(Stream.concat(before.stream(), Stream.of(next)).toList());
                }
            }
        }
        return all;
    }

    private static List<List<Integer>> orders(int size) {
        if (size == 0) {
            return List.of(List.of());
        }
        List<List<Integer>> orders = new ArrayList<>();
        for (List<Integer> shorter : orders(size - 1)) {
            for (int place = 0; place < size; place++) {
                List<Integer> order = new ArrayList<>(shorter);
                order.add(place, size - 1);
                orders.add(order);
            }
        }
        return orders;
    }

    private InternalCommand forwarded(char command, ByteString id, String payload, CommandPosition position) {
        if (command == 'C' || command == 'W') {
            return new InternalCommand.ForwardedCancel(position, new Command.Cancel(command == 'C' ? ROUTE : null, id));
        }
        IfExists ifExists = command == 'P' ? IfExists.REPLACE : IfExists.KEEP;
        Command.Submit submit = new Command.Submit(
                ROUTE,
                id,
                Message.of(ByteString.utf8(payload)),
                RequestedTiming.at(engine.nowMs + 1_000),
                ifExists,
                command == 'D' ? MINUTE_MS : 0);
        return new InternalCommand.ForwardedSchedule(
                position, Schedule.plan(submit, engine.nowMs, Limits.WIDEST), ifExists);
    }
}

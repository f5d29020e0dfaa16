package dev.tarry.engine;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.format.InternalCommand;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.RequestedTiming;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.assertj.core.api.SoftAssertions;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Commands for one id get home in any order, and the outcome is that of the order they were written in. A history is
 * spelt with a letter for each command: Replace, Keep, Add, Cancel, or Wildcard for a cancel without a route.
 */
class CommandOrderTest {
    private static final Route ROUTE = new Route("r");

    private final TopologyDriverFixture engine = new TopologyDriverFixture();
    private int ids;

    @AfterEach
    void close() {
        engine.close();
    }

    @Test
    void anyTwoCommandsComeOutTheSameInEitherOrder() {
        for (char first : "RKACW".toCharArray()) {
            for (char second : "RKACW".toCharArray()) {
                String history = "" + first + second;
                assertThat(outcome(history, List.of(0, 1))).as(history).isEqualTo(inWrittenOrder(history));
                assertThat(outcome(history, List.of(1, 0))).as(history).isEqualTo(inWrittenOrder(history));
            }
        }
    }

    @ParameterizedTest
    @CsvSource({"-500, 1", "500, 0"})
    void aLateCancelWithoutARouteEndsAConnectionsScheduleOnlyIfItWasWrittenAfterIt(long cancelAfterMs, long pending) {
        ByteString id = ByteString.utf8(TopologyDriverFixture.idAt(0, 0));
        RequestedTiming inAnHour = RequestedTiming.at(engine.nowMs + 3_600_000);
        Message message = Message.of(ByteString.utf8("payload"));
        engine.send(new InternalCommand.ConnectionCommand(
                new Command.Submit(new Route("conn-" + "0".repeat(32)), id, message, inAnHour, IfExists.REPLACE)));
        engine.send(new InternalCommand.ForwardedCancel(
                new CommandPosition(1, 0, engine.nowMs + cancelAfterMs), new Command.Cancel(null, id)));
        engine.advance(200);
        assertThat(engine.state().pending()).isEqualTo(pending);
    }

    @ParameterizedTest
    @CsvSource({"RCK", "RWK", "RCA", "KCK"})
    void aScheduleWrittenAfterACancelSurvivesInEveryOrderOfArrival(String history) {
        for (String order : List.of("012", "021", "102", "120", "201", "210")) {
            assertThat(outcome(
                            history,
                            order.chars().mapToObj(digit -> digit - '0').toList()))
                    .as(order)
                    .containsExactly("2");
        }
    }

    @ParameterizedTest
    @MethodSource("dev.tarry.fixtures.Seeds#some")
    void theLastOfManyReplacementsAndCancelsWins(long seed) {
        Random random = new Random(seed);
        for (int round = 0; round < 100; round++) {
            String history = random.ints(2 + random.nextInt(6), 0, 4)
                    .mapToObj(choice -> "RRCW".substring(choice, choice + 1))
                    .collect(Collectors.joining());
            List<Integer> order =
                    new ArrayList<>(IntStream.range(0, history.length()).boxed().toList());
            Collections.shuffle(order, random);
            assertThat(outcome(history, order)).as(history + order).isEqualTo(inWrittenOrder(history));
        }
    }

    @Test
    void aCancelWinsATieAcrossPartitionsButNotWithinOne() {
        CommandPosition cancel = new CommandPosition(1, 5, engine.nowMs);
        for (String id : List.of("elsewhere", "after")) {
            engine.send(forwarded('C', ByteString.utf8(id), id, cancel));
        }
        engine.send(forwarded('R', ByteString.utf8("elsewhere"), "elsewhere", new CommandPosition(2, 9, engine.nowMs)));
        engine.send(forwarded('R', ByteString.utf8("after"), "after", new CommandPosition(1, 6, engine.nowMs)));
        engine.advance(1_000);
        assertThat(engine.delivered("r")).containsExactly("after");
    }

    /** All in one millisecond, in order of arrival, each with the partition that took it. */
    @ParameterizedTest
    @CsvSource({"C1 C2 R2,", "C1 C2 R1,", "W1 W2 R2,", "R1 C1 C2,", "C1 R1 R2, 1", "R2 C1 R1, 2"})
    void aTieGoesToTheCancelWithAThirdCommandInThatMillisecond(String commands, String survivor) {
        String[] arrivals = commands.split(" ");
        for (int i = 0; i < arrivals.length; i++) {
            CommandPosition position = new CommandPosition(arrivals[i].charAt(1) - '0', i, engine.nowMs);
            engine.send(forwarded(arrivals[i].charAt(0), ByteString.utf8("id"), Integer.toString(i), position));
        }
        engine.advance(1_000);
        assertThat(engine.delivered("r")).isEqualTo(survivor == null ? List.of() : List.of(survivor));
    }

    @Test
    void aScheduleThatArrivesAfterItsReplacementHasFiredStaysReplaced() {
        ByteString id = ByteString.utf8("id");
        engine.send(forwarded('R', id, "later", new CommandPosition(1, 0, 2)));
        engine.advance(1_000);
        engine.send(forwarded('R', id, "earlier", new CommandPosition(2, 0, 1)));
        engine.advance(1_000);
        assertThat(engine.delivered("r")).containsExactly("later");
    }

    /** Every three commands, on any of three partitions, with each schedule firing as it arrives or only at the end. */
    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void ofThreeCommandsInOneMillisecondAScheduleThatNothingOverrulesIsDelivered(boolean firingAtOnce) {
        SoftAssertions softly = new SoftAssertions();
        for (int kinds = 0; kinds < 27; kinds++) {
            for (int places = 0; places < 27; places++) {
                String history = IntStream.of(digits(kinds))
                        .mapToObj(kind -> "RCW".substring(kind, kind + 1))
                        .collect(Collectors.joining());
                int[] partitions = digits(places);
                ByteString id = ByteString.utf8("id-" + ids++);
                for (int i = 0; i < 3; i++) {
                    engine.send(forwarded(
                            history.charAt(i), id, Integer.toString(i), new CommandPosition(partitions[i], i, 1)));
                    engine.advance(firingAtOnce || i == 2 ? 1_000 : 0);
                }
                List<String> delivered = engine.delivered("r");
                List<String> standing = notOverruled(history, partitions);
                String which = history + Arrays.toString(partitions);
                if (!standing.isEmpty()) {
                    softly.assertThat(delivered).as(which).containsAnyElementsOf(standing);
                }
                if (!firingAtOnce) {
                    softly.assertThat(delivered).as(which).isSubsetOf(standing);
                }
            }
        }
        softly.assertAll();
    }

    /** Whatever the true order of a crowded millisecond was, it ended with the last command of some partition. */
    @ParameterizedTest
    @MethodSource("dev.tarry.fixtures.Seeds#some")
    void ifEveryPartitionEndsAMillisecondWithAScheduleOneOfThoseIsDelivered(long seed) {
        Random random = new Random(seed);
        SoftAssertions softly = new SoftAssertions();
        for (int round = 0; round < 1_000; round++) {
            int[] partitions =
                    random.ints(4 + random.nextInt(5), 0, 2 + random.nextInt(2)).toArray();
            ByteString id = ByteString.utf8("id-" + ids++);
            StringBuilder history = new StringBuilder();
            List<String> finals = new ArrayList<>();
            boolean firing = random.nextBoolean();
            for (int i = 0; i < partitions.length; i++) {
                int partition = partitions[i];
                boolean last = Arrays.stream(partitions).skip(i + 1).noneMatch(other -> other == partition);
                char command = last ? 'R' : "RCCWW".charAt(random.nextInt(5));
                if (last) {
                    finals.add(Integer.toString(i));
                }
                engine.send(forwarded(command, id, Integer.toString(i), new CommandPosition(partition, i, 1)));
                history.append(command).append(partition);
                if (firing && random.nextBoolean()) {
                    engine.advance(1_000);
                    history.append('!');
                }
            }
            engine.advance(1_000);
            softly.assertThat(engine.delivered("r")).as(history.toString()).containsAnyElementsOf(finals);
        }
        softly.assertAll();
    }

    private static int[] digits(int ternary) {
        return new int[] {ternary % 3, ternary / 3 % 3, ternary / 9};
    }

    /** In one millisecond, a schedule loses to what follows it in its partition and to a cancel in any other. */
    private static List<String> notOverruled(String history, int[] partitions) {
        return IntStream.range(0, 3)
                .filter(i -> history.charAt(i) == 'R')
                .filter(i -> IntStream.range(0, 3)
                        .noneMatch(j -> partitions[j] == partitions[i] ? j > i : history.charAt(j) != 'R'))
                .mapToObj(Integer::toString)
                .toList();
    }

    /** The places in the history of the commands that are delivered. */
    private List<String> outcome(String history, List<Integer> order) {
        ByteString id = ByteString.utf8("id-" + ids++);
        for (int i : order) {
            engine.send(forwarded(history.charAt(i), id, Integer.toString(i), new CommandPosition(i, 0, i)));
        }
        engine.advance(1_000);
        return engine.delivered("r").stream().sorted().toList();
    }

    private static List<String> inWrittenOrder(String history) {
        List<String> added = new ArrayList<>();
        String pending = null;
        for (int i = 0; i < history.length(); i++) {
            char command = history.charAt(i);
            if (command == 'C' || command == 'W') {
                pending = null;
            } else if (pending == null || command == 'R') {
                pending = Integer.toString(i);
            } else if (command == 'A') {
                added.add(Integer.toString(i));
            }
        }
        if (pending != null) {
            added.add(pending);
        }
        return added.stream().sorted().toList();
    }

    private InternalCommand forwarded(char command, ByteString id, String payload, CommandPosition position) {
        if (command == 'C' || command == 'W') {
            return new InternalCommand.ForwardedCancel(position, new Command.Cancel(command == 'C' ? ROUTE : null, id));
        }
        Schedule schedule = new Schedule(
                ROUTE,
                id,
                Message.of(ByteString.utf8(payload)),
                engine.nowMs + 1_000,
                0,
                null,
                null,
                0,
                null,
                false,
                0);
        return new InternalCommand.ForwardedSchedule(position, schedule, IfExists.values()["RKA".indexOf(command)]);
    }
}

package dev.tarry.engine;

import static java.util.stream.Collectors.groupingBy;
import static java.util.stream.Collectors.mapping;
import static java.util.stream.Collectors.toSet;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.engine.WrittenCommand.Kind;
import dev.tarry.engine.WrittenOrderModel.Pending;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Schedule;
import dev.tarry.store.CommittedState;
import dev.tarry.store.entry.QueuePosition;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Every short history of commands for one id, each command on a partition of its own, in every order of arrival. What is
 * pending afterwards must be what {@link WrittenOrderModel} has. A history is spelt with a letter for each command:
 *
 * <ul>
 *   <li>a one-off: Replace, Keep, Update, Add
 *   <li>a repetition: E replaces, and V updates
 *   <li>Cancel, or Wildcard for a cancel without a route
 *   <li>a change: Move to a time, Delay, By, Pause, or G to resume
 * </ul>
 */
class ChangeOrderTest {
    private static final int PARTITIONS = 4;
    private static final long HOUR_MS = 3_600_000;
    private static final int MAX_REPORTED = 12;

    /** Where a keep or an add is one of three commands, the manual promises only that one of the later schedules stays. */
    private static final Pattern BEYOND_THE_GUARANTEE = Pattern.compile("[CW][REKUV]K|[EV]VK|[CW]A|A[RE]");

    private final LaggingInput input = new LaggingInput(PARTITIONS);
    private final TopologyDriverFixture engine = input.engine;
    private final List<String> wrong = new ArrayList<>();
    private int rounds;

    /** @param others what is pending under generated ids */
    private record Outcome(Set<Pending> underItsId, Set<Pending> others) {}

    @AfterEach
    void close() {
        input.close();
    }

    @ParameterizedTest
    @CsvSource({"'', false", "R, false", "RP, false", "EM, false", "EP, true", "R, true"})
    void anyTwoCommandsCountInTheOrderOfWriting(String before, boolean restarting) {
        for (String arrival : List.of("01", "10", "10", "10")) {
            play(before, histories("REKUVACWMDBPG", 2), arrival, 1, restarting);
        }
        assertNothingWrong();
    }

    @ParameterizedTest
    @CsvSource({"'', false", "EP, false", "R, true"})
    void anyThreeCommandsCountInTheOrderOfWriting(String before, boolean restarting) {
        for (String arrival : List.of("021", "102", "120", "201", "210")) {
            play(before, histories("REKUVCWMBPG", 3), arrival, 1, restarting);
        }
        assertNothingWrong();
    }

    @Test
    void twoCommandsInOneMillisecondCountInOneOrderOrTheOther() {
        for (String before : List.of("", "R", "EP")) {
            for (String arrival : List.of("01", "10")) {
                play(before, histories("REKUVCWMBPG", 2), arrival, 0, false);
            }
        }
        assertNothingWrong();
    }

    @Test
    void anAddIsNotDeliveredWithThePayloadOfAnUpdateThatOvertookIt() {
        String id = input.newId();
        for (int serial = 0; serial < 3; serial++) {
            write(command("RAU".charAt(serial), serial, id, serial + 1));
            input.advance(1);
        }
        List.of(3, 2, 1).forEach(input::catchUp);
        input.advance(10 * HOUR_MS);

        assertThat(engine.delivered("r")).containsOnlyOnce("2");
    }

    /** The resumption makes it due at once, by a time that is older than every command which the lag hides. */
    @ParameterizedTest
    @CsvSource({"C", "W", "R", "M", "B"})
    void resumingAnOverdueScheduleDoesNotFireItPastAnEarlierCommand(char earlier) {
        String id = input.newId();
        write(new WrittenCommand(0, Kind.REPLACE, "r", id, 0, engine.nowMs, 5_000, 0));
        write(command('P', 1, id, 0));
        input.catchUp();
        settle();
        input.advance(10_000);

        write(command(earlier, 2, id, 1));
        input.advance(5_000);
        write(command('G', 3, id, 0));
        input.catchUp(0);
        input.advance(100);
        input.catchUp();
        input.advance(100);

        assertThat(engine.delivered("r")).isEmpty();
    }

    /**
     * Plays all the histories at once, each under an id of its own. The home partition's turn moves on with each call.
     *
     * @param before commands that have settled before each history starts
     * @param arrival the places in a history, in the order in which they reach the task
     * @param gapMs between two commands of a history
     */
    private void play(String before, List<String> histories, String arrival, long gapMs, boolean restarting) {
        int firstPartition = rounds++;
        List<String> ids = histories.stream().map(history -> input.newId()).toList();
        List<List<WrittenCommand>> written =
                ids.stream().<List<WrittenCommand>>map(id -> new ArrayList<>()).toList();
        for (int place = -before.length(); place < arrival.length(); place++) {
            int serial = before.length() + place;
            for (int i = 0; i < ids.size(); i++) {
                char letter = (before + histories.get(i)).charAt(serial);
                int partition = Math.floorMod(firstPartition + place, PARTITIONS);
                written.get(i).add(write(command(letter, serial, ids.get(i), partition)));
            }
            if (place < 0) {
                input.catchUp();
                settle();
            }
            input.advance(place < 0 ? 1 : gapMs);
        }
        for (char place : arrival.toCharArray()) {
            input.catchUp((firstPartition + place - '0') % PARTITIONS);
            input.noteProgress();
            input.advance(100);
            if (restarting) {
                input.restart(false);
            }
        }
        settle();

        Map<String, Set<Schedule>> stored = storedByKey();
        for (int i = 0; i < ids.size(); i++) {
            Outcome outcome = outcome(ids.get(i), stored.getOrDefault(ids.get(i), Set.of()));
            Outcome expected = inWrittenOrder(written.get(i));
            boolean tied = gapMs == 0 && outcome.equals(withLastTwoSwapped(written.get(i)));
            boolean excused = before.length() + arrival.length() > 2
                    && BEYOND_THE_GUARANTEE.matcher(histories.get(i)).matches()
                    && hasPayloadAfter(outcome, before.length());
            if (!outcome.equals(expected) && !tied && !excused) {
                wrong.add(before + " then " + histories.get(i) + ", arriving as " + arrival + ", left " + outcome
                        + " and not " + expected);
            }
            write(command('C', 0, ids.get(i), 0));
        }
        input.catchUp();
    }

    private void settle() {
        input.noteProgress();
        input.noteProgress();
        input.advance(100);
    }

    private void assertNothingWrong() {
        assertThat(wrong)
                .withFailMessage(() -> wrong.size() + " histories came out wrong:\n"
                        + String.join("\n", wrong.subList(0, Math.min(MAX_REPORTED, wrong.size()))))
                .isEmpty();
    }

    private WrittenCommand write(WrittenCommand command) {
        input.append(command.partition(), command.toRecord());
        return command;
    }

    /** Each place in a history asks for another time, and no two sums of them are equal. */
    private WrittenCommand command(char letter, int serial, String id, int partition) {
        Kind kind = switch (letter) {
            case 'E' -> Kind.REPLACE;
            case 'V' -> Kind.UPDATE;
            default -> Kind.values()["RKUACWMDBPG".indexOf(letter)];
        };
        long everyMs = letter == 'E' || letter == 'V' ? 5 * HOUR_MS : 0;
        return new WrittenCommand(serial, kind, "r", id, partition, engine.nowMs, HOUR_MS << serial, everyMs);
    }

    private Map<String, Set<Schedule>> storedByKey() {
        return engine.state().page(null, QueuePosition.START, Long.MAX_VALUE, Integer.MAX_VALUE).stream()
                .map(CommittedState.Found::schedule)
                .collect(groupingBy(
                        schedule -> Objects.requireNonNullElse(
                                        schedule.message().key(), schedule.id())
                                .toString(),
                        toSet()));
    }

    private static Outcome outcome(String id, Set<Schedule> stored) {
        Map<Boolean, Set<Pending>> byId = stored.stream()
                .collect(groupingBy(
                        schedule -> schedule.id().equals(ByteString.utf8(id)), mapping(Pending::of, toSet())));
        return new Outcome(byId.getOrDefault(true, Set.of()), byId.getOrDefault(false, Set.of()));
    }

    private static Outcome inWrittenOrder(List<WrittenCommand> commands) {
        WrittenOrderModel model = new WrittenOrderModel();
        commands.forEach(model::apply);
        return new Outcome(new HashSet<>(model.pending.values()), new HashSet<>(model.added.values()));
    }

    private static boolean hasPayloadAfter(Outcome outcome, int serial) {
        return Stream.concat(outcome.underItsId().stream(), outcome.others().stream())
                .anyMatch(pending -> pending.payload() > serial);
    }

    private static Outcome withLastTwoSwapped(List<WrittenCommand> commands) {
        List<WrittenCommand> swapped = new ArrayList<>(commands);
        swapped.add(swapped.remove(swapped.size() - 2));
        return inWrittenOrder(swapped);
    }

    private static List<String> histories(String letters, int length) {
        return length == 0
                ? List.of("")
                : histories(letters, length - 1).stream()
                        .flatMap(start -> Stream.of(letters.split("")).map(letter -> start + letter))
                        .toList();
    }
}

package dev.tarry.engine;

import static dev.tarry.engine.LaggingInput.WINDOW_MS;
import static dev.tarry.engine.TopologyDriverFixture.NAMES;
import static dev.tarry.engine.TopologyDriverFixture.START_MS;
import static dev.tarry.engine.TopologyDriverFixture.header;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.engine.WrittenCommand.Kind;
import dev.tarry.engine.WrittenOrderModel.Pending;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Random;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.apache.kafka.streams.test.TestRecord;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Senders on four partitions schedule, change and cancel the same ids while the real task fires them. Each partition lags
 * or stalls at random, so do the internal topic and the scan, and the task restarts.
 */
class ChangeModelTest {
    private static final int PARTITIONS = 4;
    private static final int STEPS = 1_200;
    private static final int IDS_IN_USE = 40;
    private static final List<String> ROUTES = List.of("a", "b");
    private static final List<Kind> CHANGES = List.of(Kind.FIRE_AT, Kind.DELAY, Kind.BY, Kind.PAUSE, Kind.RESUME);
    private static final List<Kind> OTHERS = List.of(
            Kind.REPLACE,
            Kind.REPLACE,
            Kind.KEEP,
            Kind.UPDATE,
            Kind.UPDATE,
            Kind.ADD,
            Kind.CANCEL,
            Kind.CANCEL_ON_EVERY_ROUTE);

    private final LaggingInput input = new LaggingInput(PARTITIONS);
    private final TopologyDriverFixture engine = input.engine;
    private final Map<String, Story> stories = new LinkedHashMap<>();
    private final List<Story> inUse = new ArrayList<>();
    private final List<WrittenCommand> written = new ArrayList<>();
    private int deliveries;

    private record Delivered(String route, boolean underItsId, int payload, long dueAtMs, long occurrence, long atMs) {
        @Override
        public String toString() {
            return "at " + (atMs - START_MS) + " came " + route + " #" + payload + " due " + (dueAtMs - START_MS)
                    + (occurrence > 0 ? " as occurrence " + occurrence : "") + (underItsId ? "" : " with a new id");
        }
    }

    /** All that happened to one id, and the first thing that was wrong with it. */
    private static final class Story {
        final String id;

        /** The partition of its schedules and cancels where their order matters, or negative for any. */
        final int sender;

        final WrittenOrderModel model = new WrittenOrderModel();
        final List<Object> events = new ArrayList<>();
        long quietUntilMs;

        /** From when one of its repetitions may be near its last occurrence. */
        long nearAnEndMs = Long.MAX_VALUE;

        boolean wrong;

        Story(String id, int sender) {
            this.id = id;
            this.sender = sender;
        }

        void check(boolean right, String otherwise) {
            if (!right && !wrong) {
                wrong = true;
                events.add("WRONG: " + otherwise);
            }
        }

        void note(Object event) {
            if (!wrong) {
                events.add(event);
            }
        }

        <T> Stream<T> all(Class<T> type) {
            return events.stream().filter(type::isInstance).map(type::cast);
        }

        @Override
        public String toString() {
            return String.join("\n", events.stream().map(Object::toString).toList());
        }
    }

    @AfterEach
    void close() {
        input.close();
    }

    /** No command is written within the window of a due time, so the model says exactly what is delivered. */
    @ParameterizedTest
    @MethodSource("dev.tarry.fixtures.Seeds#some")
    void whatFiresIsWhatApplyingTheCommandsInTheOrderOfWritingGives(long seed) {
        Random random = new Random(seed);
        Consumer<Delivered> judge = this::compareWithTheModel;
        run(random, judge, story -> writeInPromisedOrder(story, random));
        drain(judge);

        for (Story story : stories.values()) {
            story.check(story.model.added.isEmpty(), "never came: " + story.model.added.values());
            for (String route : ROUTES) {
                Schedule found = engine.state().find(new Route(route), ByteString.utf8(story.id));
                Pending stored = found == null ? null : Pending.of(found);
                Pending expected = story.model.pending.get(route);
                story.check(Objects.equals(stored, expected), route + " ends as " + stored + ", not " + expected);
                story.check(expected == null || expected.paused(), "never came: " + expected);
            }
        }
        assertNothingWrong();
    }

    /** A command inside the window may count or not. Whichever it does, nothing comes early or twice, or is lost. */
    @ParameterizedTest
    @MethodSource("dev.tarry.fixtures.Seeds#some")
    void commandsThatRaceWithFiringNeitherRepeatNorLoseADelivery(long seed) {
        Random random = new Random(seed);
        Consumer<Delivered> record = delivered -> storyOf(delivered).note(delivered);
        run(random, record, story -> {
            // Two partitions that take commands in one millisecond leave open which was the last.
            int partition = story.all(WrittenCommand.class)
                    .filter(earlier -> earlier.atMs() == engine.nowMs)
                    .map(WrittenCommand::partition)
                    .findAny()
                    .orElse(random.nextInt(PARTITIONS));
            write(story, randomKind(story, random), partition, random, 0);
        });
        input.catchUp();
        for (Story story : stories.values()) {
            ROUTES.forEach(route -> write(story, Kind.RESUME, route, random.nextInt(PARTITIONS), 0, 0));
        }
        drain(record);

        for (Story story : stories.values()) {
            Map<Integer, Long> latest = new HashMap<>();
            for (Delivered delivered : story.all(Delivered.class).toList()) {
                Long previous = latest.put(delivered.payload(), delivered.occurrence());
                story.check(previous == null || previous < delivered.occurrence(), "a second time: " + delivered);
                story.check(delivered.atMs() >= delivered.dueAtMs(), "early: " + delivered);
            }
            for (String route : ROUTES) {
                story.all(WrittenCommand.class)
                        .filter(command -> !CHANGES.contains(command.kind()))
                        .filter(command ->
                                command.route().equals(route) || command.kind() == Kind.CANCEL_ON_EVERY_ROUTE)
                        .reduce((earlier, later) -> later)
                        .filter(last ->
                                last.everyMs() == 0 && (last.kind() == Kind.REPLACE || last.kind() == Kind.UPDATE))
                        .ifPresent(last -> story.check(latest.containsKey(last.serial()), "never came: " + last));
            }
        }
        assertThat(engine.state().pending()).isZero();
        assertNothingWrong();
    }

    private void run(Random random, Consumer<Delivered> onDelivery, Consumer<Story> sender) {
        boolean[] stalled = new boolean[PARTITIONS + 2];
        for (int step = 0; step < STEPS; step++) {
            if (random.nextInt(100) < 10) {
                stalled[random.nextInt(stalled.length)] = random.nextInt(5) == 0;
            }
            // Ids move on, so that many schedules get to fire while others are changed several times.
            if (step % 4 == 0) {
                Story story = new Story(input.newId(), random.nextInt(-PARTITIONS, PARTITIONS));
                stories.put(story.id, story);
                inUse.add(story);
            }
            if (inUse.size() > IDS_IN_USE) {
                inUse.remove(random.nextInt(IDS_IN_USE));
            }
            for (int i = 0; i < 3; i++) {
                sender.accept(inUse.get(random.nextInt(inUse.size())));
            }
            for (int log = 0; log <= input.internal; log++) {
                if (!stalled[log] && random.nextInt(3) == 0) {
                    input.apply(log, random.nextInt(log == input.internal ? 60 : 20));
                }
            }
            if (!stalled[PARTITIONS + 1] && random.nextInt(4) == 0) {
                input.scan();
            }
            if (random.nextInt(4) == 0) {
                input.noteProgress();
            }
            advance(1 + random.nextInt(100), onDelivery);
            if (step % 300 == 299) {
                input.restart(random.nextBoolean());
                inUse.forEach(story -> story.note("restart"));
            }
        }
    }

    private void drain(Consumer<Delivered> onDelivery) {
        input.catchUp();
        for (int i = 0; i < 20; i++) {
            input.noteProgress();
            advance(10_000, onDelivery);
        }
        assertThat(engine.deadLetterCodes()).isEmpty();
    }

    /** A resumption can make a paused schedule due at once, so commands for one whose time has come keep a window apart. */
    private boolean isOutsideEveryWindow(Story story) {
        List<Pending> due = story.model.pending.values().stream()
                .filter(pending -> pending.dueAtMs() <= engine.nowMs + WINDOW_MS)
                .toList();
        if (engine.nowMs < story.quietUntilMs || !due.stream().allMatch(Pending::paused)) {
            return false;
        }
        story.quietUntilMs = due.isEmpty() ? 0 : engine.nowMs + WINDOW_MS + 1;
        return true;
    }

    /**
     * The order of a keep or an add among other schedules and cancels is promised only within a partition. So an id either
     * gets neither, or gets all its schedules and cancels from one sender. Its changes come from any.
     */
    private void writeInPromisedOrder(Story story, Random random) {
        Kind kind = randomKind(story, random);
        boolean fromOneSender = story.sender >= 0 && !CHANGES.contains(kind);
        int partition = fromOneSender ? story.sender : random.nextInt(PARTITIONS);
        boolean ties = story.all(WrittenCommand.class)
                .anyMatch(earlier -> earlier.atMs() == engine.nowMs && earlier.partition() != partition);
        boolean needsOneSender = kind == Kind.KEEP || kind == Kind.ADD;
        if (!ties && (fromOneSender || !needsOneSender) && !mayEndOutOfOrder(story) && isOutsideEveryWindow(story)) {
            WrittenCommand command = write(story, kind, partition, random, WINDOW_MS + 1);
            story.model.apply(command);
            noteEnd(story, command.atMs() + command.ms(), command.everyMs(), 1);
        }
    }

    /** Nor is the order promised among commands that overtake each other while a paused repetition runs out. */
    private boolean mayEndOutOfOrder(Story story) {
        for (Pending pending : story.model.pending.values()) {
            noteEnd(story, Math.min(pending.regularMs(), pending.dueAtMs()), pending.everyMs(), pending.occurrence());
        }
        return engine.nowMs >= story.nearAnEndMs && input.hasUnapplied(story.id);
    }

    private static void noteEnd(Story story, long dueAtMs, long everyMs, long occurrence) {
        if (everyMs > 0) {
            story.nearAnEndMs =
                    Math.min(story.nearAnEndMs, dueAtMs + (WrittenCommand.COUNT - 2 - occurrence) * everyMs);
        }
    }

    private static Kind randomKind(Story story, Random random) {
        List<Kind> kinds = story.events.isEmpty() || random.nextInt(3) == 0 ? OTHERS : CHANGES;
        return kinds.get(random.nextInt(kinds.size()));
    }

    private WrittenCommand write(Story story, Kind kind, int partition, Random random, long leastMs) {
        long ms = kind == Kind.BY ? random.nextInt(3_000) : leastMs + random.nextInt(4_000);
        long everyMs = kind.isSchedule() && random.nextBoolean() ? random.nextInt(4) == 0 ? 3_000 : 2_000 : 0;
        return write(story, kind, ROUTES.get(random.nextInt(5) == 0 ? 1 : 0), partition, ms, everyMs);
    }

    private WrittenCommand write(Story story, Kind kind, String route, int partition, long ms, long everyMs) {
        WrittenCommand command =
                new WrittenCommand(written.size(), kind, route, story.id, partition, engine.nowMs, ms, everyMs);
        written.add(command);
        story.note(command);
        input.append(partition, command.toRecord());
        return command;
    }

    private void advance(long ms, Consumer<Delivered> onDelivery) {
        input.advance(ms);
        for (String route : ROUTES) {
            for (TestRecord<byte[], byte[]> record : engine.read(NAMES.topicOf(new Route(route)))) {
                deliveries++;
                boolean repeats = record.headers().lastHeader("tarry-occurrence") != null;
                onDelivery.accept(new Delivered(
                        route,
                        stories.containsKey(header(record, "tarry-id")),
                        Integer.parseInt(Objects.requireNonNull(TestKafka.text(record.value()))),
                        Long.parseLong(header(record, "tarry-due-at")),
                        repeats ? Long.parseLong(header(record, "tarry-occurrence")) : 0,
                        engine.nowMs));
            }
        }
    }

    private void compareWithTheModel(Delivered delivered) {
        Story story = storyOf(delivered);
        WrittenOrderModel model = story.model;
        Pending expected =
                delivered.underItsId() ? model.pending.get(delivered.route()) : model.added.get(delivered.payload());
        story.note(delivered);
        story.check(
                expected != null
                        && !expected.paused()
                        && expected.payload() == delivered.payload()
                        && expected.occurrence() == delivered.occurrence()
                        && expected.dueAtMs() == delivered.dueAtMs()
                        && expected.dueAtMs() <= delivered.atMs(),
                "the model has " + expected);
        if (delivered.underItsId()) {
            model.pending.computeIfPresent(delivered.route(), (route, fired) -> fired.next());
        } else {
            model.added.computeIfPresent(delivered.payload(), (payload, fired) -> fired.next());
        }
    }

    private Story storyOf(Delivered delivered) {
        return Objects.requireNonNull(
                stories.get(written.get(delivered.payload()).id()));
    }

    private void assertNothingWrong() {
        List<Story> wrong = stories.values().stream()
                .filter(story -> story.wrong)
                .sorted(Comparator.comparingInt(story -> story.events.size()))
                .toList();
        assertThat(wrong)
                .withFailMessage(() ->
                        wrong.size() + " of " + stories.size() + " ids went wrong. The shortest:\n" + wrong.get(0))
                .isEmpty();
        assertThat(deliveries).isGreaterThan(stories.size() / 2);
    }
}

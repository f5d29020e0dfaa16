package dev.tarry.engine;

import static dev.tarry.engine.LaggingInput.WINDOW_MS;
import static dev.tarry.engine.TopologyDriverFixture.NAMES;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.TestKafka;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Compares the real task for partition 0, its store and the index of unapplied commands with a simple model: the last
 * command for a route and id wins. Each of the three logs lags or stalls at random,
 * so does the scan, and the engine restarts.
 */
class LookAheadModelTest {
    private static final int OTHER_INPUT = 1;

    private final LaggingInput input = new LaggingInput(2);
    private final TopologyDriverFixture engine = input.engine;
    private final boolean[] stalled = new boolean[4];
    private final List<Written> written = new ArrayList<>();
    private final List<Delivered> delivered = new ArrayList<>();
    private int firedPastUnappliedInput;

    /** @param route null for a cancel of every route; {@code dueAtMs} is -1 for a cancel */
    private record Written(int serial, String route, String id, long atMs, long dueAtMs) {}

    private record Delivered(Written schedule, long atMs) {}

    @AfterEach
    void close() {
        input.close();
    }

    @ParameterizedTest
    @MethodSource("dev.tarry.fixtures.Seeds#some")
    void firingPastUnappliedInputGivesWhatApplyingItFirstWould(long seed) {
        Random random = new Random(seed);
        for (int step = 0; step < 2_500; step++) {
            if (random.nextInt(100) < 3) {
                stalled[random.nextInt(stalled.length)] = random.nextInt(3) == 0;
            }
            // The middle of every run has one long stall with a working scan, so that no seed tests nothing.
            boolean longStall = step >= 1_000 && step < 1_400;
            if (random.nextInt(100) < 40) {
                write(random);
            }
            for (int log = 0; log < 3; log++) {
                if (longStall ? log != OTHER_INPUT : !stalled[log]) {
                    input.apply(log, random.nextInt(4));
                }
            }
            if ((longStall || !stalled[3]) && random.nextInt(4) == 0) {
                input.scan();
            }
            if (random.nextInt(30) == 0) {
                input.noteProgress();
            }
            if (step % 500 == 499) {
                input.restart(random.nextBoolean());
            }
            advance(1 + random.nextInt(60));
        }
        input.catchUp();
        for (int i = 0; i < 10; i++) {
            advance(10_000);
        }
        assertMatchesTheModel();
        assertThat(firedPastUnappliedInput).isPositive();
    }

    private void write(Random random) {
        // Ids move on, so that many schedules get to fire while others are changed several times.
        String id = TopologyDriverFixture.idAt(0, written.size() / 4 + random.nextInt(40));
        String route = random.nextBoolean() ? "a" : "b";
        int kind = random.nextInt(100);
        long dueAtMs = engine.nowMs + (random.nextInt(20) == 0 ? 0 : 3_000) + random.nextInt(9_000);
        int serial = written.size();
        String key = random.nextBoolean() ? id : "unrelated";
        List<String> headers = new ArrayList<>(List.of("tarry-id", id));
        if (kind >= 10) {
            headers.addAll(List.of("tarry-route", route));
        }
        if (kind >= 25) {
            headers.addAll(List.of("tarry-fire-at", kind < 30 ? "not a time" : Long.toString(dueAtMs)));
        }
        if (kind < 25 || kind >= 30) {
            written.add(new Written(serial, kind < 10 ? null : route, id, engine.nowMs, kind < 25 ? -1 : dueAtMs));
        }
        String payload = kind < 25 ? null : Integer.toString(serial);
        input.append(
                random.nextInt(2),
                TestKafka.record(NAMES.schedules(), null, key, payload, headers.toArray(String[]::new)));
    }

    private void advance(long ms) {
        input.advance(ms);
        long nowMs = engine.nowMs;
        for (String route : List.of("a", "b")) {
            for (String payload : engine.delivered(route)) {
                Written schedule = written.get(Integer.parseInt(payload));
                delivered.add(new Delivered(schedule, nowMs));
                firedPastUnappliedInput += schedule.dueAtMs() > nowMs - engine.holdBackMs ? 1 : 0;
            }
        }
    }

    private void assertMatchesTheModel() {
        List<Written> came = delivered.stream().map(Delivered::schedule).toList();
        assertThat(came).doesNotHaveDuplicates();
        assertThat(delivered)
                .allMatch(delivery -> delivery.atMs() >= delivery.schedule().dueAtMs(), "is not early");
        for (Written schedule : written) {
            Optional<Written> next = written.stream()
                    .skip(schedule.serial() + 1L)
                    .filter(later -> later.id().equals(schedule.id()))
                    .filter(later -> later.route() == null || later.route().equals(schedule.route()))
                    .findFirst();
            if (schedule.dueAtMs() >= 0 && next.isEmpty()) {
                assertThat(came.contains(schedule))
                        .as("%s came, since nothing ended it", schedule)
                        .isTrue();
            } else if (next.isPresent() && next.get().atMs() <= schedule.dueAtMs() - WINDOW_MS) {
                assertThat(came.contains(schedule))
                        .as("%s came despite %s", schedule, next.get())
                        .isFalse();
            }
        }
        Map<String, Written> furthest = new HashMap<>();
        for (Written schedule : came) {
            Written ahead = furthest.merge(schedule.route(), schedule, (a, b) -> a.dueAtMs() > b.dueAtMs() ? a : b);
            if (schedule.atMs() <= ahead.dueAtMs() - WINDOW_MS) {
                assertThat(schedule.dueAtMs())
                        .as("%s after %s", schedule, ahead)
                        .isEqualTo(ahead.dueAtMs());
            }
        }
    }
}

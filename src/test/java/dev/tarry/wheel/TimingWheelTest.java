package dev.tarry.wheel;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class TimingWheelTest {

    @Test
    void aDeadlineInsideATickComesAtItsOwnMillisecond() {
        TimingWheel<String> wheel = new TimingWheel<>(10);
        wheel.set("first", 1_013);
        wheel.set("second", 1_019);
        assertThat(wheel.turn(1_012)).isEmpty();
        assertThat(wheel.turn(1_018)).containsExactly("first");
        assertThat(wheel.earliestMs()).isEqualTo(1_019);
        assertThat(wheel.turn(1_019)).containsExactly("second");
        assertThat(wheel.earliestMs()).isEqualTo(Long.MAX_VALUE);
    }

    @ParameterizedTest
    @MethodSource("dev.tarry.fixtures.Seeds#some")
    void agreesWithAPlainMapWhileTheClockCreepsJumpsAndStepsBack(long seed) {
        Random random = new Random(seed);
        TimingWheel<Integer> wheel = new TimingWheel<>(1 + random.nextInt(50));
        Map<Integer, Long> model = new HashMap<>();
        long nowMs = 1_800_000_000_000L;
        for (int step = 0; step < 20_000; step++) {
            int item = random.nextInt(60);
            long reach = 1L << random.nextInt(24);
            switch (random.nextInt(5)) {
                case 0, 1 -> {
                    long deadlineMs =
                            random.nextInt(100) == 0 ? Long.MAX_VALUE : nowMs + random.nextLong(-reach / 8, reach);
                    wheel.set(item, deadlineMs);
                    model.put(item, deadlineMs);
                }
                case 2 -> {
                    wheel.cancel(item);
                    model.remove(item);
                }
                default -> {
                    nowMs += random.nextInt(50) == 0 ? random.nextLong(-reach, reach) : random.nextInt(40);
                    long atMs = nowMs;
                    List<Integer> due = model.keySet().stream()
                            .filter(key -> model.get(key) <= atMs)
                            .toList();
                    assertThat(wheel.turn(nowMs)).containsExactlyInAnyOrderElementsOf(due);
                    due.forEach(model::remove);
                    assertThat(wheel.earliestMs()).isGreaterThan(nowMs);
                }
            }
            assertThat(wheel.earliestMs())
                    .isLessThanOrEqualTo(
                            model.values().stream().min(Long::compare).orElse(Long.MAX_VALUE));
        }
    }
}

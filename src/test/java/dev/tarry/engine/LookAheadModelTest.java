package dev.tarry.engine;

import static dev.tarry.engine.TopologyDriverFixture.NAMES;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.clock.ClockCheck;
import dev.tarry.config.Settings;
import dev.tarry.engine.catchup.CommandScanner;
import dev.tarry.engine.catchup.InputSnapshot;
import dev.tarry.engine.catchup.ScannedCommand;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.format.Envelope;
import dev.tarry.format.Envelopes;
import dev.tarry.format.RecordForm;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Refusal;
import dev.tarry.schedule.Schedule;
import dev.tarry.schedule.Stamp;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.record.TimestampType;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Compares the real task for partition 0, its store and the index of unapplied commands with a simple model: the last
 * command for a route and id wins. The test plays Kafka and the task for partition 1. Each of the three logs lags or
 * stalls at random, so does the scan, and the engine restarts.
 */
class LookAheadModelTest {
    private static final long WINDOW_MS = 1_000;
    private static final int OWN_INPUT = 0;
    private static final int OTHER_INPUT = 1;
    private static final int INTERNAL = 2;
    private static final Limits LIMITS = Settings.of(Map.of()).limits();

    private final TopologyDriverFixture engine = new TopologyDriverFixture();
    private final CommandScanner scanner =
            new CommandScanner(2, LIMITS, appendTimeMs -> appendTimeMs, ClockCheck.disabled());
    private final List<List<ConsumerRecord<byte[], byte[]>>> logs =
            List.of(new ArrayList<>(), new ArrayList<>(), new ArrayList<>());
    private final int[] applied = new int[3];
    private final int[] scanned = new int[3];
    private final boolean[] stalled = new boolean[4];
    private final List<Written> written = new ArrayList<>();
    private final List<Delivered> delivered = new ArrayList<>();

    /** For each internal record, when the command in it was first written. */
    private final List<Long> forwardedWrittenAtMs = new ArrayList<>();

    /** The group's offsets as the scan knows them, which is often out of date. */
    private int[] committed = new int[3];

    private long scannedAtMs;
    private int firedPastUnappliedInput;

    /** @param route null for a cancel of every route; {@code dueAtMs} is -1 for a cancel */
    private record Written(int serial, String route, String id, long atMs, long dueAtMs) {}

    private record Delivered(Written schedule, long atMs) {}

    @AfterEach
    void close() {
        engine.close();
    }

    @ParameterizedTest
    @MethodSource("dev.tarry.fixtures.Seeds#some")
    void firingPastUnappliedInputGivesWhatApplyingItFirstWould(long seed) {
        Random random = new Random(seed);
        // The task's own ping takes the internal topic's first offset.
        append(INTERNAL, new ProducerRecord<>(NAMES.internal(), Envelopes.encode(new Envelope.Greeting())));
        forwardedWrittenAtMs.add(engine.nowMs);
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
                    apply(log, random.nextInt(4));
                }
            }
            if ((longStall || !stalled[3]) && random.nextInt(4) == 0) {
                scan();
            }
            if (random.nextInt(30) == 0) {
                committed = applied.clone();
            }
            if (step % 500 == 499) {
                restart(random.nextBoolean());
            }
            advance(1 + random.nextInt(60));
        }
        for (int log = 0; log < 3; log++) {
            apply(log, Integer.MAX_VALUE);
        }
        for (int i = 0; i < 10; i++) {
            advance(10_000);
        }
        assertMatchesTheModel();
        assertThat(firedPastUnappliedInput).isPositive();
    }

    /** The index survives if only the task restarts, as after a failed transaction. */
    private void restart(boolean wholeEngine) {
        engine.restart();
        if (wholeEngine) {
            engine.unapplied().clear();
            Arrays.fill(scanned, 0);
        }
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
        append(
                random.nextInt(2),
                TestKafka.record(NAMES.schedules(), null, key, payload, headers.toArray(String[]::new)));
    }

    private void append(int log, ProducerRecord<byte[], byte[]> record) {
        logs.get(log)
                .add(new ConsumerRecord<>(
                        record.topic(),
                        log == OTHER_INPUT ? 1 : 0,
                        logs.get(log).size(),
                        engine.nowMs,
                        TimestampType.LOG_APPEND_TIME,
                        0,
                        0,
                        record.key(),
                        record.value(),
                        record.headers(),
                        Optional.empty()));
    }

    private void apply(int log, int most) {
        for (int i = 0; i < most && applied[log] < logs.get(log).size(); i++) {
            ConsumerRecord<byte[], byte[]> record = logs.get(log).get(applied[log]++);
            if (log == OTHER_INPUT) {
                forward(record);
            } else {
                engine.pipe(record);
            }
        }
    }

    private void forward(ConsumerRecord<byte[], byte[]> record) {
        Command command;
        try {
            command = new RecordForm(LIMITS).read(record.key(), record.value(), record.headers());
        } catch (Refusal deadLetter) {
            return;
        }
        Stamp stamp = new Stamp(1, record.offset(), record.timestamp());
        Envelope envelope = command instanceof Command.Submit submit
                ? new Envelope.ForwardedSchedule(
                        stamp, Schedule.plan(submit, record.timestamp(), LIMITS), submit.ifExists())
                : new Envelope.ForwardedCancel(stamp, (Command.Cancel) command);
        append(INTERNAL, new ProducerRecord<>(NAMES.internal(), Envelopes.encode(envelope)));
        forwardedWrittenAtMs.add(record.timestamp());
    }

    private void scan() {
        long[] from = new long[4];
        long[] ends = new long[4];
        List<ScannedCommand> found = new ArrayList<>();
        for (int log = 0; log < 3; log++) {
            from[log] = committed[log];
            ends[log] = logs.get(log).size();
            for (int offset = Math.max(scanned[log], committed[log]); offset < ends[log]; offset++) {
                if (log == INTERNAL) {
                    scanner.scanInternal(logs.get(log).get(offset), found);
                } else {
                    scanner.scanInput(logs.get(log).get(offset), found);
                }
            }
            scanned[log] = (int) ends[log];
        }
        engine.unapplied().addAll(found, engine.nowMs);
        engine.unapplied().cover(new InputSnapshot(0, from, ends));
        scannedAtMs = engine.nowMs;
    }

    private void advance(long ms) {
        long nowMs = engine.nowMs + ms;
        long oldestUnappliedMs = nowMs;
        for (int log = 0; log < 3; log++) {
            for (int offset = applied[log]; offset < logs.get(log).size(); offset++) {
                long atMs = log == INTERNAL
                        ? forwardedWrittenAtMs.get(offset)
                        : logs.get(log).get(offset).timestamp();
                oldestUnappliedMs = Math.min(oldestUnappliedMs, atMs);
            }
        }
        engine.holdBackMs = Math.max(0, nowMs - oldestUnappliedMs + 1 - WINDOW_MS);
        engine.holdBackAfterScanMs = Math.max(0, nowMs - scannedAtMs - WINDOW_MS);
        engine.advance(ms);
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

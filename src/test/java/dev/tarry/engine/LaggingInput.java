package dev.tarry.engine;

import static dev.tarry.engine.TopologyDriverFixture.NAMES;

import dev.tarry.clock.ClockSkewGate;
import dev.tarry.clock.EngineClock;
import dev.tarry.config.Settings;
import dev.tarry.engine.catchup.CommandScanner;
import dev.tarry.engine.catchup.InputSnapshot;
import dev.tarry.engine.catchup.ScannedCommand;
import dev.tarry.engine.streams.RecordBatchHeader;
import dev.tarry.error.Refusal;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.format.CommandHeaders;
import dev.tarry.format.InternalCommand;
import dev.tarry.format.InternalCommandCodec;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Schedule;
import dev.tarry.topics.TopicNames;
import java.time.Clock;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.header.internals.RecordHeaders;
import org.apache.kafka.common.record.TimestampType;
import org.jspecify.annotations.Nullable;

/**
 * Plays Kafka, the catch-up monitor and the other partitions' tasks for the real task of partition 0. There is a log for
 * each input partition, and a last one for the task's internal partition. Each is applied only when the test says so.
 */
final class LaggingInput implements AutoCloseable {
    static final long WINDOW_MS = 1_000;
    private static final Limits LIMITS = Settings.of(Map.of()).limits();

    final TopologyDriverFixture engine;

    /** The number of the internal partition's log. */
    final int internal;

    private final int partitions;
    private final CommandScanner scanner;
    private final List<List<ConsumerRecord<byte[], byte[]>>> logs = new ArrayList<>();
    private final int[] applied;
    private final int[] scanned;

    /** For each internal record, where and when the command in it was first written. */
    private final List<CommandPosition> origins = new ArrayList<>();

    /** The group's offsets as the scan knows them, which is often out of date. */
    private int[] committed;

    private long scannedAtMs;
    private Ends awaited;
    private Ends settled;
    private int ids;

    private record Ends(long takenAtNanos, int[] offsets) {
        boolean include(CommandPosition position) {
            return position.offset() < offsets[position.partition()];
        }
    }

    LaggingInput(int partitions) {
        this.partitions = partitions;
        internal = partitions;
        engine = new TopologyDriverFixture(partitions);
        scanner = new CommandScanner(
                partitions,
                Settings.of(Map.of()),
                new EngineClock(Clock.systemUTC(), ms -> ms, ClockSkewGate.disabled()));
        Stream.generate(() -> new ArrayList<ConsumerRecord<byte[], byte[]>>())
                .limit(partitions + 1L)
                .forEach(logs::add);
        applied = new int[logs.size()];
        scanned = new int[logs.size()];
        committed = new int[logs.size()];
        settled = ends();
        awaited = settled;
        engine.settledPositions = position -> settled.include(position);
        engine.settledNanos = nanos -> settled.takenAtNanos() - nanos > 0;
        // The task's own ping takes the internal topic's first offset.
        appendInternal(null, new InternalCommand.Ping(), new CommandPosition(0, -1, engine.nowMs));
    }

    /** A new id whose home is partition 0. */
    String newId() {
        return Stream.generate(() -> "id-" + ids++)
                .filter(id -> TopicNames.home(ByteString.utf8(id), partitions) == 0)
                .findFirst()
                .orElseThrow();
    }

    /** Stamps the record with the engine's time. */
    void append(int log, ProducerRecord<byte[], byte[]> record) {
        logs.get(log)
                .add(new ConsumerRecord<>(
                        record.topic(),
                        log == internal ? 0 : log,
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

    /** Hands a log's next records to the task, or forwards them if they are in another partition. */
    void apply(int log, int most) {
        List<ConsumerRecord<byte[], byte[]>> records = List.copyOf(
                unapplied(log).subList(0, Math.min(most, unapplied(log).size())));
        applied[log] += records.size();
        if (log != 0 && log != internal) {
            records.forEach(this::forward);
        } else if (!records.isEmpty()) {
            engine.pipe(records.get(0).topic(), null, null, new RecordHeaders().add(new RecordBatchHeader(records)));
        }
    }

    /** Brings all that this input partition holds to the task. */
    void catchUp(int partition) {
        apply(partition, Integer.MAX_VALUE);
        apply(internal, Integer.MAX_VALUE);
    }

    void catchUp() {
        IntStream.range(0, partitions).forEach(this::catchUp);
    }

    boolean hasUnapplied(String key) {
        byte[] wanted = TestKafka.bytes(key);
        return IntStream.rangeClosed(0, internal)
                .anyMatch(log -> unapplied(log).stream().anyMatch(record -> Arrays.equals(record.key(), wanted)));
    }

    /** The monitor looks at the group's offsets. If they have passed the ends that it noted, all before those is settled. */
    void noteProgress() {
        committed = applied.clone();
        if (unappliedCommands().noneMatch(awaited::include)) {
            settled = awaited;
            awaited = ends();
        }
    }

    void scan() {
        long[] from = new long[2 * partitions];
        long[] ends = new long[2 * partitions];
        List<ScannedCommand> found = new ArrayList<>();
        for (int log = 0; log < logs.size(); log++) {
            from[log] = committed[log];
            ends[log] = logs.get(log).size();
            for (int offset = Math.max(scanned[log], committed[log]); offset < ends[log]; offset++) {
                if (log == internal) {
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

    /** What the monitor knows survives if only the task restarts, as after a failed transaction. */
    void restart(boolean wholeEngine) {
        if (wholeEngine) {
            engine.unapplied().clear();
            Arrays.fill(scanned, 0);
            settled = new Ends(System.nanoTime(), new int[partitions]);
            awaited = ends();
        }
        engine.restart();
    }

    /** Moves the clock, and lets the task fire what the lag and the scan allow. */
    void advance(long ms) {
        long nowMs = engine.nowMs + ms;
        long oldestMs = unappliedCommands()
                .mapToLong(CommandPosition::appendedAtMs)
                .min()
                .orElse(nowMs);
        engine.holdBackMs = Math.max(0, nowMs - oldestMs + 1 - WINDOW_MS);
        engine.holdBackAfterScanMs = Math.max(0, nowMs - scannedAtMs - WINDOW_MS);
        engine.advance(ms);
    }

    @Override
    public void close() {
        engine.close();
    }

    private Ends ends() {
        return new Ends(
                System.nanoTime(),
                logs.stream().limit(partitions).mapToInt(List::size).toArray());
    }

    private List<ConsumerRecord<byte[], byte[]>> unapplied(int log) {
        return logs.get(log).subList(applied[log], logs.get(log).size());
    }

    private Stream<CommandPosition> unappliedCommands() {
        return Stream.concat(
                IntStream.range(0, partitions)
                        .boxed()
                        .flatMap(log -> unapplied(log).stream())
                        .map(LaggingInput::position),
                origins.subList(applied[internal], origins.size()).stream());
    }

    private void forward(ConsumerRecord<byte[], byte[]> record) {
        Command command;
        try {
            command = new CommandHeaders(LIMITS).read(record.key(), record.value(), record.headers());
        } catch (Refusal deadLetter) {
            return;
        }
        CommandPosition position = position(record);
        if (command instanceof Command.Submit submit) {
            Schedule schedule = Schedule.plan(submit, record.timestamp(), LIMITS);
            appendInternal(
                    record.key(),
                    new InternalCommand.ForwardedSchedule(position, schedule, submit.ifExists()),
                    position);
        } else if (command instanceof Command.Change change) {
            appendInternal(
                    record.key(),
                    new InternalCommand.ForwardedChange(position, change.planned(record.timestamp(), LIMITS)),
                    position);
        } else {
            appendInternal(
                    record.key(), new InternalCommand.ForwardedCancel(position, (Command.Cancel) command), position);
        }
    }

    private void appendInternal(byte @Nullable [] key, InternalCommand internalCommand, CommandPosition origin) {
        append(internal, new ProducerRecord<>(NAMES.internal(), key, InternalCommandCodec.encode(internalCommand)));
        origins.add(origin);
    }

    private static CommandPosition position(ConsumerRecord<byte[], byte[]> record) {
        return new CommandPosition(record.partition(), record.offset(), record.timestamp());
    }
}

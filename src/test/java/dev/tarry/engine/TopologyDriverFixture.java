package dev.tarry.engine;

import dev.tarry.clock.ClockSkewGate;
import dev.tarry.clock.EngineClock;
import dev.tarry.clock.SenderTimestamps;
import dev.tarry.config.Settings;
import dev.tarry.engine.catchup.InputProgress;
import dev.tarry.engine.catchup.InputSnapshot;
import dev.tarry.engine.catchup.UnappliedCommandIndex;
import dev.tarry.engine.metrics.EngineMetrics;
import dev.tarry.engine.metrics.PendingGauges;
import dev.tarry.engine.processor.TaskDependencies;
import dev.tarry.engine.query.ActivePartitions;
import dev.tarry.engine.query.RecentActivity;
import dev.tarry.engine.streams.PacerRegistry;
import dev.tarry.engine.streams.RecordBatchHeader;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.format.InternalCommand;
import dev.tarry.format.InternalCommandCodec;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.Route;
import dev.tarry.standby.PromotedCommands;
import dev.tarry.store.CommittedState;
import dev.tarry.store.StateFolders;
import dev.tarry.store.TestStores;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.TopicState;
import dev.tarry.topics.routes.RouteTopics;
import dev.tarry.topics.setup.Installation;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;
import java.util.function.LongPredicate;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.header.Headers;
import org.apache.kafka.common.header.internals.RecordHeaders;
import org.apache.kafka.common.record.TimestampType;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.apache.kafka.streams.Topology;
import org.apache.kafka.streams.TopologyTestDriver;
import org.apache.kafka.streams.test.TestRecord;
import org.jspecify.annotations.Nullable;

/** The real topology and store on TopologyTestDriver, as partition 0. The test plays the rest of the world. */
final class TopologyDriverFixture implements AutoCloseable, RouteTopics, InputProgress {
    static final TopicNames NAMES = new TopicNames("tarry");
    static final long START_MS = 1_893_456_000_000L;

    final MeterRegistry metrics = new SimpleMeterRegistry();
    final Map<Route, TopicState> topicStates = new HashMap<>();
    final FixedControls controls = new FixedControls();
    TopicState eventsState = new TopicState.Unknown();
    Topology topology;
    long nowMs = START_MS;
    long brokerAheadMs;
    long holdBackMs;
    long holdBackAfterScanMs = Long.MAX_VALUE;
    boolean settled;
    boolean hasOldEngine;
    boolean hasTeamInput;
    boolean teamInputsAreCopied = true;
    Predicate<CommandPosition> settledPositions = position -> false;
    LongPredicate settledNanos = nanos -> false;

    private final Path dataDir = Scratch.folder("driven");
    private final Settings settings = Settings.of(Map.of("data.dir", dataDir.toString(), "route.hold", "1m"));
    private final Installation installation;
    private final UnappliedCommandIndex unapplied;
    private final Clock clock = new Clock() {
        @Override
        public Instant instant() {
            return Instant.ofEpochMilli(nowMs);
        }

        @Override
        public ZoneId getZone() {
            return ZoneOffset.UTC;
        }

        @Override
        public Clock withZone(ZoneId zone) {
            return this;
        }
    };
    private final EngineMetrics engineMetrics = new EngineMetrics(metrics, List.of());
    private final ActivePartitions active = new ActivePartitions();
    private long elapsedNanos;
    private StateFolders folders;
    private TopologyTestDriver driver;

    TopologyDriverFixture() {
        this(2);
    }

    TopologyDriverFixture(int partitions) {
        installation =
                new Installation(NAMES, partitions, 1, 1 << 20, Map.of(), Map.of(NAMES.changelog(), Uuid.randomUuid()));
        unapplied = new UnappliedCommandIndex(partitions, Long.MAX_VALUE);
        new PendingGauges(active, clock, controls, (route, queue) -> false).register(engineMetrics);
        start();
    }

    /** Stops the task as if killed, and starts it again on the same state directory. Read the output first. */
    void restart() {
        Path state = dataDir.resolve("state");
        Path saved = dataDir.resolve("saved");
        try {
            // The driver has no changelog to restore the latest commits from, and closing it deletes the state.
            TestStores.writeToDisk(folders);
            copyAtOneMoment(state, saved);
            close();
            Scratch.delete(state);
            Files.move(saved, state);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        holdBackMs = Long.MAX_VALUE;
        holdBackAfterScanMs = Long.MAX_VALUE;
        start();
    }

    /** RocksDB compacts in the background, so a copy counts only if no file came, went or grew while it was made. */
    private static void copyAtOneMoment(Path from, Path to) throws IOException {
        for (int attempt = 0; attempt < 100; attempt++) {
            try {
                Map<Path, Long> sizes = fileSizes(from);
                for (Path file : sizes.keySet()) {
                    Files.copy(file, to.resolve(from.relativize(file)));
                }
                if (sizes.equals(fileSizes(from))) {
                    return;
                }
            } catch (NoSuchFileException | UncheckedIOException deletedMeanwhile) {
                // The next attempt lists the files again.
            }
            Scratch.delete(to);
        }
        throw new IOException(from + " changed during each of 100 copies");
    }

    /** A folder comes before its files. */
    private static Map<Path, Long> fileSizes(Path folder) throws IOException {
        try (Stream<Path> files = Files.walk(folder)) {
            return new TreeMap<>(files.collect(
                    Collectors.toMap(file -> file, file -> file.toFile().length())));
        }
    }

    private void start() {
        folders = new StateFolders(SchedulerTopology.changelogOf(installation), count -> {}, ClockSkewGate.disabled());
        TaskDependencies shared = new TaskDependencies(
                settings,
                installation,
                new EngineClock(clock, appendTimeMs -> appendTimeMs, ClockSkewGate.disabled()),
                this,
                controls,
                controls,
                this,
                folders,
                new PacerRegistry(clock, () -> elapsedNanos, 0),
                engineMetrics,
                new SenderTimestamps(engineMetrics.createTimeRecords),
                active,
                new RecentActivity(() -> elapsedNanos),
                () -> hasOldEngine,
                PromotedCommands.NONE,
                partition -> {});
        topology = SchedulerTopology.build(shared);
        driver = new TopologyTestDriver(topology, new StreamsSettings(settings, installation).properties());
        advance(0);
    }

    /** The n-th id whose home is this partition of two. */
    static String idAt(int partition, int n) {
        return IntStream.iterate(0, i -> i + 1)
                .mapToObj(i -> "id-" + i)
                .filter(id -> TopicNames.home(ByteString.utf8(id), 2) == partition)
                .skip(n)
                .findFirst()
                .orElseThrow();
    }

    /** @param headers names and values in turn */
    void send(@Nullable String key, @Nullable String value, String... headers) {
        var record = TestKafka.record(NAMES.schedules(), null, key, value, headers);
        pipe(NAMES.schedules(), record.key(), record.value(), record.headers());
    }

    void send(InternalCommand internalCommand) {
        pipe(NAMES.internal(), null, InternalCommandCodec.encode(internalCommand), null);
    }

    void pipe(String topic, byte @Nullable [] key, byte @Nullable [] value, @Nullable Headers headers) {
        driver.createInputTopic(topic, new ByteArraySerializer(), new ByteArraySerializer())
                .pipeInput(new TestRecord<>(key, value, headers, nowMs + brokerAheadMs));
    }

    /** With its own offset and append time, as the engine's consumer hands it over. */
    void pipe(ConsumerRecord<byte[], byte[]> record) {
        pipe(record.topic(), null, null, new RecordHeaders().add(new RecordBatchHeader(List.of(record))));
    }

    /** With an offset of its own, since the driver counts from 0 again after a restart. */
    void pipeInternal(long offset, InternalCommand internalCommand) {
        pipe(new ConsumerRecord<>(
                NAMES.internal(),
                0,
                offset,
                nowMs,
                TimestampType.LOG_APPEND_TIME,
                0,
                0,
                null,
                InternalCommandCodec.encode(internalCommand),
                new RecordHeaders(),
                Optional.empty()));
    }

    /** Moves the clock, either way, and punctuates once. */
    void advance(long ms) {
        nowMs += ms;
        elapsedNanos += TimeUnit.MILLISECONDS.toNanos(Math.max(1, ms));
        driver.advanceWallClockTime(Duration.ofMillis(1));
    }

    /** What has been written to a topic since it was last read. */
    List<TestRecord<byte[], byte[]>> read(String topic) {
        return driver.createOutputTopic(topic, new ByteArrayDeserializer(), new ByteArrayDeserializer())
                .readRecordsToList();
    }

    List<String> delivered(String route) {
        return read(NAMES.topicOf(new Route(route))).stream()
                .map(record -> TestKafka.text(record.value()))
                .toList();
    }

    List<String> deadLetterCodes() {
        return read(NAMES.deadLetters()).stream()
                .map(record -> header(record, "tarry-error"))
                .toList();
    }

    static String header(TestRecord<byte[], byte[]> record, String name) {
        return TestKafka.text(record.headers().lastHeader(name).value());
    }

    CommittedState state() {
        return active.get(0);
    }

    @Override
    public void admit(Route route) {}

    @Override
    public TopicState state(Route route, boolean retry) {
        String topic = retry ? NAMES.retryTopicOf(route) : NAMES.topicOf(route);
        return topicStates.getOrDefault(route, new TopicState.Ready(topic, 1, 10_000));
    }

    @Override
    public TopicState eventsState() {
        return eventsState;
    }

    @Override
    public long holdBackMs(@Nullable Route route, long taskStartNanos) {
        return holdBackMs;
    }

    @Override
    public boolean hasTeamInput(@Nullable Route route) {
        return hasTeamInput;
    }

    @Override
    public boolean areTeamInputsIn(InputSnapshot snapshot, Route route) {
        return teamInputsAreCopied;
    }

    @Override
    public boolean isSettled(@Nullable Route route, CommandPosition position) {
        return settled || settledPositions.test(position);
    }

    @Override
    public boolean isSettledThrough(@Nullable Route route, long nanos) {
        return settled || settledNanos.test(nanos);
    }

    @Override
    public long holdBackAfterScanMs(Route route, long taskStartNanos) {
        return unapplied.covered() == null ? Long.MAX_VALUE : holdBackAfterScanMs;
    }

    @Override
    public UnappliedCommandIndex unapplied() {
        return unapplied;
    }

    @Override
    public void report(int partition, long idleMs, long heldMs) {}

    @Override
    public void resumingAfter(int partition, long offset) {}

    @Override
    public void close() {
        driver.close();
        folders.close();
    }
}

package dev.tarry.engine.catchup;

import dev.tarry.config.Settings;
import dev.tarry.config.TeamInput;
import dev.tarry.kafka.GroupOffsets;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.kafka.KafkaErrors;
import dev.tarry.kafka.TopicWatcher;
import dev.tarry.loop.Job;
import dev.tarry.loop.LogRateLimiter;
import dev.tarry.loop.SupervisedLoop;
import dev.tarry.loop.Supervisor;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import io.micrometer.core.instrument.Counter;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.ListConsumerGroupOffsetsOptions;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.KafkaFuture;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Follows how far each team input has been copied, from one thread for all of them; none if there are no inputs. It is apart
 * from the {@link CatchUpMonitor}'s, so that one team's topic cannot hold up the routes of the others.
 */
final class TeamInputMonitor implements Job, AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(TeamInputMonitor.class);
    private static final long BUSY_NANOS = TimeUnit.MILLISECONDS.toNanos(100);
    private static final long IDLE_NANOS = TimeUnit.MILLISECONDS.toNanos(200);
    private static final long ANSWER_NANOS = TimeUnit.MILLISECONDS.toNanos(40);
    private static final long WORTH_MENTIONING_MS = 2_000;
    private static final int MAX_CACHED_ROUTES = 10_000;

    /** What it needs of the {@link CatchUpMonitor}. */
    interface Listener {
        /** Everything in the internal topic that was readable then has been applied. */
        long appliedThroughNanos();

        /** The same, counting senders' open transactions. */
        long settledThroughNanos();

        /** More has been copied, which only a later snapshot of the internal topic holds. */
        void copied();
    }

    private final Settings settings;
    private final String group;
    private final List<TeamInputProgress> inputs;
    private final Set<String> topics;
    private final AtomicReference<KnownEnds> knownEnds;
    private final Listener listener;
    private final Map<Route, List<TeamInputProgress>> byRoute = new ConcurrentHashMap<>();
    private final LogRateLimiter lagLog = new LogRateLimiter(Duration.ofSeconds(30));
    private final SupervisedLoop loop;
    private @Nullable Clients clients;
    private @Nullable KafkaFuture<Map<TopicPartition, OffsetAndMetadata>> committed;
    private long committedAskedAtNanos;
    private boolean committedWasSlow;

    private record Clients(Admin admin, TopicWatcher watcher, TeamInputEnds ends) {}

    TeamInputMonitor(
            Settings settings,
            TopicNames names,
            AtomicReference<KnownEnds> knownEnds,
            Listener listener,
            Counter lostRecords,
            Supervisor supervisor) {
        this.settings = settings;
        this.knownEnds = knownEnds;
        this.listener = listener;
        group = names.inputsGroup();
        inputs = settings.inputs().stream()
                .map(input -> new TeamInputProgress(input, lostRecords))
                .toList();
        topics = settings.inputs().stream().map(TeamInput::topic).collect(Collectors.toSet());
        loop = supervisor.loop("tarry-team-input-watch", this);
    }

    void start() {
        if (!inputs.isEmpty()) {
            loop.start();
        }
    }

    /** The inputs that may use a route, or with null all. For any thread. */
    List<TeamInputProgress> covering(@Nullable Route route) {
        if (route == null || inputs.isEmpty()) {
            return inputs;
        }
        List<TeamInputProgress> covering = byRoute.get(route);
        if (covering == null) {
            covering = inputs.stream()
                    .filter(each -> each.input.routes().matches(route))
                    .toList();
            if (byRoute.size() >= MAX_CACHED_ROUTES) {
                byRoute.clear();
            }
            byRoute.put(route, covering);
        }
        return covering;
    }

    /** A task fires nothing on the inputs' routes until a snapshot from after its start has been applied. */
    void wake() {
        loop.wake();
    }

    @Override
    public long step() throws InterruptedException {
        long startNanos = System.nanoTime();
        Clients open = clients != null ? clients : connect();
        TopicWatcher.Answer described = open.watcher().poll(() -> topics, false);
        if (described != null
                && inputs.stream().filter(input -> input.described(described)).count() > 0) {
            // A deposed leader may go on answering with an old end, and only a new client looks the leaders up again.
            finish();
            return 0;
        }
        KnownEnds before = Objects.requireNonNull(knownEnds.get());
        SnapshotTime time = new SnapshotTime(System.nanoTime(), before);
        List<TeamInputEnds.Answer> answers = open.ends().fetch(inputs, time, time.nanos() + ANSWER_NANOS);
        answers.forEach(answer -> answer.input().setEnds(answer.time(), answer.written()));
        publishEnds();
        boolean busy = inputs.stream().anyMatch(TeamInputProgress::hasUncopied);
        if (busy) {
            refreshCommitted(open.admin());
        }
        answers.forEach(answer -> answer.input().advance(answer.time(), answer.readable()));
        inputs.forEach(this::tidy);
        String lag = describeLag();
        if (lag != null && lagLog.allows()) {
            LOG.warn("Deliveries may be late: {}.", lag);
        }
        long periodNanos = busy || open.ends().isWaiting() ? BUSY_NANOS : IDLE_NANOS;
        return Math.max(BUSY_NANOS / 5, startNanos + periodNanos - System.nanoTime());
    }

    @Override
    public void finish() {
        if (clients != null) {
            clients.admin().close(Duration.ZERO);
        }
        clients = null;
        committed = null;
    }

    @Override
    public String consequence() {
        return "Firing waits on the routes of team inputs, because Kafka does not say how far those have been read";
    }

    @Override
    public Duration maxBackoff() {
        return Duration.ofNanos(BUSY_NANOS);
    }

    @Override
    public void close() {
        loop.close();
    }

    private Clients connect() {
        Admin admin = KafkaClients.admin(settings, "input-progress");
        Clients opened = new Clients(admin, new TopicWatcher(admin, true), new TeamInputEnds(admin));
        clients = opened;
        if (inputs.stream().noneMatch(TeamInputProgress::isDescribed)) {
            TopicWatcher.Answer first = opened.watcher().await(topics);
            inputs.forEach(input -> input.described(first));
        }
        return opened;
    }

    /** Older offsets only make firing wait longer, so the answer may be left for a later step. */
    private void refreshCommitted(Admin admin) throws InterruptedException {
        KafkaFuture<Map<TopicPartition, OffsetAndMetadata>> request = committed;
        if (request == null) {
            int timeoutMs = committedWasSlow ? TeamInputEnds.LONG_TIMEOUT_MS : TeamInputEnds.SHORT_TIMEOUT_MS;
            request = GroupOffsets.request(admin, group, new ListConsumerGroupOffsetsOptions().timeoutMs(timeoutMs));
            committedAskedAtNanos = System.nanoTime();
        }
        TeamInputEnds.awaitUntil(request, committedAskedAtNanos + ANSWER_NANOS);
        committed = request.isDone() ? null : request;
        if (committed == null) {
            committedWasSlow = TeamInputEnds.isSlow(committedAskedAtNanos);
            Map<TopicPartition, OffsetAndMetadata> offsets = KafkaErrors.await(request);
            if (inputs.stream().filter(input -> input.setCommitted(offsets)).count() > 0) {
                listener.copied();
            }
        }
    }

    private void publishEnds() {
        NavigableMap<Integer, long[]> ends = new TreeMap<>();
        for (TeamInputProgress input : inputs) {
            ends.merge(CommandPosition.firstPartitionOf(input.topicId()), input.ends(), (one, other) -> new long[0]);
        }
        // Two topics' numbers overlap in about one of 10^7 pairs. Their commands are then settled by time alone.
        for (int first : List.copyOf(ends.keySet())) {
            int count = Objects.requireNonNull(ends.get(first)).length;
            SortedMap<Integer, long[]> inRange = ends.subMap(first, first + count);
            if (inRange.size() > 1) {
                inRange.replaceAll((key, unused) -> new long[0]);
            }
        }
        knownEnds.updateAndGet(known -> known.withTeamInputs(ends));
    }

    private void tidy(TeamInputProgress input) {
        input.readable.forgetBefore(listener.appliedThroughNanos());
        input.written.forgetBefore(listener.settledThroughNanos());
        if (input.copyLagMs() <= CatchUpMonitor.WINDOW_MS) {
            input.timedOut.set(false);
        }
    }

    /** Of the input that is furthest behind. Null if all keep up. For any thread. */
    @Nullable
    String describeLag() {
        return inputs.stream()
                .filter(input -> input.copyLagMs() >= WORTH_MENTIONING_MS)
                .max(Comparator.comparingLong(TeamInputProgress::copyLagMs))
                .map(slowest -> "the input " + slowest.input.label() + " is " + slowest.copyLagMs() / 1_000
                        + " s behind; its routes wait that long, and other routes do not")
                .orElse(null);
    }
}

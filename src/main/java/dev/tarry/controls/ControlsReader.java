package dev.tarry.controls;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.kafka.TopicFollower;
import dev.tarry.loop.Causes;
import dev.tarry.loop.Job;
import dev.tarry.loop.SupervisedLoop;
import dev.tarry.loop.Supervisor;
import dev.tarry.schedule.Route;
import dev.tarry.topics.routes.RouteTopics;
import dev.tarry.topics.setup.Installation;
import dev.tarry.topics.setup.OptionalTopics;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.errors.AuthorizationException;
import org.apache.kafka.common.errors.RetriableException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Follows the controls topic on a thread of its own. It asks for the topic's end four times a second, where a waiting
 * fetch would be cheaper, because only an answer shows that nothing has been written.
 *
 * <p>What it has read is also kept on disk, and obeyed while the topic cannot be read, after a restart too.
 *
 * <p>If the topic is deleted, it is created again and this engine writes back what it knew.
 */
public final class ControlsReader implements RouteControlLookup, Job, AutoCloseable {
    /** The API refuses controls for more routes than this. */
    public static final int MAX_ROUTES = 20_000;

    private static final Logger LOG = LoggerFactory.getLogger(ControlsReader.class);

    /** A schedule that falls due this long after a pause was written never fires. */
    private static final long WINDOW_MS = 1_000;

    private static final long PERIOD_NANOS = TimeUnit.MILLISECONDS.toNanos(250);
    private static final long RETRY_OFF_NANOS = TimeUnit.SECONDS.toNanos(5);
    private static final Duration FIRST_READ = Duration.ofSeconds(10);

    private final Settings settings;
    private final String topic;
    private final OptionalTopics topics;
    private final EventsTopicProvisioner events;
    private final long defaultHistoryMs;
    private final long maxHoldMs;
    private final SupervisedLoop loop;
    private final TopicFollower reader;
    private final ControlsFile file;
    private final Counter readFailures;
    private final long startNanos = System.nanoTime();
    private long savedVersion;
    private boolean loggedGoingOn;

    /** Whether the reader's position follows on from {@link #controls}. */
    private boolean following;

    /** Of the topic that {@link #controls} came from; null if this engine has never read one. */
    private volatile @Nullable Uuid readTopicId;

    private volatile Map<Route, RouteControl> controls = Map.of();
    private volatile long version;
    private volatile @Nullable Long readAtNanos;

    /** Why there is no controls topic that Tarry may see, or null. */
    private volatile @Nullable String offReason;

    private volatile String lastFailure = "Kafka has not answered";
    private volatile boolean closed;

    public ControlsReader(
            Settings settings,
            Installation installation,
            OptionalTopics topics,
            RouteTopics routes,
            MeterRegistry meters,
            Supervisor supervisor) {
        this.settings = settings;
        this.topics = topics;
        topic = installation.names().controls();
        events = new EventsTopicProvisioner(topics, routes, supervisor);
        reader = TopicFollower.readingUncommitted(settings, "controls", topic);
        loop = supervisor.loop("tarry-controls", this);
        defaultHistoryMs = settings.get(SettingKeys.HISTORY_RETENTION)
                .map(Duration::toMillis)
                .orElse(0L);
        maxHoldMs = settings.get(SettingKeys.CATCHUP_MAX).toMillis();
        readFailures = Counter.builder("tarry.controls.read.failures")
                .description("Failed attempts to read the routes' controls")
                .register(meters);
        file = new ControlsFile(settings.get(SettingKeys.DATA_DIR), installation.changelogId());
        ControlsFile.Saved saved = file.read();
        if (saved != null) {
            readTopicId = saved.topicId();
            controls = saved.controls();
        }
    }

    /** Waits some seconds for the first reading, so that the first commands' events are not missed. */
    public void start() {
        loop.start();
        awaitCurrent(FIRST_READ);
    }

    /** Returns whether, within this time, everything that was written before the call has been read. */
    public boolean awaitCurrent(Duration limit) {
        long askedAtNanos = System.nanoTime();
        loop.wake();
        for (Long at = readAtNanos; at == null || at - askedAtNanos < 0; at = readAtNanos) {
            if (System.nanoTime() - askedAtNanos > limit.toNanos()
                    || Thread.currentThread().isInterrupted()) {
                return false;
            }
            LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(2));
        }
        return true;
    }

    @Override
    public RouteControl of(Route route) {
        Map<Route, RouteControl> all = controls;
        return all.isEmpty() ? RouteControl.NONE : all.getOrDefault(route, RouteControl.NONE);
    }

    /** Every route that has a control. */
    public Map<Route, RouteControl> all() {
        return controls;
    }

    @Override
    public long historyMs(Route route) {
        Long own = of(route).historyMs();
        return own != null ? own : defaultHistoryMs == 0 || route.isConnection() ? 0 : defaultHistoryMs;
    }

    /** The longest history of any route, if that one route had this control. */
    public long longestHistoryMsWith(Route route, RouteControl control) {
        Map<Route, RouteControl> changed = new HashMap<>(controls);
        changed.put(route, control);
        return longestHistoryMs(changed);
    }

    /** 0 if no route has a history. */
    public long longestHistoryMs() {
        return longestHistoryMs(controls);
    }

    @Override
    public long version() {
        return version;
    }

    @Override
    public long holdBackMs() {
        Long at = readAtNanos;
        if (at == null) {
            return goesOnWithoutReading() ? 0 : Long.MAX_VALUE;
        }
        long heldMs = TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - at) - WINDOW_MS;
        return offReason != null || heldMs > maxHoldMs ? 0 : Math.max(0, heldMs);
    }

    /** Whether it has controls to go by. */
    public boolean isKnown() {
        return readAtNanos != null || goesOnWithoutReading();
    }

    /** Why firing goes on without the newest controls, or null if it does not. */
    public @Nullable String describeUnreadable() {
        if (offReason == null && !goesOnWithoutReading()) {
            return null;
        }
        return (readTopicId == null
                        ? "routes cannot be paused or limited, because this engine has never been able to read "
                        : "this engine goes by the pauses and rates that it read last, because it cannot read ")
                + topic + " (" + lastFailure + ")";
    }

    /** Why firing waits for the controls, or null if it does not. */
    public @Nullable String describeHold() {
        return holdBackMs() < WINDOW_MS
                ? null
                : "firing is held, because a route may have been paused: cannot read " + topic + " (" + lastFailure
                        + ")";
    }

    @Override
    public void close() {
        closed = true;
        loop.close();
        events.close();
    }

    private long longestHistoryMs(Map<Route, RouteControl> all) {
        return all.values().stream()
                .mapToLong(control -> Objects.requireNonNullElse(control.historyMs(), 0L))
                .reduce(defaultHistoryMs, Math::max);
    }

    @Override
    public long step() throws IOException {
        long askedAtNanos = System.nanoTime();
        try {
            refresh();
        } catch (RuntimeException e) {
            noteFailure(e, askedAtNanos);
            return offReason != null ? RETRY_OFF_NANOS : PERIOD_NANOS;
        }
        try {
            // Before a caller hears that this engine has its pause.
            save();
        } finally {
            readAtNanos = askedAtNanos;
        }
        if (loggedGoingOn) {
            loggedGoingOn = false;
            LOG.info("The routes' controls can be read again.");
        }
        return PERIOD_NANOS;
    }

    @Override
    public String consequence() {
        return "The routes' controls cannot be saved on disk";
    }

    /** Reading must go on as often as ever. */
    @Override
    public Duration maxBackoff() {
        return Duration.ofNanos(PERIOD_NANOS);
    }

    @Override
    public void finish() {
        reader.close();
    }

    /** Whether {@code catchup.max} has passed with no reading, and there are earlier controls to go by. */
    private boolean goesOnWithoutReading() {
        Long at = readAtNanos;
        return readTopicId != null
                && TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - (at != null ? at : startNanos)) - WINDOW_MS
                        > maxHoldMs;
    }

    private void refresh() {
        if (following && reader.isSurelyAtEnd()) {
            return;
        }
        Uuid topicId = topics.ensureControls();
        if (!reader.follow(topicId) && following) {
            ControlsUpdate update = new ControlsUpdate(controls);
            try {
                reader.readToEnd(update::apply);
            } finally {
                publish(update.result());
            }
        } else {
            readFromStart(topicId);
        }
        offReason = null;
    }

    /** Publishes nothing until it has reached the end, or an old resume would undo a newer pause for a while. */
    private void readFromStart(Uuid topicId) {
        following = false;
        boolean createdAgain = readTopicId != null && !topicId.equals(readTopicId);
        // The same topic has the whole truth, including resumes whose tombstones compaction has removed.
        ControlsUpdate update = new ControlsUpdate(createdAgain ? controls : Map.of());
        reader.rewind();
        reader.readToEnd(update::apply);
        if (createdAgain) {
            update.writeBack(settings, topic);
        }
        publish(update.result());
        readTopicId = topicId;
        following = true;
    }

    private void publish(Map<Route, RouteControl> read) {
        try {
            // Before the tasks see a history, so that their first events have a topic to go to.
            events.keepFor(longestHistoryMs(read));
        } finally {
            controls = read;
            long next = version + 1; // Only this thread writes it.
            version = next;
        }
    }

    private void save() throws IOException {
        if (savedVersion != version) {
            file.write(new ControlsFile.Saved(Objects.requireNonNull(readTopicId), controls));
            savedVersion = version;
        }
    }

    private void noteFailure(RuntimeException error, long askedAtNanos) {
        if (closed) {
            return;
        }
        readFailures.increment();
        String message = Causes.rootMessage(error);
        boolean isNew = !message.equals(lastFailure);
        lastFailure = message;
        // While it follows the topic, a refused fetch means that there is a new control, which is worth the wait.
        boolean fetchRefused = error instanceof AuthorizationException && readTopicId != null && !following;
        if (fetchRefused || (error instanceof Refusal refusal && refusal.code() == ErrorCode.FORBIDDEN)) {
            events.keepFor(longestHistoryMs());
            offReason = message;
            readAtNanos = askedAtNanos;
        } else if (isNew && !(error instanceof RetriableException)) {
            LOG.warn("Cannot read the routes' controls: {}.", message);
        }
        String unreadable = describeUnreadable();
        if (unreadable != null) {
            following = false;
            if (!loggedGoingOn) {
                loggedGoingOn = true;
                LOG.warn("Firing goes on, but {}.", unreadable);
            }
        }
    }
}

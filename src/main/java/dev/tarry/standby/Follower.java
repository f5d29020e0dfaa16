package dev.tarry.standby;

import dev.tarry.config.Settings;
import dev.tarry.config.SettingsException;
import dev.tarry.copier.TransactionalWriter;
import dev.tarry.loop.Causes;
import dev.tarry.loop.Job;
import dev.tarry.loop.SupervisedLoop;
import dev.tarry.loop.Supervisor;
import dev.tarry.topics.StartupException;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import org.apache.kafka.common.errors.RetriableException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Keeps the installation on {@code kafka.*} a standby copy of the one on {@code follow.kafka.*}. */
public final class Follower implements Job, AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(Follower.class);
    private static final long READY_LAG_MS = 30_000;
    private static final long WAIT_NANOS = TimeUnit.MILLISECONDS.toNanos(50);

    /** Leaves {@code tarry promote} time to say that following has ended, before this takes the transactional id back. */
    private static final long FENCED_WAIT_NANOS = TimeUnit.SECONDS.toNanos(3);

    private final Supervisor supervisor = new Supervisor();
    private final Settings settings;
    private final Settings source;
    private final CopiedTopics topics;
    private final Step step;
    private final SourceWatcher watcher;
    private final SupervisedLoop watching;
    private final SupervisedLoop copying;
    private final SupervisedLoop awaitingPromotion;
    private final Counter lostRecords;
    private final long startedAtMs = System.currentTimeMillis();
    private @Nullable FollowSession session;
    private long notBeforeNanos = System.nanoTime();
    private volatile long copiedAtMs;
    private volatile @Nullable String whyEnded;

    /** A test replaces it, to show that another order of copying loses schedules. */
    interface Step {
        void run(FollowSession session, Round latest, BooleanSupplier keepGoing);
    }

    Follower(Settings settings, MeterRegistry registry, Step step) {
        this.settings = settings;
        this.step = step;
        source = settings.followed()
                .orElseThrow(() -> new SettingsException(
                        "set follow.kafka.bootstrap.servers to the cluster that Tarry runs on now"));
        topics = new CopiedTopics(settings);
        watcher = new SourceWatcher(source, topics, supervisor);
        Gauge.builder("tarry.follow.lag.seconds", () -> lagMs() / 1e3)
                .description(
                        "Age of the newest moment that the standby copy has whole; during the first copy, the time since the start")
                .register(registry);
        lostRecords = Counter.builder("tarry.follow.lost.records")
                .description("Offsets that retention removed from the followed cluster before they were copied")
                .register(registry);
        watching = supervisor.loop("tarry-follow-source", watcher);
        awaitingPromotion = supervisor.loop("tarry-follow-status", new PromotionWatcher(settings, supervisor));
        copying = supervisor.loop("tarry-follow", this);
    }

    public static Follower start(Settings settings, MeterRegistry registry) {
        return new Follower(settings, registry, FollowSession::step).start();
    }

    Follower start() {
        watching.start();
        copying.start();
        awaitingPromotion.start();
        return this;
    }

    public Supervisor supervisor() {
        return supervisor;
    }

    /** Why the copy is not up to date, or null if it is. */
    public @Nullable String whyNotReady() {
        if (whyEnded != null) {
            return whyEnded;
        } else if (copiedAtMs >= startedAtMs && lagMs() < READY_LAG_MS) {
            return null;
        }
        return Objects.requireNonNullElseGet(
                supervisor.describeFailing(),
                () -> copiedAtMs == 0 ? "making the first copy" : "the copy is " + lagMs() / 1_000 + " s behind");
    }

    /** What it leaves out although it is ready, or null. */
    public @Nullable String describeProblem() {
        return watcher.positionProblem();
    }

    @Override
    public long step() {
        Round latest = watcher.latest();
        if (latest == null || whyEnded != null || System.nanoTime() - notBeforeNanos < 0) {
            return WAIT_NANOS;
        }
        try {
            if (session == null) {
                session = FollowSession.open(settings, source, topics, latest, lostRecords);
            } else {
                step.run(session, latest, copying::keepGoing);
            }
            copiedAtMs = session.copiedAtMs();
            return 0;
        } catch (PromotionBegunException e) {
            finish();
            whyEnded = e.getMessage();
            LOG.warn("{}.", whyEnded);
            return WAIT_NANOS;
        } catch (RuntimeException e) {
            finish();
            if (TransactionalWriter.isFenced(e)) {
                notBeforeNanos = System.nanoTime() + FENCED_WAIT_NANOS;
            } else if (e instanceof StartupException
                    && !Causes.include(e, RetriableException.class)
                    && copying.keepGoing()) {
                copying.requestStop();
                supervisor.fail(e);
            }
            throw e;
        }
    }

    @Override
    public void finish() {
        if (session != null) {
            session.close();
            session = null;
        }
    }

    @Override
    public String consequence() {
        return "The copy is falling behind";
    }

    @Override
    public void close() {
        watching.requestStop();
        copying.close();
        watching.close();
        awaitingPromotion.close();
    }

    private long lagMs() {
        return Math.max(0, System.currentTimeMillis() - (copiedAtMs == 0 ? startedAtMs : copiedAtMs));
    }
}

package dev.tarry.clock;

import dev.tarry.config.Settings;
import dev.tarry.loop.Job;
import dev.tarry.loop.SupervisedLoop;
import dev.tarry.loop.Supervisor;
import dev.tarry.loop.TracingAgent;
import dev.tarry.schedule.text.Durations;
import dev.tarry.topics.setup.Installation;
import dev.tarry.topics.setup.LogAppendTimeCheck;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.common.KafkaException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Makes the comparisons that a {@link ClockSkewGate} asks for, and reports what they find. */
public final class ClockMonitor implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(ClockMonitor.class);
    private static final long LOOK_NANOS = TimeUnit.MILLISECONDS.toNanos(250);

    /** Comparisons come in runs, as during a backlog. After a run the connections are closed. */
    private static final long KEEP_CONNECTIONS_MS = 15_000;

    private final ClockSkewGate check;
    private final AppendTimeProbe probe;
    private final SupervisedLoop loop;
    private Finding logged = Finding.IN_STEP;

    private enum Finding {
        IN_STEP,
        AHEAD,
        BEHIND
    }

    public ClockMonitor(Settings settings, Installation installation, ClockSkewGate check, Supervisor supervisor) {
        this.check = check;
        probe = new AppendTimeProbe(settings, installation.names().internal());
        loop = supervisor.loop("tarry-clock", new Comparing());
    }

    /** Blocks for the first comparison, so that what starts next has the right time. If that fails, the thread tries again. */
    public void start() {
        if (!check.needsComparison()) {
            return;
        }
        try {
            TracingAgent.suppressDuring(this::compare);
        } catch (AppendTimeProbe.TimestampKeptException e) {
            // The start has just checked or corrected the topic's setting, so the broker ignores it.
            throw LogAppendTimeCheck.notInEffect(e.topic);
        } catch (KafkaException e) {
            LOG.debug("The first comparison of the clocks failed", e);
        }
        check.onOldRecord(loop::wake);
        loop.start();
    }

    /** Why this engine fires nothing, with the remedy. Null if its clock is not the reason, or for a routine comparison. */
    public @Nullable String describeHold() {
        ClockSkewGate.Comparison last = check.lastComparison();
        String failure = loop.lastFailure();
        if (!check.isHolding()) {
            return null;
        } else if (last != null && last.aheadMs() > ClockSkewGate.MAX_AHEAD_MS) {
            return "firing is held: " + describeAhead(last);
        } else if (failure != null) {
            return "firing is held until this engine's clock has been compared with the brokers': " + failure;
        }
        return last == null || check.hasStepped()
                ? "firing is held until this engine's clock has been compared with the brokers'"
                : null;
    }

    @Override
    public void close() {
        loop.close();
        probe.close();
    }

    private void compare() {
        probe.compare(check);
        ClockSkewGate.Comparison last = check.lastComparison();
        if (last == null) {
            return;
        }
        Finding found = last.aheadMs() > ClockSkewGate.MAX_AHEAD_MS
                ? Finding.AHEAD
                : last.aheadMs() < -ClockSkewGate.MAX_AHEAD_MS ? Finding.BEHIND : Finding.IN_STEP;
        if (found != logged) {
            logged = found;
            switch (found) {
                case AHEAD -> LOG.error("Firing is held: {}.", describeAhead(last));
                case BEHIND ->
                    LOG.warn(
                            "This engine's clock is {} behind the brokers', so delays end that much late. Set whichever"
                                    + " clock is wrong, and keep them in step with NTP.",
                            format(-last.aheadMs()));
                case IN_STEP -> LOG.info("This engine's clock agrees with the brokers' again.");
            }
        }
    }

    private static String describeAhead(ClockSkewGate.Comparison comparison) {
        return "this engine's clock is " + format(comparison.aheadMs()) + " ahead of the clock of broker "
                + comparison.broker() + ", so schedules would fire early; set whichever clock is wrong, and firing goes"
                + " on by itself";
    }

    private static String format(long ms) {
        return Durations.format((ms + 500) / 1_000 * 1_000);
    }

    private final class Comparing implements Job {
        @Override
        public long step() {
            if (check.needsComparison()) {
                compare();
            } else if (check.msSinceComparison() > KEEP_CONNECTIONS_MS) {
                probe.close();
            }
            return LOOK_NANOS;
        }

        @Override
        public String consequence() {
            return "This engine's clock cannot be compared with the brokers'";
        }
    }
}

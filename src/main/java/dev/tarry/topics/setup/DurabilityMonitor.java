package dev.tarry.topics.setup;

import dev.tarry.config.Settings;
import dev.tarry.loop.Job;
import dev.tarry.loop.SupervisedLoop;
import dev.tarry.loop.Supervisor;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.Meter;
import io.micrometer.core.instrument.MeterRegistry;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.SortedSet;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Checks the topics' durability at the start and every minute, and reports each risk in the log and in a gauge. */
public final class DurabilityMonitor implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(DurabilityMonitor.class);
    private static final String GAUGE = "tarry.weak.topics";
    private static final Duration INTERVAL = Duration.ofMinutes(1);
    private static final int MAX_NAMES_IN_A_LINE = 10;

    private final MeterRegistry registry;
    private final List<Meter> gauges = new ArrayList<>();
    private @Nullable SupervisedLoop loop;

    /** Null until Kafka has answered once. */
    private volatile @Nullable Map<DurabilityCheck.Risk, SortedSet<String>> found;

    private DurabilityMonitor(MeterRegistry registry) {
        this.registry = registry;
    }

    /** Does not block. If an engine and a bridge share a registry, the monitor that starts first reports for both. */
    public static DurabilityMonitor start(
            Settings settings, Installation installation, MeterRegistry registry, Supervisor supervisor) {
        return start(settings, installation, registry, supervisor, INTERVAL);
    }

    static DurabilityMonitor start(
            Settings settings,
            Installation installation,
            MeterRegistry registry,
            Supervisor supervisor,
            Duration interval) {
        DurabilityMonitor monitor = new DurabilityMonitor(registry);
        if (registry.find(GAUGE).gauge() == null) {
            TopicAdmin cluster = new TopicAdmin(settings, "durability");
            for (DurabilityCheck.Risk risk : DurabilityCheck.Risk.values()) {
                monitor.gauges.add(Gauge.builder(GAUGE, () -> monitor.count(risk))
                        .description("Topics that are set up in a way that can lose records")
                        .tag("kind", risk.label())
                        .register(registry));
            }
            DurabilityCheck check = new DurabilityCheck(settings, installation.names(), cluster);
            monitor.loop = supervisor
                    .loop("tarry-durability", monitor.new Checking(cluster, check, interval))
                    .start();
        }
        return monitor;
    }

    @Override
    public void close() {
        gauges.forEach(registry::remove);
        if (loop != null) {
            loop.close();
        }
    }

    /** Logs a risk when it is new, or when another topic has it. */
    private void report(Map<DurabilityCheck.Risk, SortedSet<String>> now) {
        Map<DurabilityCheck.Risk, SortedSet<String>> before = found;
        now.forEach((risk, topics) -> {
            SortedSet<String> known = before == null ? null : before.get(risk);
            if (risk == DurabilityCheck.Risk.SINGLE_BROKER) {
                if (known == null) {
                    log.info("{}. {}.", risk.danger, risk.remedy);
                }
            } else if (known == null || !known.containsAll(topics)) {
                log.warn("{}: {}. {}", risk.danger, abridge(topics), risk.remedy);
            }
        });
        found = now;
    }

    private double count(DurabilityCheck.Risk risk) {
        Map<DurabilityCheck.Risk, SortedSet<String>> last = found;
        if (last == null) {
            return Double.NaN;
        }
        SortedSet<String> topics = last.get(risk);
        return topics == null ? 0 : topics.size();
    }

    /** Routes come last, since there may be thousands. */
    static String abridge(SortedSet<String> topics) {
        int more = topics.size() - MAX_NAMES_IN_A_LINE;
        return topics.stream()
                        .sorted((one, other) -> Boolean.compare(isOfRoute(one), isOfRoute(other)))
                        .limit(MAX_NAMES_IN_A_LINE)
                        .collect(Collectors.joining(", "))
                + (more > 0 ? " and " + more + " more" : "");
    }

    private static boolean isOfRoute(String topic) {
        return topic.contains(".route") || topic.contains(".retry");
    }

    private final class Checking implements Job {
        private final TopicAdmin cluster;
        private final DurabilityCheck check;
        private final Duration interval;

        Checking(TopicAdmin cluster, DurabilityCheck check, Duration interval) {
            this.cluster = cluster;
            this.check = check;
            this.interval = interval;
        }

        @Override
        public long step() {
            report(check.run());
            return interval.toNanos();
        }

        @Override
        public void finish() {
            cluster.close();
        }

        @Override
        public String consequence() {
            return "The durability of the topics is not being checked";
        }

        @Override
        public Duration maxBackoff() {
            return interval;
        }
    }
}

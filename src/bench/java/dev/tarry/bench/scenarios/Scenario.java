package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.results.Findings;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.Locale;
import picocli.CommandLine;

/** The scenarios, in the order in which they run. Those that share an engine are next to each other. */
public enum Scenario {
    COPY(ThroughputScenarios::copy),
    ACCEPT(ThroughputScenarios::accept),
    FIRE(ThroughputScenarios::fire),
    ROUTES(ThroughputScenarios::routes),

    STEADY(LatenessScenarios::steady),
    LOW_RATE(LatenessScenarios::lowRate),
    SWEEP(LatenessScenarios::sweep),
    IDLE(IdleScenario::run),
    BURST(BurstScenario::run),
    CAPACITY(CapacityScenario::run),
    BULK(ThroughputScenarios::bulk),
    LARGE(ThroughputScenarios::large),
    MISPLACED(ThroughputScenarios::misplaced),
    COLD_START(ColdStartScenario::run),
    BULK_LOAD(BulkLoadScenario::run),
    FAILOVER(FailoverScenario::run),
    ROLLOUT(RolloutScenario::run),
    PAUSE(PauseScenario::run),
    RATE(RateScenario::run),
    HISTORY(HistoryScenario::run),
    BULK_CANCEL(BulkCancelScenario::run),
    DELAY_TOPIC(DelayTopicScenario::run),
    BEANSTALKD(PeerScenarios::beanstalkd),
    BULLMQ(PeerScenarios::bullMq),
    DB_SCHEDULER(PeerScenarios::dbScheduler),
    BRIDGE(BridgeScenario::run),
    CANCEL(CancelScenario::run),
    CLUSTER(ClusterScenario::run),
    HUGE(HugeScenario::run);

    interface Body {
        void run(BenchmarkContext context, Findings findings) throws Exception;
    }

    private final Body body;

    Scenario(Body body) {
        this.body = body;
    }

    public static Scenario named(String name) {
        return Arrays.stream(values())
                .filter(scenario -> scenario.toString().equalsIgnoreCase(name))
                .findFirst()
                .orElseThrow(() -> new CommandLine.TypeConversionException(
                        "there is no scenario " + name + "; choose from " + Arrays.toString(values())));
    }

    public void run(BenchmarkContext context, Findings findings) throws Exception {
        body.run(context, findings);
    }

    public boolean usesPreloadedEngine() {
        return EnumSet.range(STEADY, CAPACITY).contains(this);
    }

    /** Each repeat needs new engines and about a minute. These run once by default, at full size even with --quick. */
    public boolean disturbsEngines() {
        return EnumSet.of(COLD_START, BULK_LOAD, FAILOVER, ROLLOUT).contains(this);
    }

    public boolean needsNewEngineEachRound() {
        return EnumSet.of(CAPACITY, BULK, BRIDGE, CANCEL, HUGE).contains(this);
    }

    public boolean comparesBuilds() {
        return !EnumSet.of(COPY, CLUSTER, DELAY_TOPIC, BEANSTALKD, BULLMQ, DB_SCHEDULER)
                .contains(this);
    }

    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT).replace('_', '-');
    }
}

package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.results.Findings;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.Locale;
import picocli.CommandLine;

/** The scenarios, in the order in which they run. Those that share an engine are next to each other. */
public enum Scenario {
    THROUGHPUT(ThroughputScenarios::throughput),
    WARM(LatenessScenarios::warm),
    STEADY(LatenessScenarios::steady),
    IDLE(IdleScenario::run),
    BURST(BurstScenario::run),
    BEANSTALKD(PeerScenarios::beanstalkd),
    BULLMQ(PeerScenarios::bullMq),
    DB_SCHEDULER(PeerScenarios::dbScheduler),
    COLD_START(ColdStartScenarios::cpu),
    COLD_PEAK(ColdStartScenarios::peak),
    ROLLOUT(RolloutScenario::run),
    FAILOVER(FailoverScenario::run),
    BULK_LOAD(BulkLoadScenario::run),
    TEAM_INPUTS(TeamInputsScenario::run),
    SMALL(SmallScenario::run),
    BRIDGE(BridgeScenario::run),
    WEBHOOK(WebhookScenario::run),
    DELAY_TOPIC(DelayTopicScenario::run),
    CANCEL(CancelScenario::run),
    ROUTES(ThroughputScenarios::routes),
    DEDUPE(DedupeScenario::rates),
    REMEMBERED(DedupeScenario::remembered),
    FOLLOW(SecondClusterScenarios::follow),
    GROW(SecondClusterScenarios::grow),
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
        return EnumSet.range(WARM, DB_SCHEDULER).contains(this);
    }

    /** Each repeat needs new engines and a minute or more, so these run once by default. */
    public boolean isSlowToRepeat() {
        return EnumSet.of(ROLLOUT, FAILOVER, BULK_LOAD, TEAM_INPUTS, REMEMBERED, FOLLOW, GROW)
                .contains(this);
    }

    /** Whether builds are compared at the same moment. The others would overload a small machine, and take turns. */
    public boolean runsTogether() {
        return EnumSet.of(THROUGHPUT, WARM, STEADY, IDLE, COLD_START, ROUTES).contains(this);
    }

    /** Three at once would leave the JIT compilers too little CPU, and hide what they take. */
    public boolean runsInPairs() {
        return this == COLD_START;
    }

    public boolean comparesBuilds() {
        return !EnumSet.of(
                        TEAM_INPUTS,
                        WEBHOOK,
                        DEDUPE,
                        REMEMBERED,
                        FOLLOW,
                        GROW,
                        DELAY_TOPIC,
                        BEANSTALKD,
                        BULLMQ,
                        DB_SCHEDULER)
                .contains(this);
    }

    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT).replace('_', '-');
    }
}

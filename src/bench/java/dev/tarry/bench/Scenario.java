package dev.tarry.bench;

import java.util.Arrays;
import java.util.Locale;
import picocli.CommandLine;

/** The scenarios, in the order in which they run. Those that share an engine stand together. */
enum Scenario {
    COPY(ThroughputScenarios::copy),
    ACCEPT(ThroughputScenarios::accept),
    FIRE(ThroughputScenarios::fire),
    ROUTES(ThroughputScenarios::routes),

    STEADY(LatenessScenarios::steady),
    SWEEP(LatenessScenarios::sweep),
    IDLE(IdleScenario::run),
    BURST(BurstScenario::run),
    CAPACITY(CapacityScenario::run),
    BULK(ThroughputScenarios::bulk),
    LARGE(ThroughputScenarios::large),
    MISPLACED(ThroughputScenarios::misplaced),
    BEANSTALKD(PeerScenarios::beanstalkd),
    BULLMQ(PeerScenarios::bullMq),
    DB_SCHEDULER(PeerScenarios::dbScheduler),
    BRIDGE(BridgeScenario::run),
    CANCEL(CancelScenario::run);

    interface Body {
        void run(BenchmarkContext context, Findings findings) throws Exception;
    }

    private final Body body;

    Scenario(Body body) {
        this.body = body;
    }

    static Scenario named(String name) {
        return Arrays.stream(values())
                .filter(scenario -> scenario.toString().equalsIgnoreCase(name))
                .findFirst()
                .orElseThrow(() -> new CommandLine.TypeConversionException(
                        "there is no scenario " + name + "; choose from " + Arrays.toString(values())));
    }

    void run(BenchmarkContext context, Findings findings) throws Exception {
        body.run(context, findings);
    }

    boolean sharesPending() {
        return compareTo(STEADY) >= 0 && compareTo(CAPACITY) <= 0;
    }

    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT).replace('_', '-');
    }
}

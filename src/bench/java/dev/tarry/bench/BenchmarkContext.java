package dev.tarry.bench;

import dev.tarry.bench.processes.Broker;
import dev.tarry.bench.processes.EngineBuild;
import dev.tarry.bench.processes.EngineProcess;
import dev.tarry.bench.processes.PreloadedEngine;
import dev.tarry.bench.processes.Workspace;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.scenarios.Scenario;
import org.jspecify.annotations.Nullable;

/** What a scenario gets to measure one build: the broker, and an engine that stays warm. */
public final class BenchmarkContext {
    private final Options options;
    private final Workspace workspace;
    private final SharedBroker broker;
    private final EngineBuild build;
    private @Nullable PreloadedEngine preloaded;
    private Sizes sizes = new Sizes(1, 1, 1, false);
    private StepBarrier barrier = new StepBarrier(1);

    BenchmarkContext(Options options, Workspace workspace, SharedBroker broker, EngineBuild build) {
        this.options = options;
        this.workspace = workspace;
        this.broker = broker;
        this.build = build;
    }

    Findings run(Scenario scenario, StepBarrier sharedBarrier) throws Exception {
        sizes = options.sizes(scenario);
        barrier = sharedBarrier;
        Findings findings = new Findings();
        scenario.run(this, findings);
        return findings;
    }

    public Options options() {
        return options;
    }

    public Sizes sizes() {
        return sizes;
    }

    public EngineBuild build() {
        return build;
    }

    public Workspace workspace() {
        return workspace;
    }

    public Broker broker() throws Exception {
        return broker.get();
    }

    /** It never waits where only one build is running. */
    public StepBarrier barrier() {
        return barrier;
    }

    public PreloadedEngine preloaded() throws Exception {
        if (preloaded == null) {
            preloaded = new PreloadedEngine(EngineProcess.startAlone(this, "pending"), sizes.count(1_000_000));
        }
        return preloaded;
    }

    public String uniqueName(String purpose) {
        return broker.uniqueName(purpose);
    }

    /** Stops that engine, and deletes its topics. */
    void closePreloaded() {
        if (preloaded != null) {
            preloaded.engine().close();
        }
        forgetPreloaded();
    }

    /** For when every process has been killed. */
    void forgetPreloaded() {
        preloaded = null;
    }
}

package dev.tarry.bench;

import dev.tarry.bench.load.RateMeter;
import dev.tarry.bench.load.Rates;
import dev.tarry.bench.load.Sender;
import dev.tarry.bench.processes.Broker;
import dev.tarry.bench.processes.EngineBuild;
import dev.tarry.bench.processes.EngineProcess;
import dev.tarry.bench.processes.PreloadedEngine;
import dev.tarry.bench.processes.Workspace;
import dev.tarry.bench.scenarios.ClusterScenario;
import dev.tarry.bench.scenarios.Scenario;
import java.io.IOException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;

/**
 * What scenarios share: the broker, engines that stay running and warm, and measurements that several scenarios need.
 * Engines are kept for each build, and measurements for each build and round.
 */
public final class BenchmarkContext implements AutoCloseable {
    /** One run of a scenario on one build. */
    record Turn(EngineBuild build, int round, Sizes sizes) {}

    private final Options options;
    private final Workspace workspace;
    private final Map<List<Object>, Object> measured = new HashMap<>();
    private final Map<EngineBuild, PreloadedEngine> preloaded = new HashMap<>();
    private final Map<List<Object>, RateMeter> rateMeters = new HashMap<>();
    private @Nullable Broker broker;
    private @Nullable Turn turn;
    private @Nullable Scenario current;
    private int names;

    BenchmarkContext(Options options, Path home) throws IOException {
        this.options = options;
        this.workspace = new Workspace(home);
    }

    void begin(Turn next) {
        turn = next;
    }

    public Options options() {
        return options;
    }

    public Sizes sizes() {
        return turn().sizes();
    }

    public EngineBuild build() {
        return turn().build();
    }

    public Workspace workspace() {
        return workspace;
    }

    public Broker broker() throws Exception {
        if (broker == null) {
            broker = new Broker(workspace, current == Scenario.CLUSTER ? ClusterScenario.BROKERS : 1, options.broker);
        }
        return broker;
    }

    public PreloadedEngine preloaded() throws Exception {
        if (!preloaded.containsKey(build())) {
            EngineProcess engine = EngineProcess.startAlone(this, "pending");
            preloaded.put(build(), new PreloadedEngine(engine, sizes().count(1_000_000)));
        }
        return preloaded.get(build());
    }

    /** For a scenario that has changed how many schedules that engine holds. */
    public void discardPreloaded() {
        preloaded.remove(build()).engine().close();
    }

    /** Measures on the engine of this name, which is started and warmed up once and stopped after the last round. */
    public Rates rates(String name, Sender.Shape shape, int count, int payloadBytes, int warmUpCount) throws Exception {
        return once(name, () -> {
            List<Object> key = List.of(build(), name);
            if (!rateMeters.containsKey(key)) {
                EngineProcess engine = EngineProcess.startAlone(this, name);
                rateMeters.put(key, new RateMeter(engine, shape, payloadBytes, warmUpCount));
            }
            Rates rates = rateMeters.get(key).measure(count, sizes().repeats());
            if (isLastRound()) {
                rateMeters.remove(key).engine().close();
            }
            return rates;
        });
    }

    public String uniqueName(String purpose) {
        return purpose + "-" + ++names;
    }

    /** Measures only the first time that it is asked in this turn. A key always stands for one type. */
    @SuppressWarnings("unchecked")
    public <T> T once(String name, Callable<T> measurement) throws Exception {
        List<Object> key = List.of(turn(), name);
        if (!measured.containsKey(key)) {
            measured.put(key, measurement.call());
        }
        return (T) measured.get(key);
    }

    void prepareFor(Scenario scenario) {
        // After routes, the broker would be busy removing a thousand topics. The others need brokers of their own.
        if (current == Scenario.ROUTES
                || current == Scenario.CLUSTER
                || scenario == Scenario.CLUSTER
                || scenario == Scenario.HUGE) {
            stopAll();
        }
        current = scenario;
        if (!scenario.usesPreloadedEngine()) {
            preloaded.values().forEach(kept -> kept.engine().close());
            preloaded.clear();
        }
    }

    /** Stops every process. What a later scenario needs is started again. */
    public void stopAll() {
        preloaded.values().forEach(kept -> kept.engine().stop());
        preloaded.clear();
        rateMeters.clear();
        if (broker != null) {
            broker.close();
            broker = null;
        }
        workspace.killAll();
    }

    @Override
    public void close() {
        stopAll();
        workspace.close();
    }

    private boolean isLastRound() {
        return turn().round() == sizes().rounds() - 1;
    }

    private Turn turn() {
        if (turn == null) {
            throw new IllegalStateException("no scenario is running");
        }
        return turn;
    }
}

package dev.tarry.bench;

import java.io.IOException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;

/** What scenarios share: the broker, the engine that holds a million, and measurements that several of them need. */
final class BenchmarkContext implements AutoCloseable {
    private final Options options;
    private final Workspace workspace;
    private final Map<String, Object> measured = new HashMap<>();
    private @Nullable Broker broker;
    private @Nullable Pending pending;
    private int names;

    BenchmarkContext(Options options, Path home) throws IOException {
        this.options = options;
        this.workspace = new Workspace(home);
    }

    Options options() {
        return options;
    }

    Workspace workspace() {
        return workspace;
    }

    Broker broker() throws Exception {
        if (broker == null) {
            broker = new Broker(workspace, options.broker);
        }
        return broker;
    }

    Pending pending() throws Exception {
        if (pending == null) {
            pending = new Pending(new EngineProcess(this, "pending"), options.count(1_000_000));
        }
        return pending;
    }

    String uniqueName(String purpose) {
        return purpose + "-" + ++names;
    }

    /** Measures only the first time that it is asked. A key always stands for one type. */
    @SuppressWarnings("unchecked")
    <T> T once(String key, Callable<T> measurement) throws Exception {
        if (!measured.containsKey(key)) {
            measured.put(key, measurement.call());
        }
        return (T) measured.get(key);
    }

    void prepareFor(Scenario scenario) {
        if (pending != null && !scenario.sharesPending()) {
            pending.engine().close();
            pending = null;
        }
    }

    /** Leaves the machine to whatever comes next. What is needed again is started afresh. */
    void stopShared() {
        if (pending != null) {
            pending.engine().child().close();
            pending = null;
        }
        if (broker != null) {
            broker.close();
            broker = null;
        }
        workspace.killAll();
    }

    @Override
    public void close() {
        stopShared();
        workspace.close();
    }
}

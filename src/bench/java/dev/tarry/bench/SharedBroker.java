package dev.tarry.bench;

import dev.tarry.bench.processes.Broker;
import dev.tarry.bench.processes.Workspace;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The one broker that all builds use, started when it is first needed. For any thread. */
final class SharedBroker {
    private final Workspace workspace;
    private final Map<String, String> settings;
    private @Nullable Broker broker;
    private int names;

    SharedBroker(Workspace workspace, Map<String, String> settings) {
        this.workspace = workspace;
        this.settings = settings;
    }

    synchronized Broker get() throws Exception {
        if (broker == null) {
            broker = new Broker(workspace, settings);
        }
        return broker;
    }

    /** For topics and groups. */
    synchronized String uniqueName(String purpose) {
        return purpose + "-" + ++names;
    }

    synchronized void stop() {
        if (broker != null) {
            broker.close();
            broker = null;
        }
    }
}

package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.Log;
import dev.tarry.bench.load.BridgeConnections;
import dev.tarry.bench.load.Sender;
import dev.tarry.bench.processes.EngineProcess;
import dev.tarry.bench.processes.TarryLauncher;
import dev.tarry.bench.results.Findings;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Scratch;
import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Clients schedule and receive through a bridge, over 200 routes. The copy beside it writes 200 partitions. */
final class BridgeScenario {
    private static final int CONNECTIONS = 1_000;
    private static final int ROUTES = 200;
    private static final String WHERE = " through a bridge, over 200 routes";

    private BridgeScenario() {}

    static void run(BenchmarkContext context, Findings findings) throws Exception {
        Sender.Shape shape = Sender.Shape.routes(ROUTES);
        InetSocketAddress address = new InetSocketAddress("127.0.0.1", Scratch.port());
        try (EngineProcess engine = EngineProcess.startAlone(context, "bridged");
                ChildProcess bridge = startBridge(context, engine, address, Map.of())) {
            for (String route : shape.routes()) {
                engine.topics().createRoute(route, 1);
            }
            try (BridgeConnections connections = new BridgeConnections(address, CONNECTIONS, shape.routes());
                    BesideCopy pair = new BesideCopy(context, connections, true, ROUTES)) {
                pair.takeTurns(true);
                pair.warmUp(LatenessScenarios.USUAL_RATE, engine.child(), bridge);
                pair.measure("5,000/s" + WHERE, LatenessScenarios.USUAL_RATE, 30, findings);
                pair.takeTurns(false);
                pair.measure("1,000/s" + WHERE, LatenessScenarios.LOW_RATE, 30, findings);
            }
            bridge.stop();
        }
    }

    static ChildProcess startBridge(
            BenchmarkContext context, EngineProcess engine, InetSocketAddress address, Map<String, String> more) {
        Map<String, String> settings = new HashMap<>(more);
        settings.putAll(Map.of(
                "bridge.bind", "127.0.0.1:" + address.getPort(), "bridge.http.bind", "127.0.0.1:" + Scratch.port()));
        ChildProcess bridge = TarryLauncher.start(
                context, engine.topics(), List.of("bridge"), context.uniqueName("bridge"), settings, Map.of());
        Log.say("the bridge is process %d", bridge.pid());
        return bridge.awaitReady();
    }
}

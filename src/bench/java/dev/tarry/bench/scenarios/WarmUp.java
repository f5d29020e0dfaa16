package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.Log;
import dev.tarry.bench.Sizes;
import dev.tarry.bench.load.FixedRateRun;
import dev.tarry.bench.processes.EngineProcess;
import dev.tarry.bench.usage.ThreadCpu;
import dev.tarry.bench.usage.ThreadKind;
import dev.tarry.bench.usage.Usage;
import dev.tarry.fixtures.ChildProcess;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.stream.IntStream;

/** Repeats a load until the JIT compilers of every process have gone quiet. Until then, lateness mostly measures them. */
final class WarmUp {
    static final int ROUND_SECONDS = 15;

    private static final double QUIET_SHARE_OF_A_CORE = 0.03;
    private static final int MAX_SECONDS = 300;
    private static final int MAX_QUICK_SECONDS = 60;

    private WarmUp() {}

    /** @param children the processes to watch besides the broker and this one */
    static void untilCompilersAreQuiet(BenchmarkContext context, List<ChildProcess> children, Callable<?> round)
            throws Exception {
        List<ProcessHandle> processes = new ArrayList<>();
        children.forEach(child -> processes.add(child.process().toHandle()));
        processes.add(context.broker().child().process().toHandle());
        processes.add(ProcessHandle.current());
        Sizes sizes = context.sizes();
        double limitSeconds = sizes.scale() * (sizes.quick() ? MAX_QUICK_SECONDS : MAX_SECONDS);
        long startNanos = System.nanoTime();
        while (true) {
            context.barrier().await();
            double busiest = context.barrier().greatest(busiestCompiler(processes, round));
            // NaN where there is no /proc: the limit then ends the warm-up.
            if (busiest < QUIET_SHARE_OF_A_CORE) {
                break;
            }
            if (context.barrier().greatest((System.nanoTime() - startNanos) / 1e9) > limitSeconds) {
                Log.say("NOT WARM: after %.0f s a compiler still takes %.0f%% of a core", limitSeconds, 100 * busiest);
                break;
            }
        }
        context.broker().markWarm();
    }

    /** For a scenario that starts new engines. A real cluster's brokers have long been running. */
    static void broker(BenchmarkContext context) throws Exception {
        if (!context.barrier().all(context.broker().isWarm())) {
            try (EngineProcess engine = EngineProcess.startAlone(context, "warm-up")) {
                untilCompilersAreQuiet(context, List.of(), () -> round(engine, LatenessScenarios.USUAL_RATE));
            }
        }
    }

    static FixedRateRun round(EngineProcess engine, int rate) throws Exception {
        return FixedRateRun.run("warm-up", engine::session, rate, 0, ROUND_SECONDS, true);
    }

    /** The greatest share of a core that one process's compilers take during a round. */
    private static double busiestCompiler(List<ProcessHandle> processes, Callable<?> round) throws Exception {
        List<Usage> before = processes.stream().map(ThreadCpu::of).toList();
        long startNanos = System.nanoTime();
        round.call();
        double seconds = (System.nanoTime() - startNanos) / 1e9;
        List<Double> shares = IntStream.range(0, processes.size())
                .mapToObj(at ->
                        ThreadCpu.of(processes.get(at)).since(before.get(at)).cpuSeconds(ThreadKind.COMPILER) / seconds)
                .toList();
        Log.say(
                "compilers, in %% of a core, the broker's and the driver's last: %s",
                shares.stream().map(share -> Math.round(100 * share)).toList());
        return Collections.max(shares);
    }
}

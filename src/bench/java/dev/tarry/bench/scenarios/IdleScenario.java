package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.processes.Broker;
import dev.tarry.bench.processes.PreloadedEngine;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Target;
import dev.tarry.fixtures.ChildProcess;
import java.util.ArrayList;
import java.util.List;
import org.apache.kafka.common.TopicPartition;

/** What an engine costs while nothing is due. Transactions are counted at the broker, not by the engine. */
final class IdleScenario {
    private static final List<TopicPartition> TRANSACTION_LOG = Broker.partitions("__transaction_state", 50);
    private static final int SETTLE_MS = 5_000;

    private IdleScenario() {}

    static void run(BenchmarkContext context, Findings findings) throws Exception {
        PreloadedEngine pending = context.preloaded();
        ChildProcess engine = pending.engine().child();
        int repeats = context.sizes().repeats();
        int seconds = context.sizes().seconds(24);
        context.barrier().await();
        Thread.sleep(SETTLE_MS);
        long logged = context.broker().readable(TRANSACTION_LOG);
        List<Double> shares = new ArrayList<>();
        for (int repeat = 0; repeat < repeats; repeat++) {
            double before = engine.cpuSeconds();
            Thread.sleep(1_000L * seconds / repeats);
            shares.add(100 * (engine.cpuSeconds() - before) * repeats / seconds);
        }
        String idle = "idle, " + NumberFormats.count(pending.count()) + " pending in "
                + pending.engine().input().size() + " partitions: ";
        findings.require(idle + "CPU", new Sample("% of a core", shares), Target.under(3, "%"));
        findings.require(
                idle + "entries in the broker's transaction log in " + seconds + " s",
                Sample.one("", context.broker().readable(TRANSACTION_LOG) - logged),
                Target.exactly(0));
    }
}

package dev.tarry.bench.scenarios;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.BenchmarkFailure;
import dev.tarry.bench.Waiting;
import dev.tarry.bench.load.Load;
import dev.tarry.bench.load.Sender;
import dev.tarry.bench.processes.EngineProcess;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.fixtures.ChildProcess;
import java.time.Duration;
import org.apache.kafka.clients.producer.ProducerRecord;

/** {@code tarry cancel --prefix} on a million, in a small heap. It is killed part of the way through, and run again. */
final class BulkCancelScenario {
    private static final int COUNT = 1_000_000;
    private static final int OTHERS_ONE_IN = 10;
    private static final String HEAP = "32";

    private BulkCancelScenario() {}

    static void run(BenchmarkContext context, Findings findings) throws Exception {
        int count = context.sizes().count(COUNT);
        int others = count / OTHERS_ONE_IN;
        try (EngineProcess engine = EngineProcess.startAlone(context, "bulk-cancel")) {
            fill(engine, count, others);
            long startMs = System.currentTimeMillis();
            ChildProcess first = cancel(context, engine);
            Waiting.until("a fifth to be cancelled", 200, Duration.ofMinutes(5), () -> {
                first.requireAlive();
                return engine.metric(EngineProcess.PENDING) < others + 0.8 * count;
            });
            first.kill();
            ChildProcess second = cancel(context, engine);
            second.awaitExit(Duration.ofMinutes(10));
            String output = second.awaitSuccess();
            double seconds = (System.currentTimeMillis() - startMs) / 1e3;
            engine.awaitMetric(EngineProcess.PENDING, others);
            if (!engine.get("/v1/schedules?brief=true&limit=1").contains("tenant-8/")) {
                throw new BenchmarkFailure("the wrong schedules were cancelled");
            }
            findings.note(
                    "cancelling " + NumberFormats.count(count) + " by prefix in a " + HEAP
                            + " MB heap, killed once and run again",
                    NumberFormats.format(
                            "%.0f s, with %d lines of progress in the second run",
                            seconds,
                            output.lines()
                                    .filter(line -> line.contains("so far"))
                                    .count()));
        }
    }

    private static void fill(EngineProcess engine, int count, int others) throws Exception {
        Load load = new Load(count + others);
        try (Sender sender = new Sender(engine.broker(), engine.input(), load, Sender.Shape.ONE_ROUTE)) {
            for (int index = 0; index < load.count(); index++) {
                String id = (index % (OTHERS_ONE_IN + 1) == 0 ? "tenant-8/" : "tenant-7/") + index;
                ProducerRecord<byte[], byte[]> record =
                        new ProducerRecord<>(engine.input().get(0).topic(), id.getBytes(UTF_8), load.payload(index));
                record.headers().add("tarry-route", "main".getBytes(UTF_8)).add("tarry-delay", "30d".getBytes(UTF_8));
                sender.producer().send(record);
            }
            sender.flush();
        }
        engine.awaitMetric(EngineProcess.PENDING, load.count());
    }

    private static ChildProcess cancel(BenchmarkContext context, EngineProcess engine) {
        ProcessBuilder command = new ProcessBuilder(
                context.build().launcher().toString(),
                "cancel",
                "--prefix",
                "tenant-7/",
                "--yes",
                "--url",
                engine.url());
        command.environment().put("JAVA_OPTS", "-Xmx" + HEAP + "m -XX:+ExitOnOutOfMemoryError");
        return context.workspace().start("cancel", command);
    }
}

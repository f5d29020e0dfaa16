package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.BenchmarkFailure;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Target;
import dev.tarry.fixtures.ChildProcess;
import java.io.File;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Runs {@link BridgeBenchmark}, which brings its own broker and sizes, and reads the lines that it prints. */
final class BridgeScenario {
    private static final int LIMIT_SECONDS = 400;
    private static final int LABEL_WIDTH = 35;
    private static final List<String> NOTED =
            List.of("registered", "delivered, cold", "delivered, warm ", "half a line");

    private BridgeScenario() {}

    static void run(BenchmarkContext context, Findings findings) throws Exception {
        context.stopAll();
        List<String> jvm = List.of("-Xmx2g", "-XX:+UseParallelGC");
        ProcessBuilder java =
                ChildProcess.javaCommand(context.build().jvm().home(), jvm, BridgeBenchmark.class.getName(), List.of());
        java.environment()
                .put("CLASSPATH", context.build().jar() + File.pathSeparator + System.getProperty("java.class.path"));
        ChildProcess child = context.workspace().start("bridge", java);
        child.process().waitFor(LIMIT_SECONDS, TimeUnit.SECONDS);
        child.kill();
        // It exits with 1 for a missed target too, so only its last lines show whether it ran to the end.
        String output = child.output();
        Sample heap = read(child, output, "(?s)half a line.*heap after collection, at most +(\\d+)", " MiB");
        findings.note(
                "a bridge with 5,000 connections over 200 routes: the most heap after a collection, of 512", heap);
        findings.compare(
                "scheduling over one pipelined connection",
                read(child, output, "one pipelined connection +(\\d+)", "/s"),
                "a plain producer",
                read(child, output, "plain producer, default settings +(\\d+)", "/s"),
                Target.atLeast(0.25));
        findings.require(
                "from `register` to a waiting delivery, the slowest of ten",
                read(child, output, "register to a waiting delivery .* (\\d+)]", " ms"),
                Target.under(1_000, " ms"));
        findings.require(
                "a bridge over 200 busy routes at 2,000/s: lateness p50",
                read(child, output, "delivered, warm .* late by p50 (\\d+)", " ms"),
                Target.under(50, " ms"));
        output.lines()
                .filter(line -> NOTED.stream().anyMatch(line::startsWith))
                .forEach(line -> findings.note(
                        "the bridge: " + line.substring(0, LABEL_WIDTH).strip(), line.substring(LABEL_WIDTH)));
    }

    private static Sample read(ChildProcess child, String output, String pattern, String unit) {
        Matcher number = Pattern.compile(pattern).matcher(output);
        if (!number.find()) {
            throw new BenchmarkFailure(child + " did not run to its end");
        }
        return Sample.one(unit, Double.parseDouble(number.group(1)));
    }
}

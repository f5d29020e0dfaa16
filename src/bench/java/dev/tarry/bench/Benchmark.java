package dev.tarry.bench;

import dev.tarry.config.SettingsException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import picocli.CommandLine;

/** The entry point of {@code bin/benchmark}: runs the scenarios in turn, and keeps the results after each. */
final class Benchmark {
    private Benchmark() {}

    public static void main(String[] args) throws Exception {
        Options options = new Options();
        CommandLine line = new CommandLine(options).registerConverter(Scenario.class, Scenario::named);
        try {
            line.parseArgs(args);
            options.check();
        } catch (CommandLine.ParameterException | IllegalArgumentException | SettingsException e) {
            System.err.println("benchmark: " + e.getMessage() + "\nSee 'bin/benchmark --help'.");
            System.exit(2);
        }
        if (options.help) {
            line.usage(System.out);
            return;
        }
        int status = 1;
        try {
            status = run(options, Path.of(System.getProperty("tarry.home", ".")));
        } catch (BenchmarkFailure e) {
            System.err.println("benchmark: " + e.getMessage());
        } catch (Exception | Error e) {
            e.printStackTrace();
        } finally {
            System.exit(status);
        }
    }

    private static int run(Options options, Path home) throws Exception {
        Results results = new Results();
        List<String> failures = new ArrayList<>();
        try (BenchmarkContext context = new BenchmarkContext(options, home)) {
            for (Scenario scenario : options.chosen()) {
                Log.say("== %s", scenario);
                long startMs = System.currentTimeMillis();
                try {
                    context.prepareFor(scenario);
                    Findings findings = new Findings();
                    scenario.run(context, findings);
                    results.put(findings.section(scenario, Provenance.of(options, home, startMs)));

                    results.save(context.workspace().output());
                    if (options.publish) {
                        DocsWriter.publish(results, home.resolve("docs"));
                    }
                } catch (Exception e) {
                    Log.say("FAILED %s: %s", scenario, e);
                    if (!(e instanceof BenchmarkFailure)) {
                        e.printStackTrace();
                    }
                    failures.add(scenario + ": " + e.getMessage());
                    context.stopShared();
                }
            }
            System.out.println("\n" + Tables.all(results));
            System.out.println("Results and logs are in " + context.workspace().output());
        }
        failures.forEach(failure -> System.err.println("FAILED " + failure));
        return failures.isEmpty() ? 0 : 1;
    }
}

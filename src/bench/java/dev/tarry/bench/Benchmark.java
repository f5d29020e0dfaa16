package dev.tarry.bench;

import dev.tarry.bench.processes.EngineBuild;
import dev.tarry.bench.processes.Jvm;
import dev.tarry.bench.processes.Workspace;
import dev.tarry.bench.results.Comparison;
import dev.tarry.bench.results.DocsWriter;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.Provenance;
import dev.tarry.bench.results.Results;
import dev.tarry.bench.results.Tables;
import dev.tarry.bench.scenarios.Scenario;
import dev.tarry.config.SettingsException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import picocli.CommandLine;

/** The entry point of {@code bin/benchmark}: runs the scenarios in order, and saves the results after each. */
final class Benchmark {
    private interface Step {
        void run(Scenario scenario) throws Exception;
    }

    private final BenchmarkContext context;
    private final Options options;
    private final Workspace workspace;
    private final EngineBuild workingTree;
    private final List<String> failures = new ArrayList<>();

    private Benchmark(BenchmarkContext context) throws Exception {
        this.context = context;
        options = context.options();
        workspace = context.workspace();
        workingTree = onJvm(EngineBuild.workingTree(workspace), options.engineJvm());
    }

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
        try (BenchmarkContext context = new BenchmarkContext(options, Path.of(System.getProperty("tarry.home", ".")))) {
            status = new Benchmark(context).run();
        } catch (BenchmarkFailure | AssertionError e) {
            System.err.println("benchmark: " + e.getMessage());
        } catch (Exception | Error e) {
            e.printStackTrace();
        } finally {
            System.exit(status);
        }
    }

    private int run() throws Exception {
        System.out.println("\n" + (options.compares() ? compare(otherBuild()) : measure()));
        System.out.println("Results and logs are in " + workspace.output());
        failures.forEach(failure -> System.err.println("FAILED " + failure));
        return failures.isEmpty() ? 0 : 1;
    }

    private EngineBuild otherBuild() throws Exception {
        String against = options.against;
        return onJvm(
                against == null ? EngineBuild.workingTree(workspace) : EngineBuild.named(against, workspace),
                options.otherJvm());
    }

    private EngineBuild onJvm(EngineBuild build, Jvm jvm) throws IOException {
        return options.engineJvm().equals(options.otherJvm())
                ? build.on(jvm)
                : build.on(jvm).labelledWithJvm();
    }

    private String measure() {
        Results results = new Results();
        forEachScenario(scenario -> {
            long startMs = System.currentTimeMillis();
            Sizes sizes = options.sizes(scenario);
            Findings findings = run(scenario, new BenchmarkContext.Turn(workingTree, 0, sizes));
            results.put(findings.section(scenario, Provenance.of(options, sizes, workspace.home(), startMs)));
            results.save(workspace.output());
            if (options.publish) {
                DocsWriter.publish(results, workspace.home().resolve("docs"));
            }
        });
        return Tables.all(results);
    }

    /** The builds swap places in each round, so that a machine that is getting faster or slower favours neither. */
    private String compare(EngineBuild other) {
        Comparison comparison = new Comparison(workingTree.label(), other.label());
        forEachScenario(scenario -> {
            Sizes sizes = options.sizes(scenario);
            for (int round = 0; round < sizes.rounds(); round++) {
                boolean otherFirst = round % 2 == 1;
                Findings first = runRound(scenario, otherFirst ? other : workingTree, round, sizes);
                Findings second = runRound(scenario, otherFirst ? workingTree : other, round, sizes);
                comparison.add(otherFirst ? second : first, otherFirst ? first : second);
                Files.writeString(workspace.output().resolve("comparison.md"), comparison.table());
            }
        });
        return comparison.table();
    }

    private Findings runRound(Scenario scenario, EngineBuild build, int round, Sizes sizes) throws Exception {
        Log.say("-- %s, round %d of %d", build.label(), round + 1, sizes.rounds());
        try {
            return run(scenario, new BenchmarkContext.Turn(build, round, sizes));
        } catch (BenchmarkFailure | AssertionError e) {
            throw new BenchmarkFailure(build.label() + ": " + e.getMessage());
        }
    }

    private Findings run(Scenario scenario, BenchmarkContext.Turn turn) throws Exception {
        context.begin(turn);
        Findings findings = new Findings();
        scenario.run(context, findings);
        return findings;
    }

    private void forEachScenario(Step step) {
        for (Scenario scenario : options.chosen()) {
            Log.say("== %s", scenario);
            try {
                context.prepareFor(scenario);
                step.run(scenario);
            } catch (Exception | AssertionError e) {
                // The fixtures that start processes throw the latter.
                Log.say("FAILED %s: %s", scenario, e);
                if (!(e instanceof BenchmarkFailure)) {
                    e.printStackTrace();
                }
                failures.add(scenario + ": " + e.getMessage());
                context.stopAll();
            }
        }
    }
}

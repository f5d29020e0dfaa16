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
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import picocli.CommandLine;

/** The entry point of {@code bin/benchmark}: runs the scenarios in order, and saves the results after each. */
final class Benchmark {
    private interface Step {
        void run(Scenario scenario) throws Exception;
    }

    private final Options options;
    private final Workspace workspace;
    private final SharedBroker broker;
    private final List<String> failures = new ArrayList<>();

    /** The working tree. In a comparison, then also the other build, and the working tree a second time. */
    private final List<BenchmarkContext> builds = new ArrayList<>();

    private Benchmark(Options options, Workspace workspace) throws Exception {
        this.options = options;
        this.workspace = workspace;
        broker = new SharedBroker(workspace, options.broker);
        EngineBuild workingTree = onJvm(EngineBuild.workingTree(workspace), options.engineJvm());
        for (EngineBuild build :
                options.compares() ? List.of(workingTree, otherBuild(), workingTree) : List.of(workingTree)) {
            builds.add(new BenchmarkContext(options, workspace, broker, build));
        }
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
        try (Workspace workspace = new Workspace(Path.of(System.getProperty("tarry.home", ".")))) {
            status = new Benchmark(options, workspace).run();
        } catch (BenchmarkFailure | AssertionError e) {
            System.err.println("benchmark: " + e.getMessage());
        } catch (Exception | Error e) {
            e.printStackTrace();
        } finally {
            System.exit(status);
        }
    }

    private int run() throws Exception {
        System.out.println("\n" + (options.compares() ? compare() : measure()));
        builds.forEach(BenchmarkContext::closePreloaded);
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
            Findings findings = builds.get(0).run(scenario, new StepBarrier(1));
            results.put(findings.section(scenario, Provenance.of(options, sizes, workspace.home(), startMs)));
            results.save(workspace.output());
            if (options.publish) {
                DocsWriter.publish(results, workspace.home().resolve("docs"));
            }
        });
        return Tables.all(results);
    }

    private String compare() {
        Comparison comparison = new Comparison(
                builds.get(0).build().label(), builds.get(1).build().label());
        forEachScenario(scenario -> {
            for (int round = 0; round < options.sizes(scenario).rounds(); round++) {
                if (scenario.runsInPairs()) {
                    List<Findings> different = runTogether(scenario, builds.subList(0, 2));
                    List<Findings> identical = runTogether(scenario, List.of(builds.get(0), builds.get(2)));
                    comparison.addDifferent(different.get(0), different.get(1));
                    comparison.addIdentical(identical.get(0), identical.get(1));
                } else {
                    List<Findings> found =
                            scenario.runsTogether() ? runTogether(scenario, builds) : runInTurns(scenario, round);
                    comparison.add(found.get(0), found.get(1), found.get(2));
                }
                Files.writeString(workspace.output().resolve("comparison.md"), comparison.table());
            }
        });
        return comparison.table();
    }

    /** The machine's noise then slows all the builds alike. */
    private List<Findings> runTogether(Scenario scenario, List<BenchmarkContext> contexts) throws InterruptedException {
        StepBarrier barrier = new StepBarrier(contexts.size());
        List<Future<Findings>> running = new ArrayList<>();
        List<Throwable> causes = new CopyOnWriteArrayList<>();
        for (BenchmarkContext context : contexts) {
            running.add(Waiting.inBackground("build " + (builds.indexOf(context) + 1), () -> {
                try {
                    return run(scenario, context, barrier);
                } catch (Exception | AssertionError e) {
                    causes.add(e);
                    barrier.abort();
                    throw e;
                }
            }));
        }
        List<Findings> found = new ArrayList<>();
        for (Future<Findings> run : running) {
            try {
                found.add(run.get());
            } catch (ExecutionException e) {
                causes.add(e.getCause());
            }
        }
        if (!causes.isEmpty()) {
            throw new BenchmarkFailure("the first failure", causes.get(0));
        }
        return found;
    }

    /** Another build goes first in each round, so that a machine that is getting faster or slower favours none. */
    private List<Findings> runInTurns(Scenario scenario, int round) throws Exception {
        Findings[] found = new Findings[builds.size()];
        for (int turn = 0; turn < found.length; turn++) {
            int next = (round + turn) % found.length;
            Log.say("-- %s, round %d", builds.get(next).build().label(), round + 1);
            found[next] = run(scenario, builds.get(next), new StepBarrier(1));
        }
        return List.of(found);
    }

    private static Findings run(Scenario scenario, BenchmarkContext context, StepBarrier barrier) throws Exception {
        try {
            return context.run(scenario, barrier);
        } catch (BenchmarkFailure | AssertionError e) {
            throw new BenchmarkFailure(context.build().label() + ": " + e.getMessage());
        }
    }

    /** What a later scenario needs is started again. */
    private void killAll() {
        builds.forEach(BenchmarkContext::forgetPreloaded);
        broker.stop();
        workspace.killAll();
    }

    private void forEachScenario(Step step) {
        for (Scenario scenario : options.chosen()) {
            Log.say("== %s", scenario);
            try {
                if (!scenario.usesPreloadedEngine()) {
                    builds.forEach(BenchmarkContext::closePreloaded);
                }
                step.run(scenario);
                if (scenario == Scenario.ROUTES) {
                    // The broker would be busy removing a thousand topics.
                    killAll();
                }
            } catch (Exception | AssertionError e) {
                // The fixtures that start processes throw the latter.
                Log.say("FAILED %s: %s", scenario, e);
                if (!(e instanceof BenchmarkFailure) || e.getCause() != null) {
                    e.printStackTrace();
                }
                failures.add(scenario + ": " + e.getMessage());
                killAll();
            }
        }
    }
}

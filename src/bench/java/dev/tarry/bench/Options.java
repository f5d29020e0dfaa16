package dev.tarry.bench;

import dev.tarry.config.Settings;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The command line, and the sizes that follow from it. */
@Command(
        name = "benchmark",
        sortOptions = false,
        usageHelpWidth = 110,
        description = "Measures Tarry beside a transactional copy and beside its peers. See docs/benchmarks.md.",
        footer = "%nExit status: 0 measured (met or missed), 1 a check or a scenario failed, 2 wrong usage.")
final class Options {
    private static final int LEAST_COUNT = 1_000;
    private static final int LEAST_SECONDS = 4;

    @Parameters(paramLabel = "SCENARIO", description = "Any of ${COMPLETION-CANDIDATES}. Default: all.")
    List<Scenario> scenarios = new ArrayList<>();

    @Option(names = "--repeats", paramLabel = "N", description = "Measurements behind each median. Default: 3.")
    int repeats = 3;

    @Option(
            names = "--scale",
            paramLabel = "F",
            description = "Multiplies counts and durations, not rates. Default: 1.")
    double scale = 1;

    @Option(names = "--alone", description = "Leaves out the copy, for a quicker look at the engine.")
    boolean alone;

    @Option(
            names = "--jvm",
            paramLabel = "FLAG",
            description = "A further JVM flag for the engine. {name} in it becomes the name of each engine started.")
    List<String> jvm = new ArrayList<>();

    @Option(names = "--set", paramLabel = "KEY=VALUE", description = "A setting of the engine.")
    Map<String, String> settings = new LinkedHashMap<>();

    @Option(names = "--broker", paramLabel = "KEY=VALUE", description = "A setting of the broker.")
    Map<String, String> broker = new LinkedHashMap<>();

    @Option(names = "--publish", description = "Writes these scenarios' results into docs/benchmarks.md.")
    boolean publish;

    @Option(
            names = {"-h", "--help"},
            usageHelp = true,
            description = "Shows this help.")
    boolean help;

    /** @throws IllegalArgumentException naming the option at fault */
    void check() {
        if (repeats < 1 || repeats > 100) {
            throw new IllegalArgumentException("--repeats must be from 1 to 100, not " + repeats);
        }
        if (!(scale > 0 && scale <= 4)) {
            throw new IllegalArgumentException("--scale must be above 0 and at most 4, not " + scale);
        }
        if (publish && (alone || !jvm.isEmpty() || !settings.isEmpty() || !broker.isEmpty())) {
            throw new IllegalArgumentException(
                    "--publish is for default settings: leave out --alone, --jvm, --set and --broker");
        }
        engineSettings();
    }

    Settings engineSettings() {
        return Settings.of(settings);
    }

    Set<Scenario> chosen() {
        return scenarios.isEmpty() ? EnumSet.allOf(Scenario.class) : EnumSet.copyOf(scenarios);
    }

    int count(int full) {
        return (int) Math.max(LEAST_COUNT, Math.round(full * scale));
    }

    /** A whole number of seconds for each repeat. */
    int seconds(int full) {
        return repeats * (int) Math.ceil(Math.max(LEAST_SECONDS, full * scale) / repeats);
    }
}

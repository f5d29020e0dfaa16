package dev.tarry.bench;

import dev.tarry.bench.processes.Jvm;
import dev.tarry.bench.scenarios.Scenario;
import dev.tarry.config.Settings;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The command line, and the sizes that follow from it. */
@Command(
        name = "benchmark",
        sortOptions = false,
        usageHelpWidth = 110,
        description = "Compares Tarry with a transactional copy and with other schedulers. See docs/benchmarks.md.",
        footer = "%nExit status: 0 measured (met or missed), 1 a check or a scenario failed, 2 wrong usage.")
public final class Options {
    private static final int USUAL_REPEATS = 3;
    private static final Set<Scenario> QUICK_SET = EnumSet.of(Scenario.THROUGHPUT, Scenario.WARM, Scenario.COLD_START);

    @Parameters(paramLabel = "SCENARIO", description = "Any of ${COMPLETION-CANDIDATES}. Default: all but huge.")
    List<Scenario> scenarios = new ArrayList<>();

    @Option(names = "--quick", description = "Shorter runs. With no scenario named: throughput, warm and cold-start.")
    boolean quick;

    @Option(
            names = "--against",
            paramLabel = "REF",
            description = "Runs the working tree beside this commit or classes folder, and prints ratios.")
    @Nullable
    String against;

    @Option(
            names = "--repeats",
            paramLabel = "N",
            description = "Measurements behind each median. Default: 3, or 1 where each needs new engines.")
    @Nullable
    Integer repeats;

    @Option(
            names = "--scale",
            paramLabel = "F",
            description = "Multiplies counts and durations, not rates. Default: 1.")
    public double scale = 1;

    @Option(names = "--alone", description = "Leaves out the copy, for a quicker look at the engine.")
    boolean alone;

    @Option(
            names = "--jvm",
            paramLabel = "FLAG",
            description = "A further JVM flag for the engine. {name} in it becomes the name of each engine started.")
    public List<String> jvm = new ArrayList<>();

    @Option(
            names = "--java",
            paramLabel = "HOME",
            description = "The JDK of the engine and the copy. Default: the driver's.")
    public Path java = Jvm.OF_DRIVER.home();

    @Option(
            names = "--against-java",
            paramLabel = "HOME",
            description = "Compares with an engine on this JDK: the build that --against names, or else the same one.")
    @Nullable
    Path againstJava;

    @Option(
            names = "--against-jvm",
            paramLabel = "FLAG",
            description = "Likewise with an engine that has this JVM flag, in place of those of --jvm.")
    List<String> againstJvm = new ArrayList<>();

    @Option(names = "--set", paramLabel = "KEY=VALUE", description = "A setting of the engine.")
    public Map<String, String> settings = new LinkedHashMap<>();

    @Option(names = "--broker", paramLabel = "KEY=VALUE", description = "A setting of the broker.")
    public Map<String, String> broker = new LinkedHashMap<>();

    @Option(names = "--publish", description = "Writes these scenarios' results into docs/benchmarks.md.")
    boolean publish;

    @Option(
            names = {"-h", "--help"},
            usageHelp = true,
            description = "Shows this help.")
    boolean help;

    /** @throws IllegalArgumentException naming the option at fault */
    void check() {
        if (repeats != null && (repeats < 1 || repeats > 100)) {
            throw new IllegalArgumentException("--repeats must be from 1 to 100, not " + repeats);
        }
        if (!(scale > 0 && scale <= 4)) {
            throw new IllegalArgumentException("--scale must be above 0 and at most 4, not " + scale);
        }
        boolean changesDefaults = !engineJvm().equals(Jvm.OF_DRIVER) || !settings.isEmpty() || !broker.isEmpty();
        if (publish && (quick || !measuresCopy() || changesDefaults)) {
            throw new IllegalArgumentException("--publish is for default settings: leave out --quick, --against,"
                    + " --alone, --java, --jvm, --set and --broker");
        }
        for (Scenario scenario : scenarios) {
            if (compares() && !scenario.comparesBuilds()) {
                throw new IllegalArgumentException(
                        "--against compares two builds of Tarry, and " + scenario + " has a reference of its own");
            }
        }
        engineJvm().check();
        otherJvm().check();
        engineSettings();
    }

    public Settings engineSettings() {
        return Settings.of(settings);
    }

    public boolean compares() {
        return against != null || againstJava != null || !againstJvm.isEmpty();
    }

    public Jvm engineJvm() {
        return new Jvm(java, jvm);
    }

    Jvm otherJvm() {
        return new Jvm(againstJava == null ? java : againstJava, againstJvm.isEmpty() ? jvm : againstJvm);
    }

    public boolean measuresCopy() {
        return !alone && !compares();
    }

    public Set<Scenario> chosen() {
        if (!scenarios.isEmpty()) {
            return EnumSet.copyOf(scenarios);
        }
        Set<Scenario> all = quick ? EnumSet.copyOf(QUICK_SET) : EnumSet.complementOf(EnumSet.of(Scenario.HUGE));
        all.removeIf(scenario -> compares() && !scenario.comparesBuilds());
        return all;
    }

    /** When builds take turns, each repeat is a round of its own. */
    Sizes sizes(Scenario scenario) {
        int total = repeats != null ? repeats : scenario.isSlowToRepeat() ? 1 : USUAL_REPEATS;
        return compares() && !scenario.runsTogether()
                ? new Sizes(1, total, scale, quick)
                : new Sizes(total, 1, scale, quick);
    }
}

package dev.tarry.faults;

import dev.tarry.guarantees.Verdict;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Help.Visibility;
import picocli.CommandLine.Option;

/** What {@code bin/fault-run} runs. */
@Command(
        name = "bin/fault-run",
        mixinStandardHelpOptions = true,
        description = "Runs real brokers, engines and a bridge under load and faults, and checks every guarantee.")
public final class FaultRunCommand implements Callable<Integer> {
    private static final double SECONDS_PER_FAULT = 5.4;
    private static final int MIN_DEFAULT_SECONDS = 30;

    @Option(names = "--seed", description = "Default: random.")
    private long seed = ThreadLocalRandom.current().nextInt(1_000_000);

    @Option(names = "--schedules", showDefaultValue = Visibility.ALWAYS, description = "At least this many.")
    private int schedules = 100_000;

    @Option(names = "--faults", showDefaultValue = Visibility.ALWAYS, description = "How many faults.")
    private int faults = 15;

    @Option(
            names = "--only",
            split = ",",
            paramLabel = "KIND",
            description = "Only these kinds of fault: ${COMPLETION-CANDIDATES}.")
    private Set<Fault> only = EnumSet.noneOf(Fault.class);

    @Option(names = "--except", split = ",", paramLabel = "KIND", description = "Not these kinds of fault.")
    private Set<Fault> except = EnumSet.noneOf(Fault.class);

    @Option(names = "--engines", showDefaultValue = Visibility.ALWAYS, description = "How many engines.")
    private int engines = 2;

    @Option(names = "--one-broker", description = "In place of three, for a slow machine. No leader can then move.")
    private boolean oneBroker;

    @Option(names = "--engine-classpath", description = "Runs the engines from this class path.")
    private @Nullable String engineClassPath;

    @Option(names = "--mixed", description = "Only the first engine runs from --engine-classpath.")
    private boolean mixed;

    @Option(
            names = "--transaction-version",
            showDefaultValue = Visibility.ALWAYS,
            description = "2, or 1 for the transaction protocol of brokers before 4.0.")
    private int transactionVersion = 2;

    @Option(
            names = "--seconds",
            description = "Over which schedules and faults are spread. Default: 5.4 for each fault, and at least 30.")
    private @Nullable Integer seconds;

    @Option(
            names = {"--short-timeouts", "--brisk"},
            description = "Shortens timeouts and delays, as the test suite's run does.")
    private boolean shortTimeouts;

    @Option(
            names = "--recovery-seconds",
            showDefaultValue = Visibility.ALWAYS,
            description = "How long anything that is due may take while no fault is under way.")
    private long recoverySeconds = FaultRun.RECOVERY.toSeconds();

    @Option(names = "--pauses", description = "Instead, measures the pauses in delivery with --schedules pending.")
    private boolean pauses;

    @Option(
            names = "--logs",
            showDefaultValue = Visibility.ALWAYS,
            description = "Gets a folder with every process's log.")
    private Path logs = Path.of("target", "fault-runs");

    public static void main(String[] arguments) {
        System.exit(new CommandLine(new FaultRunCommand())
                .setCaseInsensitiveEnumValuesAllowed(true)
                .execute(arguments));
    }

    @Override
    public Integer call() throws IOException {
        String problem = problemWithOptions();
        if (problem != null) {
            System.err.println(problem);
            return 2;
        }
        Path folder = Files.createTempDirectory(Files.createDirectories(logs), "seed-" + seed + "-");
        try {
            Verdict verdict = pauses
                    ? new PauseRun(schedules, folder).run()
                    : new FaultRun(plan(folder)).run().verdict();
            if (!verdict.broken().isEmpty()) {
                System.out.println("BROKEN: " + verdict.broken());
                return 1;
            }
            System.out.println("Not put to the test: " + verdict.assertAllHold().unjudged());
            System.out.println("Every other guarantee held.");
            return 0;
        } catch (AssertionError e) {
            System.out.println("FAILED: " + e.getMessage());
            return 1;
        }
    }

    private @Nullable String problemWithOptions() {
        if (schedules < 1 || faults < 0 || engines < 1 || recoverySeconds < 1 || (seconds != null && seconds < 1)) {
            return "--schedules, --engines, --seconds and --recovery-seconds must be at least 1, and --faults at least 0.";
        } else if (transactionVersion != 1 && transactionVersion != 2) {
            return "--transaction-version must be 1 or 2.";
        } else if (mixed && (engineClassPath == null || engines < 2)) {
            return "--mixed needs --engine-classpath and at least two engines.";
        } else if (!only.stream().allMatch(this::isPossible)) {
            return "The EVICT kinds and RESTORE_STARTS_OVER need at least two engines, the MOVE kinds need three brokers, and HOLD_ADD_OFFSETS_TO_TXN needs"
                    + " --transaction-version 1.";
        } else if (kinds().isEmpty()) {
            return "--only and --except leave no kind of fault.";
        } else if (!pauses && !kinds().stream().allMatch(Fault::isAvailable)) {
            return "Install libfaketime and prlimit, or leave these out with --except: "
                    + kinds().stream().filter(kind -> !kind.isAvailable()).toList();
        }
        return null;
    }

    private FaultRun.Plan plan(Path folder) {
        String own = System.getProperty("java.class.path");
        String other = engineClassPath == null ? own : engineClassPath;
        return new FaultRun.Plan(
                seed,
                schedules,
                FaultMix.choose(kinds(), faults, seed),
                Duration.ofSeconds(
                        seconds != null
                                ? seconds
                                : Math.max(MIN_DEFAULT_SECONDS, Math.round(faults * SECONDS_PER_FAULT))),
                shortTimeouts ? Timeouts.SHORT : Timeouts.DEFAULT,
                Duration.ofSeconds(recoverySeconds),
                oneBroker ? 1 : 3,
                IntStream.range(0, engines)
                        .mapToObj(i -> mixed && i > 0 ? own : other)
                        .toList(),
                transactionVersion,
                folder);
    }

    private List<Fault> kinds() {
        return (only.isEmpty() ? EnumSet.allOf(Fault.class) : only)
                .stream()
                        .filter(kind -> isPossible(kind) && !except.contains(kind))
                        .toList();
    }

    /** Under transaction version 2 a producer sends no AddOffsetsToTxn. */
    private boolean isPossible(Fault kind) {
        return (engines > 1 || !kind.needsTwoEngines())
                && !(oneBroker && kind.movesLeaders())
                && (transactionVersion == 1 || kind != Fault.HOLD_ADD_OFFSETS_TO_TXN);
    }
}

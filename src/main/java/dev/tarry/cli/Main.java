package dev.tarry.cli;

import dev.tarry.cli.apply.ApplyCommand;
import dev.tarry.cli.commands.CancelCommand;
import dev.tarry.cli.commands.DeadLettersCommand;
import dev.tarry.cli.commands.ExportCommand;
import dev.tarry.cli.commands.FireCommand;
import dev.tarry.cli.commands.HistoryCommand;
import dev.tarry.cli.commands.ListCommand;
import dev.tarry.cli.commands.ListenCommand;
import dev.tarry.cli.commands.PauseCommand;
import dev.tarry.cli.commands.PostponeCommand;
import dev.tarry.cli.commands.RouteCommand;
import dev.tarry.cli.commands.RoutesCommand;
import dev.tarry.cli.commands.ScheduleCommand;
import dev.tarry.cli.commands.ShowCommand;
import dev.tarry.cli.importer.ImportCommand;
import dev.tarry.cli.server.CheckCommand;
import dev.tarry.cli.server.DemoCommand;
import dev.tarry.cli.server.ExportStateCommand;
import dev.tarry.cli.server.GrowCommand;
import dev.tarry.cli.server.PromoteCommand;
import dev.tarry.cli.server.ServerCommand;
import dev.tarry.cli.server.TopicsCommand;
import dev.tarry.cli.terminal.ExitStatus;
import dev.tarry.cli.terminal.StandardStreams;
import dev.tarry.cli.terminal.TerminalEscaper;
import dev.tarry.config.Version;
import dev.tarry.topics.StartupException;
import java.io.PrintWriter;
import java.nio.charset.StandardCharsets;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.stream.Stream;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.ScopeType;
import picocli.CommandLine.UnmatchedArgumentException;

/** The entry point of {@code bin/tarry}. */
@Command(
        name = "tarry",
        description = "Delayed and recurring delivery for Kafka.",
        footer = "%nExit status: 0 done, 1 failed, 2 wrong usage or settings.",
        mixinStandardHelpOptions = true,
        sortOptions = false,
        abbreviateSynopsis = true,
        usageHelpWidth = 100,
        versionProvider = Main.VersionProvider.class,
        scope = ScopeType.INHERIT)
public final class Main {

    private Main() {}

    public static void main(String[] args) {
        // Both save picocli from loading classes that no command needs.
        System.setProperty("picocli.converters.excludes", "java\\.(sql|time)\\..*");
        System.setProperty("picocli.disable.closures", "true");
        PrintWriter out = new StandardStreams.Output();
        PrintWriter err = new PrintWriter(System.err, true, StandardCharsets.UTF_8);
        int status = ExitStatus.FAILED;
        try {
            status = run(out, err, args);
        } catch (Error e) {
            e.printStackTrace(err);
        } finally {
            // Exit even if a library has left a non-daemon thread running.
            System.exit(status);
        }
    }

    static int run(PrintWriter out, PrintWriter err, String... args) {
        CommandLine line = commands(args.length > 0 ? args[0] : "")
                .setOut(out)
                .setErr(err)
                .setExpandAtFiles(false)
                .setParameterExceptionHandler((e, unused) -> explainUsage(e, err))
                .setExecutionExceptionHandler((e, command, unused) -> explainFailure(e, err));
        if (args.length == 0) {
            line.usage(err);
            return ExitStatus.WRONG_USAGE;
        }
        int status = line.execute(args);
        out.flush();
        return status;
    }

    /** Reading a command's annotations takes time, so a command that is named is the only one built. */
    static CommandLine commands(String named) {
        Map<String, Class<?>> all = new LinkedHashMap<>();
        all.put("demo", DemoCommand.class);
        all.put("standalone", ServerCommand.Standalone.class);
        all.put("engine", ServerCommand.EngineAlone.class);
        all.put("bridge", ServerCommand.BridgeAlone.class);
        all.put("follow", ServerCommand.Follow.class);
        all.put("promote", PromoteCommand.class);
        all.put("grow", GrowCommand.class);
        all.put("check", CheckCommand.class);
        all.put("topics", TopicsCommand.class);
        all.put("schedule", ScheduleCommand.class);
        all.put("cancel", CancelCommand.class);
        all.put("show", ShowCommand.class);
        all.put("list", ListCommand.class);
        all.put("history", HistoryCommand.class);
        all.put("postpone", PostponeCommand.class);
        all.put("fire", FireCommand.class);
        all.put("pause", PauseCommand.Pause.class);
        all.put("resume", PauseCommand.Resume.class);
        all.put("routes", RoutesCommand.class);
        all.put("route", RouteCommand.class);
        all.put("apply", ApplyCommand.class);
        all.put("listen", ListenCommand.class);
        all.put("dead-letters", DeadLettersCommand.class);
        all.put("import", ImportCommand.class);
        all.put("export", ExportCommand.class);
        all.put("export-state", ExportStateCommand.class);
        all.put("completion", CompletionCommand.class);
        all.put("help", CommandLine.HelpCommand.class);
        CommandLine line = new CommandLine(new Main());
        boolean needsAll = named.equals("help") || !(all.containsKey(named) || named.equals("--version"));
        all.forEach((name, type) -> {
            if (needsAll || name.equals(named)) {
                line.addSubcommand(name, type);
            }
        });
        return line;
    }

    private static int explainUsage(ParameterException e, PrintWriter err) {
        String message = String.valueOf(e.getMessage());
        if (e instanceof UnmatchedArgumentException unmatched && unmatched.isUnknownOption()) {
            // Only the name: the value of a misspelt --token or --set is a secret.
            message = "there is no option " + unmatched.getUnmatched().get(0).split("=", 2)[0];
        }
        err.println("tarry: " + TerminalEscaper.of(message));
        UnmatchedArgumentException.printSuggestions(e, err);
        err.println("See '" + e.getCommandLine().getCommandSpec().qualifiedName() + " --help'.");
        return ExitStatus.WRONG_USAGE;
    }

    private static int explainFailure(Exception e, PrintWriter err) {
        if (e instanceof StandardStreams.PipeClosedException) {
            return ExitStatus.DONE;
        }
        if (!ExitStatus.isExplained(e)) {
            e.printStackTrace(err);
            return ExitStatus.FAILED;
        }
        String message = "tarry: " + e.getMessage();
        // A refused start has a line for each problem.
        (e instanceof StartupException ? message.lines() : Stream.of(message))
                .forEach(line -> err.println(TerminalEscaper.of(line)));
        return ExitStatus.of(e);
    }

    static final class VersionProvider implements CommandLine.IVersionProvider {
        @Override
        public String[] getVersion() {
            return new String[] {"tarry " + Version.CURRENT};
        }
    }
}

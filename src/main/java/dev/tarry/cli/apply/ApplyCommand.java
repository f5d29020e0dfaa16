package dev.tarry.cli.apply;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.MissingNode;
import dev.tarry.access.Permission;
import dev.tarry.cli.api.ApiClient;
import dev.tarry.cli.api.ApiCommand;
import dev.tarry.cli.api.EngineStatus;
import dev.tarry.cli.terminal.CliException;
import dev.tarry.cli.terminal.ExitStatus;
import dev.tarry.cli.terminal.InputFiles;
import dev.tarry.cli.terminal.StandardStreams;
import dev.tarry.cli.terminal.TerminalEscaper;
import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        description = "Make routes and their repeating jobs match a YAML or JSON file, and print the difference.",
        footer = {
            "%nIt checks the whole file before it changes anything. Example:",
            "  routes:",
            "    shop.jobs:",
            "      rate: 5/s",
            "      jobs:",
            "        nightly-report: {cron: 30 2 * * *, zone: Europe/Berlin, payload: run}"
        })
public final class ApplyCommand extends ApiCommand {
    @Parameters(paramLabel = "FILE", description = "- is standard input.")
    private String file = "";

    @Option(names = "--dry-run", description = "Only print the difference.")
    private boolean dryRun;

    @Option(names = "--prune", description = "Cancel the other repetitions of the routes in the file.")
    private boolean prune;

    @Option(
            names = {"-y", "--yes"},
            description = "Do not ask before cancelling.")
    private boolean yes;

    private final Mistakes mistakes = new Mistakes();

    @Override
    protected int run(ApiClient api) throws IOException {
        Node root = NodeReader.read(file, readFile(), mistakes);
        if (root == null) {
            throw reportMistakes();
        }
        JsonNode status = api.get("/v1/status");
        long nowMs = System.currentTimeMillis();
        JobReader jobs = new JobReader(EngineStatus.limitsIn(status), nowMs, mistakes, this::warnAt);
        List<DeclaredRoute> routes = new RoutesFile(jobs, mistakes).read(root);
        if (lacks(status, Permission.READ)) {
            throw new CliException(
                    "the token lacks the permission read, which comparing the file needs; add it to its \"can\"");
        }
        awaitInput(api);
        List<Change> changes = new ArrayList<>();
        routes.forEach(route -> changes.addAll(changesOf(api, route, nowMs)));
        // A job that has been renamed is then never missing under both names.
        changes.sort(Comparator.comparing(Change::cancels));
        changes.stream()
                .filter(change -> !dryRun && lacks(status, change.needs()))
                .forEach(change -> mistakes.add(
                        change.line(),
                        "the token lacks the permission " + change.needs().text() + " for: " + change.description()));
        if (mistakes.count() > 0) {
            throw reportMistakes();
        }

        changes.forEach(change -> print(change.description()));
        // Unlike flush(), this does not end the command if the output's reader has gone.
        out().flush();
        if (changes.isEmpty()) {
            print("nothing to change");
        } else if (dryRun) {
            print("would make " + counted(changes.size(), "change"));
        } else {
            confirm(changes.stream().filter(Change::cancels).count());
            make(changes);
        }
        return ExitStatus.DONE;
    }

    private byte[] readFile() throws IOException {
        try (InputStream in = InputFiles.open(file)) {
            byte[] bytes = in.readNBytes(NodeReader.MAX_BYTES + 1);
            if (bytes.length > NodeReader.MAX_BYTES) {
                throw CliException.usage(file + " has over 3 MB; split it by route, or use 'tarry import'");
            }
            return bytes;
        }
    }

    /** The controls come first, so that a new job already has its route's pause, rate and history. */
    private List<Change> changesOf(ApiClient api, DeclaredRoute route, long nowMs) {
        ApiClient.Answer found =
                api.send("GET", ApiCommand.routePath(route.route().key()));
        if (found.status() == 403 && found.body().has("message")) {
            mistakes.add(route.line(), found.body().path("message").asText());
            return List.of();
        }
        JsonNode shown =
                found.status() == 404 && !found.isUnknownPath() ? MissingNode.getInstance() : api.accepted(found);
        List<Change> changes = new ArrayList<>();
        RouteChanges.find(api, route, shown, mistakes).ifPresent(changes::add);
        JobChanges jobs = new JobChanges(api, route, nowMs);
        changes.addAll(jobs.ofDeclaredJobs(this::warnAt));
        if (prune && mistakes.count() == 0) {
            changes.addAll(jobs.ofOtherRepetitions(this::warn));
        }
        return changes;
    }

    private void confirm(long cancels) {
        if (cancels == 0 || yes) {
            return;
        }
        String jobs = counted(cancels, "job");
        if (StandardStreams.terminal() == null) {
            throw CliException.usage("this would cancel " + jobs
                    + ", and there is no terminal to ask on; add --yes. Nothing was changed");
        } else if (!StandardStreams.ask("Make these changes, and cancel " + jobs + "?")) {
            throw new CliException("nothing was changed");
        }
    }

    private void make(List<Change> changes) {
        int unconfirmed = 0;
        for (int made = 0; made < changes.size(); made++) {
            Change change = changes.get(made);
            JsonNode answer;
            try {
                answer = change.request().get();
            } catch (CliException failure) {
                throw new CliException(file + ":" + change.line() + ": " + failure.getMessage()
                        + ". It stopped after the first " + made + " of " + counted(changes.size(), "change"));
            }
            if (answer.hasNonNull("reason")) {
                warn("the route " + answer.path("route_key").asText() + " cannot deliver: "
                        + answer.path("reason").asText());
            }
            unconfirmed += change.needs() == Permission.SCHEDULE && !answer.has("outcome") ? 1 : 0;
        }
        print((unconfirmed == 0 ? "made " : "sent ") + counted(changes.size(), "change"));
        if (unconfirmed > 0) {
            warn("Kafka has them all, but no engine has said what became of " + unconfirmed + "; look with --dry-run");
        }
    }

    private void warnAt(int line, String text) {
        warn(file + ":" + line + ": " + text);
    }

    private CliException reportMistakes() {
        mistakes.describe(file).forEach(line -> err().println(TerminalEscaper.of(line)));
        return CliException.usage("found " + counted(mistakes.count(), "mistake") + ", and changed nothing");
    }

    /** An engine of release 0.2 names no permissions, and its tokens have them all. */
    private static boolean lacks(JsonNode status, Permission permission) {
        return status.has("can")
                && status.path("can")
                        .valueStream()
                        .noneMatch(word -> word.asText().equals(permission.text()));
    }

    private static String counted(long count, String noun) {
        return count + " " + noun + (count == 1 ? "" : "s");
    }
}

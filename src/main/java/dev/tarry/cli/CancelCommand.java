package dev.tarry.cli;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import java.io.Console;
import java.util.Locale;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        description = "Cancel a schedule, or many. Cancelling nothing is no error.",
        customSynopsis = {
            "tarry cancel --route R ID [OPTIONS]",
            "       tarry cancel (--prefix P | --all) [--route R] [--dry-run] [--yes] [OPTIONS]"
        },
        footer = {"%nExamples:", "  tarry cancel --route billing order-42", "  tarry cancel --prefix tenant-7/"})
final class CancelCommand extends ScheduleWriteCommand {
    @Option(names = "--prefix", paramLabel = "P", description = "Every schedule whose id starts with this.")
    private @Nullable String prefix;

    @Option(names = "--all", description = "Every schedule of --route.")
    private boolean all;

    @Option(names = "--dry-run", description = "Only count them.")
    private boolean dryRun;

    @Option(
            names = {"-y", "--yes"},
            description = "Do not ask before cancelling many.")
    private boolean yes;

    @Override
    int run(ApiClient api) {
        if (prefix != null || all) {
            cancelMany(api);
        } else if (dryRun) {
            throw CliException.usage("--dry-run needs --prefix or --all; 'tarry show ID' looks at one schedule");
        } else {
            cancelOne(api);
        }
        return Main.DONE;
    }

    private void cancelOne(ApiClient api) {
        JsonNode answer = target.call(api, "DELETE");
        if (json || !answer.path("outcome").asText().equals("not-found")) {
            report("cancelled", answer, false);
            return;
        }
        print("nothing was found: " + ValueFormatter.bytes(answer, "id") + " is not pending on " + target.route()
                + (answer.has("nearest_route")
                        ? ". There is no such route; the nearest is "
                                + answer.path("nearest_route").asText()
                        : ""));
    }

    private void cancelMany(ApiClient api) {
        String route = target.route();
        if (target.hasId() || (all && prefix != null)) {
            throw CliException.usage("give only one of an id, --prefix and --all; name a route with --route");
        } else if (all && route == null) {
            throw CliException.usage("--all needs --route");
        } else if ("".equals(prefix) || "".equals(route)) {
            throw CliException.usage(
                    (all || "".equals(route) ? "--route" : "--prefix") + " is empty, which would match every schedule");
        }
        BulkCancel bulk = new BulkCancel(api, parameter("route", route) + parameter("id_prefix", prefix), err());
        long found = bulk.count();
        String matching = String.format(Locale.ROOT, "%,d %s", found, found == 1 ? "schedule" : "schedules");
        long cancelled = 0;
        if (found > 0 && !dryRun) {
            confirm(matching);
            cancelled = bulk.cancel();
        }
        if (json) {
            print(JsonNodeFactory.instance.objectNode().put("found", found).put("cancelled", cancelled));
        } else if (found == 0) {
            ApiClient.Answer known = route == null ? null : api.send("GET", RouteCommand.path(route));
            print("nothing was found"
                    + (known != null && known.status() == 404
                            ? ": " + known.body().path("message").asText()
                            : ""));
        } else {
            print(dryRun ? "would cancel " + matching : String.format(Locale.ROOT, "cancelled %,d", cancelled));
        }
    }

    private void confirm(String matching) {
        if (yes) {
            err().println("Cancelling " + matching + ".");
            return;
        }
        Console terminal = StandardStreams.terminal();
        if (terminal == null) {
            throw CliException.usage(
                    "this would cancel " + matching + ", and there is no terminal to ask on; add --yes");
        }
        String answer = terminal.readLine("Cancel %s? This cannot be undone. [y/N] ", matching);
        if (answer == null || !answer.strip().matches("(?i)y|yes")) {
            throw new CliException("nothing was cancelled");
        }
    }
}

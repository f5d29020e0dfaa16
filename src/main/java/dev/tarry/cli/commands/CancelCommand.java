package dev.tarry.cli.commands;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.cli.api.ApiClient;
import dev.tarry.cli.api.ApiCommand;
import dev.tarry.cli.api.WaitingRetries;
import dev.tarry.cli.terminal.CliException;
import dev.tarry.cli.terminal.ExitStatus;
import dev.tarry.cli.terminal.JsonTreeCodec;
import dev.tarry.cli.terminal.StandardStreams;
import dev.tarry.cli.terminal.ValueFormatter;
import java.util.Locale;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        description = "Cancel a schedule, or many. Cancelling nothing is no error.",
        customSynopsis = {
            "tarry cancel --route R ID [--retries] [OPTIONS]",
            "       tarry cancel (--prefix P | --all) [--route R] [--retries] [--dry-run] [--yes] [OPTIONS]"
        },
        footer = {"%nExamples:", "  tarry cancel --route billing order-42", "  tarry cancel --prefix tenant-7/"})
public final class CancelCommand extends ScheduleWriteCommand {
    private static final String TOO_OLD = "this engine is too old for --retries, so nothing was cancelled; upgrade it";
    private static final String STILL_LISTED =
            "the engines are still removing them, or they are new. Look with 'tarry list --retrying'";
    private static final long REMOVAL_WAIT_NANOS = TimeUnit.SECONDS.toNanos(5);

    @Option(names = "--prefix", paramLabel = "P", description = "Every schedule whose id starts with this.")
    private @Nullable String prefix;

    @Option(names = "--all", description = "Every schedule of --route.")
    private boolean all;

    @Option(names = "--retries", description = "Also end the retries and replays that wait in the engine.")
    private boolean retries;

    @Option(names = "--dry-run", description = "Only count them.")
    private boolean dryRun;

    @Option(
            names = {"-y", "--yes"},
            description = "Do not ask before cancelling many.")
    private boolean yes;

    @Override
    protected int run(ApiClient api) {
        if (prefix != null || all) {
            cancelMany(api);
        } else if (dryRun) {
            throw CliException.usage("--dry-run needs --prefix or --all; 'tarry show ID' looks at one schedule");
        } else {
            cancelOne(api);
        }
        return ExitStatus.DONE;
    }

    private void cancelOne(ApiClient api) {
        // The path that the first release needs would ignore retries, so that is never tried with it.
        ApiClient.Answer sent = api.write(
                () -> retries
                        ? api.send("DELETE", target.path("") + "&wait=true&retries=true")
                        : target.send(api, "DELETE"),
                safeToRepeat());
        if (retries && sent.isUnknownParameter()) {
            throw new CliException(TOO_OLD);
        }
        JsonNode answer = api.accepted(sent);
        String named = ValueFormatter.bytes(answer, "id");
        if (json || !answer.path("outcome").asText().equals("not-found")) {
            report("cancel", "cancelled", answer, retries ? ", with any retries" : "");
        } else {
            print("nothing was found: " + named + " is not pending" + (retries ? " or waiting for a retry" : "")
                    + " on " + target.route()
                    + (answer.has("nearest_route")
                            ? ". There is no such route; the nearest is "
                                    + answer.path("nearest_route").asText()
                            : ""));
            warnAll(answer);
        }
        long left = answer.path("retrying").asLong();
        if (left > 0) {
            warn(WaitingRetries.stillWait(left) + " for this id; "
                    + (retries ? STILL_LISTED : "end them with " + target.suggest("cancel --retries")));
        } else if (!retries && answer.has("outcome") && !answer.has("retrying")) {
            warn(WaitingRetries.UNKNOWN);
        }
    }

    private void cancelMany(ApiClient api) {
        String filters = filters();
        if (retries && WaitingRetries.probe(api, filters).isUnknownParameter()) {
            throw new CliException(TOO_OLD);
        }
        awaitInput(api);
        PagedCancelSender schedules = new PagedCancelSender(api, filters, retries, err(), this::warn);
        PagedCancelSender waiting =
                new PagedCancelSender(api, filters + WaitingRetries.FILTER, true, err(), this::warn);
        long foundRetries = retries ? waiting.count() : 0;
        long found = schedules.count();
        String andRetries = retries ? " and " + WaitingRetries.count(foundRetries) : "";
        boolean acts = found + foundRetries > 0 && !dryRun;
        long cancelled = 0;
        if (acts) {
            confirm(schedules(found) + andRetries);
            cancelled = schedules.cancel(found, () -> confirmMore(schedules(found)));
            if (retries) {
                waiting.cancel(foundRetries, () -> confirmMore(WaitingRetries.count(foundRetries)));
            }
            awaitCancels(api);
        }
        Long left = retries && !acts ? Long.valueOf(foundRetries) : retriesLeft(api, filters);
        if (json) {
            ObjectNode result = JsonTreeCodec.object().put("found", found).put("cancelled", cancelled);
            print((retries ? result.put("found_retries", foundRetries) : result).put("retrying", left));
        } else if (found + foundRetries == 0) {
            print("nothing was found" + whyNoRoute(api));
        } else if (dryRun) {
            print("would cancel " + schedules(found) + andRetries);
        } else {
            print(
                    retries
                            ? "cancelled " + schedules(cancelled) + andRetries
                            : String.format(Locale.ROOT, "cancelled %,d", cancelled));
        }
        if (left == null) {
            warn(WaitingRetries.UNKNOWN);
        } else if (left > 0 && (acts || !retries)) {
            warn(WaitingRetries.stillWait(left) + "; " + (retries ? STILL_LISTED : "--retries ends them too"));
        }
    }

    private String filters() {
        String route = target.route();
        if (target.hasId() || (all && prefix != null)) {
            throw CliException.usage("give only one of an id, --prefix and --all; name a route with --route");
        } else if (all && route == null) {
            throw CliException.usage("--all needs --route");
        } else if ("".equals(prefix) || "".equals(route)) {
            throw CliException.usage(
                    (all || "".equals(route) ? "--route" : "--prefix") + " is empty, which would match every schedule");
        }
        return parameter("route", route) + parameter("id_prefix", prefix);
    }

    /** So that a list straight afterwards no longer shows them. */
    private void awaitCancels(ApiClient api) {
        String problem;
        try {
            problem = inputWait(api).await();
        } catch (CliException failure) {
            problem = failure.getMessage();
        }
        if (problem != null) {
            warn("Kafka has every cancel, and they count, but a list may still show the schedules: " + problem);
        }
    }

    /** Null if that is not known. An engine removes cancelled retries a few at a time, so this gives it a moment. */
    private @Nullable Long retriesLeft(ApiClient api, String filters) {
        long endNanos = System.nanoTime() + REMOVAL_WAIT_NANOS;
        WaitingRetries.Found left = WaitingRetries.find(api, filters, this::warn);
        while (retries && left != null && left.count() > 0 && System.nanoTime() - endNanos < 0) {
            LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(100));
            left = WaitingRetries.find(api, filters, this::warn);
        }
        return left == null ? null : Long.valueOf(left.count());
    }

    private String whyNoRoute(ApiClient api) {
        String route = target.route();
        ApiClient.Answer known = route == null ? null : api.send("GET", ApiCommand.routePath(route));
        return known != null && known.status() == 404
                ? ": " + known.body().path("message").asText()
                : "";
    }

    private void confirm(String matching) {
        if (yes) {
            err().println("Cancelling " + matching + ".");
        } else if (StandardStreams.terminal() == null) {
            throw CliException.usage(
                    "this would cancel " + matching + ", and there is no terminal to ask on; add --yes");
        } else if (!StandardStreams.ask("Cancel " + matching + "? This cannot be undone.")) {
            throw new CliException("nothing was cancelled");
        }
    }

    private boolean confirmMore(String counted) {
        return yes
                || StandardStreams.ask(
                        "More match now than the " + counted + " that you confirmed. Cancel all that match?");
    }

    private static String schedules(long count) {
        return String.format(Locale.ROOT, "%,d %s", count, count == 1 ? "schedule" : "schedules");
    }
}

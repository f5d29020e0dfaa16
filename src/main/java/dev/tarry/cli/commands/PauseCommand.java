package dev.tarry.cli.commands;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.cli.api.ApiClient;
import dev.tarry.cli.api.ApiCommand;
import dev.tarry.cli.terminal.CliException;
import dev.tarry.cli.terminal.ExitStatus;
import dev.tarry.cli.terminal.JsonTreeCodec;
import dev.tarry.cli.terminal.ValueFormatter;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** Pauses or resumes a route, or one schedule. */
public abstract class PauseCommand extends ScheduleWriteCommand {
    final int setPaused(ApiClient api, boolean paused, @Nullable String note) {
        target.takeSingleWordAsRoute();
        ObjectNode fields = JsonTreeCodec.object().put("paused", paused);
        String verb = paused ? "paused" : "resumed";
        if (target.hasId()) {
            if (note != null) {
                throw CliException.usage("--note is for a route, not for one schedule");
            }
            JsonNode answer = change(api, fields);
            return report(paused ? "pause" : "resume", verb, answer, paused ? "" : andNextDue(answer));
        }
        String path = ApiCommand.routePath(target.requiredRoute());
        // A change creates a route that is missing, and a mistyped name must change nothing. During a rebalance this
        // gets no answer, and the pause must not wait for that to end.
        ApiClient.Answer found = api.getOnce(path);
        if (found.status() != 503) {
            api.accepted(found);
        }
        JsonNode route =
                RouteCommand.change(api, target.requiredRoute(), note == null ? fields : fields.put("note", note));
        String rate = !paused && route.hasNonNull("rate")
                ? ", at up to " + route.path("rate").asText()
                : "";
        String counts = route.hasNonNull("pending")
                ? ": " + route.path("pending").asText() + " pending, " + ValueFormatter.overdue(route) + " overdue"
                        + (route.path("retrying").asLong() > 0
                                ? ", " + route.path("retrying").asText() + " retrying"
                                : "")
                : "";
        print(json ? route : verb + " " + route.path("route_key").asText() + rate + counts);
        warnAll(route);
        if (found.status() == 503) {
            warn("the engines could not say whether this route existed before; check its name with 'tarry routes'");
        }
        if (!paused && route.path("state").asText().equals("unavailable")) {
            warn("the route is unavailable: " + route.path("reason").asText());
        }
        return ExitStatus.DONE;
    }

    @Command(
            description = "Stop delivering on a route, or pause one schedule.",
            customSynopsis = "tarry pause ROUTE [ID] [OPTIONS]",
            footer = "%nExample:%n  tarry pause mail --note 'the mail service is down'")
    public static final class Pause extends PauseCommand {
        @Option(names = "--note", paramLabel = "TEXT", description = "Why the route is paused, for whoever looks next.")
        private @Nullable String note;

        @Override
        protected int run(ApiClient api) {
            return setPaused(api, true, note);
        }
    }

    @Command(
            description = "Deliver again on a route, or resume one schedule.",
            customSynopsis = "tarry resume ROUTE [ID] [OPTIONS]",
            footer = "%nExample:%n  tarry route mail --rate 100/s && tarry resume mail")
    public static final class Resume extends PauseCommand {
        @Override
        protected int run(ApiClient api) {
            return setPaused(api, false, null);
        }
    }
}

package dev.tarry.cli.commands;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.cli.api.ApiClient;
import dev.tarry.cli.api.ApiCommand;
import dev.tarry.cli.terminal.ExitStatus;
import dev.tarry.cli.terminal.ValueFormatter;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** A command that acts on one pending schedule, waits for the engine, and says what happened. */
abstract class ScheduleWriteCommand extends ApiCommand {
    @Mixin
    ScheduleIdOptions target = new ScheduleIdOptions();

    @Option(names = "--json", description = "Print the answer as JSON.")
    boolean json;

    /** For a change that does no harm if it is made twice. */
    final JsonNode change(ApiClient api, ObjectNode fields) {
        return api.accepted(change(api, fields, safeToRepeat()));
    }

    final ApiClient.Answer change(ApiClient api, ObjectNode fields, String advice) {
        return api.write(() -> api.patch(target.path("") + "&wait=true", fields), advice);
    }

    static String andNextDue(JsonNode answer) {
        String nextDue = ValueFormatter.nextDue(answer);
        return nextDue == null ? "" : ", next due " + nextDue;
    }

    final String safeToRepeat() {
        return "Look with " + target.suggest("show") + ", or run this again";
    }

    /**
     * Returns the exit status.
     *
     * @param request such as "pause"
     * @param done such as "paused", which is printed only if an engine has said so
     * @param more follows the id and the route in that case
     */
    final int report(String request, String done, JsonNode answer, String more) {
        String outcome = answer.path("outcome").asText();
        String named = ValueFormatter.bytes(answer, "id") + " on " + target.route();
        String text = switch (outcome) {
            case "" -> "sent the request to " + request + " " + named;
            case "ended" -> named + " has ended: its last occurrence passed while it was paused";
            case "queued" -> "queued " + named + ", not delivered yet" + more;
            default -> done + " " + named + more;
        };
        print(json ? answer : text);
        warnAll(answer);
        warnIfNoOutcome(answer, target.suggest("show"));
        return outcome.equals("ended") ? ExitStatus.FAILED : ExitStatus.DONE;
    }
}

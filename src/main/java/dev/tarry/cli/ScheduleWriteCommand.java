package dev.tarry.cli;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** A command that acts on one pending schedule, waits for the engine, and says what happened. */
abstract class ScheduleWriteCommand extends ApiCommand {
    static final String UNCONFIRMED = "Kafka has it, but no engine has said yet what became of it";

    @Mixin
    ScheduleIdOptions target = new ScheduleIdOptions();

    @Option(names = "--json", description = "Print the answer as JSON.")
    boolean json;

    final JsonNode change(ApiClient api, ObjectNode fields) {
        return api.accepted(api.patch(target.path("") + "&wait=true", fields));
    }

    /** @param verb such as "paused" */
    final void report(String verb, JsonNode answer, boolean withTime) {
        String time = withTime && answer.has("fire_at")
                ? ", next due " + ValueFormatter.time(answer.path("fire_at")) + " ("
                        + ValueFormatter.fromNow(answer.path("fire_at")) + ")"
                : "";
        print(json ? answer : verb + " " + ValueFormatter.bytes(answer, "id") + " on " + target.route() + time);
        answer.path("warnings").forEach(warning -> warn(warning.asText()));
        if (!answer.has("outcome")) {
            warn(UNCONFIRMED);
        }
    }
}

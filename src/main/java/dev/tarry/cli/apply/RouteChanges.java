package dev.tarry.cli.apply;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.access.Permission;
import dev.tarry.cli.api.ApiClient;
import dev.tarry.cli.commands.RouteCommand;
import dev.tarry.cli.terminal.JsonTreeCodec;
import dev.tarry.error.Refusal;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** Compares a route's controls with those that the file names. */
final class RouteChanges {
    private static final String PARTITIONS = "partitions";

    private RouteChanges() {}

    /** @param shown the route as the API shows it; missing if there is no such route */
    static Optional<Change> find(ApiClient api, DeclaredRoute declared, JsonNode shown, Mistakes mistakes) {
        boolean creates = !declared.route().isUserTopic() && !shown.hasNonNull(PARTITIONS);
        ObjectNode fields = JsonTreeCodec.object();
        List<String> differences = new ArrayList<>();
        declared.controls().forEach((name, control) -> {
            String current = currentValue(shown, name);
            if (name.equals(PARTITIONS)
                    && Integer.parseInt(control.value())
                            < shown.path(PARTITIONS).asInt()) {
                mistakes.add(
                        control.line(),
                        "the route has " + current + " partitions, and Kafka cannot remove any; write " + current
                                + " or more");
            } else if (!control.value().equals(current)) {
                fields.put(name, control.value());
                differences.add(name + " " + (shown.isMissingNode() ? "" : shown(name, current) + " -> ")
                        + shown(name, control.value()));
            }
        });
        checkJobsPartitions(declared, shown, mistakes);
        DeclaredRoute.Control note = declared.controls().get("note");
        if (note != null && fields.has("paused")) {
            // Resuming would remove it.
            fields.put("note", note.value());
        }
        if (!creates && fields.isEmpty()) {
            return Optional.empty();
        }
        String key = declared.route().key();
        return Optional.of(new Change(
                (creates ? "+ " : "~ ") + "route " + key
                        + (differences.isEmpty() ? "" : ": " + String.join(", ", differences)),
                declared.line(),
                false,
                Permission.CONTROL,
                () -> {
                    if (creates && !fields.isEmpty() && !fields.has(PARTITIONS)) {
                        // A change of controls alone would succeed even if the topic could not be created.
                        RouteCommand.change(api, key, JsonTreeCodec.object());
                    }
                    return RouteCommand.change(api, key, fields);
                }));
    }

    /** The count is not known for a topic that does not exist yet, unless the file gives it. */
    private static void checkJobsPartitions(DeclaredRoute declared, JsonNode shown, Mistakes mistakes) {
        DeclaredRoute.Control named = declared.controls().get(PARTITIONS);
        int count = named != null
                ? Integer.parseInt(named.value())
                : shown.path(PARTITIONS).asInt(Integer.MAX_VALUE);
        for (DeclaredRoute.Job job : declared.jobs()) {
            Integer partition = job.submit().message().partition();
            if (partition != null && partition >= count) {
                mistakes.add(
                        job.line(),
                        "the job " + Refusal.quote(job.id()) + " names partition " + partition + ", but the route has "
                                + count + ", counted from 0; add partitions, or name another");
            }
        }
    }

    /** In the spelling of the file's controls. */
    private static String currentValue(JsonNode shown, String name) {
        return switch (name) {
            case "paused" -> shown.path(name).asText("false");
            case "note" -> shown.path(name).asText("");
            case "history" ->
                shown.isMissingNode() || shown.path("history_is_default").asBoolean()
                        ? "default"
                        : shown.path(name).asText("none");
            default -> shown.path(name).asText("none");
        };
    }

    private static String shown(String name, String value) {
        return name.equals("note") ? Refusal.quote(value) : value;
    }
}

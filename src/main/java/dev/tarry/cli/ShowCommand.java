package dev.tarry.cli;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.http.Percent;
import dev.tarry.schedule.Refusal;
import java.util.ArrayList;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        description = "Show a pending schedule. With no route, look on all of them.",
        footer = "%nExits with 1 if none is pending.%n%nExample:%n  tarry show order-42")
final class ShowCommand extends ApiCommand {
    private static final List<String> OPTIONAL_FIELDS = List.of(
            "paused",
            "moved_from",
            "every",
            "cron",
            "cron_dialect",
            "rrule",
            "zone",
            "starts_at",
            "next_occurrence",
            "count",
            "until",
            "missed",
            "spread",
            "expire_after",
            "compression",
            "partition");

    @Mixin
    private ScheduleIdOptions target = new ScheduleIdOptions();

    @Option(names = "--json", description = "Print each schedule as a line of JSON.")
    private boolean json;

    @Override
    int run(ApiClient api) {
        List<JsonNode> found = new ArrayList<>();
        if (target.route() != null) {
            found.add(target.call(api, "GET"));
        } else {
            String filter = "&id=" + Percent.encode(target.id());
            forEach(api, "/v1/schedules", filter, "schedules", Long.MAX_VALUE, found::add);
        }
        if (found.isEmpty()) {
            throw new CliException("not-found: no pending schedule has the id " + Refusal.quote(target.id()));
        }
        for (int i = 0; i < found.size(); i++) {
            if (json) {
                print(found.get(i));
            } else {
                out().print(i > 0 ? "\n" : "");
                describe(found.get(i));
            }
        }
        return Main.DONE;
    }

    private void describe(JsonNode schedule) {
        TablePrinter table = new TablePrinter(out());
        table.add("id", ValueFormatter.bytes(schedule, "id"));
        table.add("route", schedule.path("route_key").asText());
        table.add(
                "due",
                ValueFormatter.time(schedule.path("due_at")) + " (" + ValueFormatter.fromNow(schedule.path("due_at"))
                        + ")");
        for (String field : OPTIONAL_FIELDS) {
            JsonNode value = schedule.get(field);
            if (value != null) {
                boolean isTime = field.equals("until") || field.equals("starts_at") || field.equals("moved_from");
                table.add(field.replace('_', ' '), isTime ? ValueFormatter.time(value) : value.asText());
            }
        }
        if (schedule.has("key") || schedule.has("key_base64")) {
            table.add("key", ValueFormatter.bytes(schedule, "key"));
        }
        schedule.path("headers")
                .forEach(header -> table.add(
                        "header", header.path("name").asText() + "=" + ValueFormatter.bytes(header, "value")));
        table.add("payload", ValueFormatter.bytes(schedule, "payload"));
        table.flush();
    }
}

package dev.tarry.cli.commands;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.cli.api.ApiClient;
import dev.tarry.cli.api.ApiCommand;
import dev.tarry.cli.api.WaitingRetries;
import dev.tarry.cli.terminal.CliException;
import dev.tarry.cli.terminal.ExitStatus;
import dev.tarry.cli.terminal.TablePrinter;
import dev.tarry.cli.terminal.TerminalEscaper;
import dev.tarry.cli.terminal.ValueFormatter;
import dev.tarry.error.Refusal;
import dev.tarry.http.server.PercentEncoding;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        description = "Show a pending schedule. With no route, look on all of them.",
        footer = "%nExits with 1 if none is pending.%n%nExample:%n  tarry show order-42")
public final class ShowCommand extends ApiCommand {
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
            "dedupe",
            "compression",
            "partition");

    @Mixin
    private ScheduleIdOptions target = new ScheduleIdOptions();

    @Option(names = "--json", description = "Print each schedule as a line of JSON.")
    private boolean json;

    @Override
    protected int run(ApiClient api) {
        List<JsonNode> found = new ArrayList<>();
        String filters = "&id=" + PercentEncoding.encode(target.id()) + parameter("route", target.route());
        String notFound = "not-found: no pending schedule has the id " + Refusal.quote(target.id());
        if (target.route() == null) {
            forEach(api, "/v1/schedules", filters, "schedules", Long.MAX_VALUE, found::add);
        } else {
            ApiClient.Answer answer = target.send(api, "GET");
            if (answer.status() == 404 && answer.body().has("code") && !answer.isUnknownPath()) {
                notFound = ApiClient.refusalOf(answer.body());
            } else {
                found.add(api.accepted(answer));
            }
        }
        String retries = describeRetries(api, filters);
        warnOfLag(api);
        if (found.isEmpty()) {
            throw new CliException(
                    retries == null
                            ? notFound
                            : "not-found: no pending schedule has the id " + Refusal.quote(target.id())
                                    + ", but it is retrying: " + retries);
        }
        for (int i = 0; i < found.size(); i++) {
            if (json) {
                print(found.get(i));
            } else {
                out().print(i > 0 ? "\n" : "");
                describe(found.get(i));
            }
        }
        if (retries != null) {
            flush();
            err().println("This id is also retrying: " + TerminalEscaper.of(retries) + ".");
        }
        return ExitStatus.DONE;
    }

    /** Null if none are known. */
    private @Nullable String describeRetries(ApiClient api, String filters) {
        WaitingRetries.Found retries = WaitingRetries.find(api, filters, this::warn);
        JsonNode first = retries == null ? null : retries.first();
        if (retries == null || first == null) {
            return null;
        }
        String route = first.path("route_key").asText();
        return WaitingRetries.stillWait(retries.count()) + ", the next on " + route + " until "
                + ValueFormatter.timeAndFromNow(first.path("due_at"))
                + ". See 'tarry list --retrying', or end them with "
                + ScheduleIdOptions.suggest(
                        "cancel --retries", route, target.id().text());
    }

    private void describe(JsonNode schedule) {
        TablePrinter table = new TablePrinter(out());
        table.add("id", ValueFormatter.bytes(schedule, "id"));
        table.add("route", schedule.path("route_key").asText());
        table.add("due", ValueFormatter.timeAndFromNow(schedule.path("due_at")));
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

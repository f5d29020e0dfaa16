package dev.tarry.cli.commands;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.cli.api.ApiClient;
import dev.tarry.cli.api.ApiCommand;
import dev.tarry.cli.terminal.CliException;
import dev.tarry.cli.terminal.ExitStatus;
import dev.tarry.cli.terminal.JsonTreeCodec;
import dev.tarry.cli.terminal.ProgressReporter;
import dev.tarry.cli.terminal.TablePrinter;
import dev.tarry.cli.terminal.ValueFormatter;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        description = "List dead letters, newest first, or send some again.",
        customSynopsis = {
            "tarry dead-letters [list] [OPTIONS]",
            "       tarry dead-letters replay [OPTIONS] POSITION...",
            "       tarry dead-letters replay --all [--route R] [--code C] [--again] [OPTIONS]"
        },
        footer = "%nExample:%n  tarry dead-letters replay 0@17 0@19")
public final class DeadLettersCommand extends ApiCommand {
    @Parameters(index = "0", arity = "0..1", paramLabel = "ACTION", description = "list (the default) or replay.")
    private String action = "list";

    @Parameters(index = "1..*", paramLabel = "POSITION", description = "partition@offset, as the list shows it.")
    private List<String> positions = new ArrayList<>();

    @Option(names = "--route", paramLabel = "R", description = "Only those that name this route.")
    private @Nullable String route;

    @Option(names = "--code", paramLabel = "C", description = "Only those with this code, such as route-unavailable.")
    private @Nullable String code;

    @Option(names = "--all", description = "Replay all that have not been replayed, oldest first.")
    private boolean all;

    @Option(names = "--again", description = "With --all: those that have been replayed too.")
    private boolean again;

    @Option(names = "--limit", paramLabel = "N", description = "List at most this many. Default: 100.")
    private long limit = 100;

    @Option(names = "--json", description = "Print lines of JSON.")
    private boolean json;

    @Override
    protected int run(ApiClient api) {
        if (action.equals("list") && positions.isEmpty() && !all && !again) {
            list(api);
        } else if (action.equals("replay") && all && positions.isEmpty()) {
            replayAll(api);
        } else if (action.equals("replay") && !positions.isEmpty() && !all && route == null && code == null) {
            ObjectNode request = JsonTreeCodec.object();
            positions.forEach(request.putArray("letters")::add);
            JsonNode answer = replay(api, request);
            print(json ? answer : "replayed " + answer.path("replayed").asText());
            warnAll(answer);
        } else {
            throw CliException.usage(
                    "use 'dead-letters list', or 'dead-letters replay' with either --all or positions such as 0@17");
        }
        return ExitStatus.DONE;
    }

    private static JsonNode replay(ApiClient api, ObjectNode request) {
        return api.accepted(api.write(
                () -> api.post("/v1/dead-letters/replay", request),
                "A second replay could deliver twice, so first see which show as replayed in 'tarry dead-letters'"));
    }

    private void replayAll(ApiClient api) {
        ObjectNode request = JsonTreeCodec.object()
                .put("all", true)
                .put("route", route)
                .put("code", code)
                .put("again", again);
        ProgressReporter progress = new ProgressReporter(err(), "Replayed");
        long before = 0;
        long notReplayable = 0;
        do {
            JsonNode step;
            try {
                step = replay(api, request);
            } catch (CliException failure) {
                throw progress.count() == 0
                        ? failure
                        : new CliException(failure.getMessage() + ". " + progress + " before that");
            }
            warnAll(step);
            progress.advance(step.path("replayed").asLong());
            before += step.path("already_replayed").asLong();
            notReplayable += step.path("not_replayable").asLong();
            request.put("cursor", step.path("cursor").textValue());
        } while (request.hasNonNull("cursor"));
        print(
                json
                        ? JsonTreeCodec.object()
                                .put("replayed", progress.count())
                                .put("already_replayed", before)
                                .put("not_replayable", notReplayable)
                        : "replayed " + progress.count()
                                + (before == 0 ? "" : ", and skipped " + before + " that had been replayed"));
        if (notReplayable > 0) {
            warn(
                    notReplayable
                            + " cannot be replayed, because they are too large or not whole, or only an admin may replay them; send those again from where they came");
        }
    }

    private void list(ApiClient api) {
        TablePrinter table = new TablePrinter(out(), "POSITION", "TIME", "CODE", "ROUTE", "ID", "REPLAYED", "CAUSE");
        boolean more = forEach(
                api,
                "/v1/dead-letters",
                parameter("route", route) + parameter("code", code),
                "dead_letters",
                limit,
                json ? this::print : row -> add(table, row));
        table.flush();
        flush();
        if (more) {
            err().println("There may be more. Raise --limit to see them.");
        } else if (!json && table.isEmpty()) {
            err().println("There are no dead letters.");
        }
    }

    private static void add(TablePrinter table, JsonNode deadLetter) {
        table.add(
                deadLetter.path("position").asText(),
                ValueFormatter.time(deadLetter.path("time")),
                deadLetter.path("code").asText(),
                ValueFormatter.shortened(deadLetter.path("route_key").asText("-")),
                ValueFormatter.shortened(ValueFormatter.bytes(deadLetter, "id")),
                deadLetter.hasNonNull("replayed_at") ? ValueFormatter.fromNow(deadLetter.path("replayed_at")) : "-",
                deadLetter.path("message").asText());
    }
}

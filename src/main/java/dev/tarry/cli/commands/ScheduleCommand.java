package dev.tarry.cli.commands;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.cli.api.ApiClient;
import dev.tarry.cli.api.ApiCommand;
import dev.tarry.cli.terminal.CliException;
import dev.tarry.cli.terminal.ExitStatus;
import dev.tarry.cli.terminal.InputFiles;
import dev.tarry.cli.terminal.JsonTreeCodec;
import dev.tarry.cli.terminal.StandardStreams;
import dev.tarry.cli.terminal.TerminalEscaper;
import dev.tarry.cli.terminal.ValueFormatter;
import dev.tarry.error.Refusal;
import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.UUID;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        description = "Schedule a delivery, and print its id.",
        customSynopsis =
                "tarry schedule --route R (--in D | --at T | --every D | --cron C | --rrule R) [OPTIONS] [PAYLOAD]",
        footer = {
            "%nExamples:",
            "  tarry schedule --route billing --in 15m --id order-42 'payment overdue'",
            "  tarry schedule --route reports --cron '0 9 * * MON-FRI' --zone Europe/Berlin",
            "  tarry schedule --route rent --at 2030-01-31T09:00 --zone Europe/Berlin --every '1 month'"
        })
public final class ScheduleCommand extends ApiCommand {
    private static final int MAX_PAYLOAD_BYTES = 64 << 20;

    @Option(names = "--route", paramLabel = "R", required = true, description = "Where the delivery goes.")
    private @Nullable String route;

    @Option(
            names = {"--in", "--delay"},
            paramLabel = "D",
            description = "After a delay: 90s, 1h30m, 7d.")
    private @Nullable String delay;

    @Option(names = "--at", paramLabel = "T", description = "At a time: 2030-01-01T09:00:00Z, or epoch milliseconds.")
    private @Nullable String at;

    @Option(names = "--every", paramLabel = "D", description = "Repeat at this period, from --in or --at if given.")
    private @Nullable String every;

    @Option(names = "--cron", paramLabel = "C", description = "Repeat by 5 fields, 6 with seconds first, or @daily.")
    private @Nullable String cron;

    @Option(names = "--cron-dialect", paramLabel = "NAME", description = "crontab (the default), spring or quartz.")
    private @Nullable String cronDialect;

    @Option(names = "--rrule", paramLabel = "R", description = "Repeat by an RFC 5545 rule: FREQ=WEEKLY;BYDAY=MO.")
    private @Nullable String rrule;

    @Option(names = "--id", paramLabel = "I", description = "Generated if absent. A pending one is replaced.")
    private @Nullable String id;

    @Option(names = "--key", paramLabel = "K", description = "The delivery's key. Default: the id.")
    private @Nullable String key;

    @Option(names = "--header", paramLabel = "NAME=VALUE", description = "A header to pass on. May be repeated.")
    private List<String> headers = new ArrayList<>();

    @Option(
            names = "--zone",
            paramLabel = "Z",
            description = "IANA zone for a repetition, and for a time with no offset.")
    private @Nullable String zone;

    @Option(names = "--until", paramLabel = "T", description = "The last time that a repetition may fire.")
    private @Nullable String until;

    @Option(names = "--count", paramLabel = "N", description = "How often a repetition fires.")
    private @Nullable String count;

    @Option(names = "--missed", paramLabel = "HOW", description = "Occurrences missed in an outage: once, all, skip.")
    private @Nullable String missed;

    @Option(
            names = "--if-exists",
            paramLabel = "HOW",
            description = "If this id is pending: replace, keep, add, update.")
    private @Nullable String ifExists;

    @Option(
            names = "--dedupe",
            paramLabel = "D",
            description = "Drop it if --id is pending, or ended within this time.")
    private @Nullable String dedupe;

    @Option(names = "--expire-after", paramLabel = "D", description = "Dead-letter it if it would be this late.")
    private @Nullable String expireAfter;

    @Option(
            names = "--spread",
            paramLabel = "D",
            description = "Jitter: add up to this much, always the same for one id.")
    private @Nullable String spread;

    @Option(
            names = "--payload-file",
            paramLabel = "FILE",
            description = "Take the payload from a file, or - for stdin.")
    private @Nullable String payloadFile;

    @Option(names = "--json", description = "Print the id, route and time as JSON.")
    private boolean json;

    @Parameters(paramLabel = "PAYLOAD", arity = "0..1", description = "Text. Default: empty.")
    private @Nullable String payload;

    @Override
    protected int run(ApiClient api) throws IOException {
        long repetitions =
                Stream.of(every, cron, rrule).filter(Objects::nonNull).count();
        if (delay == null && at == null && repetitions == 0) {
            throw CliException.usage("say when, with one of --in, --at, --every, --cron and --rrule");
        }
        if ((delay != null && at != null) || repetitions > 1) {
            throw CliException.usage("give only one of --in and --at, and only one of --every, --cron and --rrule");
        }
        if (dedupe != null && id == null) {
            throw CliException.usage("--dedupe needs --id, by which a duplicate is known");
        }
        // The id is chosen here, so that there is one to look for if the answer is lost.
        String sentId = id != null ? id : UUID.randomUUID().toString();
        // The server treats a null field as absent, even one that it does not know.
        ObjectNode request = JsonTreeCodec.object()
                .put("route_key", route)
                .put("id", sentId)
                .put("key", key)
                .put("delay", delay)
                .put("fire_at", at)
                .put("every", every)
                .put("cron", cron)
                .put("cron_dialect", cronDialect)
                .put("rrule", rrule)
                .put("zone", zone)
                .put("until", until)
                .put("count", count)
                .put("missed", missed)
                .put("if_exists", ifExists)
                .put("dedupe", dedupe)
                .put("expire_after", expireAfter)
                .put("spread", spread);
        addHeaders(request.putArray("headers"));
        addPayload(request);
        String look = isAdd()
                ? "'tarry list --route " + ValueFormatter.argument(route, "ROUTE") + "'"
                : ScheduleIdOptions.suggest("show", route, sentId);
        JsonNode stored = api.accepted(api.write(
                () -> api.post("/v1/schedules?wait=true", request),
                dedupe != null
                        ? "With --dedupe it is safe to run this again"
                        : "Look with " + look + " before you send it again"
                                + (id == null ? ", and then give --id " + sentId : "")));
        print(json ? stored : ValueFormatter.bytes(stored, "id"));
        if (stored.has("outcome") && !json) {
            explain(stored, sentId);
        }
        // Only an engine that gives due_at also gives the id under which it stored an add.
        if (isAdd() && id != null && !stored.has("due_at")) {
            warn("if one with this id was pending, the new one has another id; look with " + look);
        }
        warnAll(stored);
        warnIfNoOutcome(stored, look);
        if (payload == null && payloadFile == null && StandardStreams.hasPipedInput()) {
            warn("standard input was not read, so the payload is empty; to send it, add --payload-file -");
        }
        return ExitStatus.DONE;
    }

    private boolean isAdd() {
        return ifExists != null && ifExists.strip().equalsIgnoreCase("add");
    }

    private void explain(JsonNode stored, String sentId) {
        String outcome = stored.path("outcome").asText();
        String nextDue = ValueFormatter.nextDue(stored);
        if (outcome.equals("duplicate")) {
            err().println("This is a duplicate, and was dropped. "
                    + (nextDue == null ? "The first has ended." : "The first is next due " + nextDue + "."));
        } else if (nextDue == null) {
            err().println("Nothing is pending with this id now: the outcome is " + TerminalEscaper.of(outcome) + ".");
        } else if (!outcome.equals("created")) {
            err().println("One with this id was pending, and was " + TerminalEscaper.of(outcome) + ". It is next due "
                    + nextDue + ".");
        } else if (isAdd() && !ValueFormatter.bytes(stored, "id").equals(sentId)) {
            err().println("One with this id was pending, so this was added under the id that is printed. It is due "
                    + nextDue + ".");
        }
    }

    private void addHeaders(ArrayNode list) {
        for (String header : headers) {
            String[] parts = header.split("=", 2);
            if (parts.length < 2) {
                throw CliException.usage("--header takes NAME=VALUE, not " + Refusal.quote(header));
            }
            list.addObject().put("name", parts[0]).put("value", parts[1]);
        }
    }

    private void addPayload(ObjectNode request) throws IOException {
        if (payloadFile == null) {
            request.put("payload", payload == null ? "" : payload);
            return;
        }
        if (payload != null) {
            throw CliException.usage("give PAYLOAD or --payload-file, not both");
        }
        try (InputStream in = InputFiles.open(payloadFile)) {
            byte[] bytes = in.readNBytes(MAX_PAYLOAD_BYTES + 1);
            if (bytes.length > MAX_PAYLOAD_BYTES) {
                throw new CliException("too-large: the payload is over 64 MiB, which no server accepts");
            }
            request.put("payload_base64", bytes);
        }
    }
}

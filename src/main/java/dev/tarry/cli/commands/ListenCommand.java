package dev.tarry.cli.commands;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.cli.api.ApiClient;
import dev.tarry.cli.api.ApiCommand;
import dev.tarry.cli.terminal.ExitStatus;
import dev.tarry.cli.terminal.TerminalEscaper;
import dev.tarry.cli.terminal.ValueFormatter;
import dev.tarry.http.server.PercentEncoding;
import dev.tarry.schedule.text.Durations;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        description = "Print a route's deliveries as they fire. It takes none away from consumers.",
        footer = "%nExample:%n  tarry listen billing")
public final class ListenCommand extends ApiCommand {
    private static final long IDLE_MS = 150;

    @Parameters(paramLabel = "ROUTE", description = "The route to watch.")
    private String route = "";

    @Option(names = "--since", paramLabel = "D", description = "Start this long ago. Default: 1m.")
    private String since = "1m";

    @Option(names = "--count", paramLabel = "N", description = "Exit after this many deliveries.")
    private long count = Long.MAX_VALUE;

    @Option(names = "--json", description = "Print each delivery as a line of JSON.")
    private boolean json;

    @Override
    protected int run(ApiClient api) throws InterruptedException {
        String path = "/v1/routes/-/deliveries?limit=1000&route=" + PercentEncoding.encode(route);
        ApiClient.Answer first = api.send("GET", path + parameter("since", since));
        if (first.isUnknownParameter()) {
            // An engine of the first release takes the route only in the path.
            path = "/v1/routes/" + PercentEncoding.encode(route) + "/deliveries?limit=1000";
            first = api.send("GET", path + parameter("since", since));
        }
        JsonNode page = api.accepted(first);
        String missingUnit = Durations.missingUnitWarning(since);
        if (missingUnit != null) {
            warn("--since: " + missingUnit);
        }
        err().println("Listening on " + TerminalEscaper.of(route) + ". Ctrl-C stops.");
        long left = count;
        while (true) {
            JsonNode deliveries = page.path("deliveries");
            for (int i = 0; i < deliveries.size() && left > 0; i++, left--) {
                print(json ? deliveries.get(i) : describe(deliveries.get(i)));
            }
            flush();
            if (left <= 0) {
                return ExitStatus.DONE;
            }
            if (deliveries.isEmpty()) {
                Thread.sleep(IDLE_MS);
            }
            page = api.get(path + parameter("cursor", page.path("cursor").asText()));
        }
    }

    private static String describe(JsonNode delivery) {
        long lateMs = delivery.path("time").asLong() - delivery.path("fire_at").asLong();
        String occurrence =
                delivery.has("occurrence") ? " #" + delivery.path("occurrence").asText() : "";
        return ValueFormatter.time(delivery.path("time")) + "  " + ValueFormatter.bytes(delivery, "id") + occurrence
                + "  " + lateMs + " ms late  " + ValueFormatter.bytes(delivery, "payload");
    }
}

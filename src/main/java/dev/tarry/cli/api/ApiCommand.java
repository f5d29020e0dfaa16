package dev.tarry.cli.api;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.cli.terminal.CliException;
import dev.tarry.cli.terminal.PrintingCommand;
import dev.tarry.http.server.PercentEncoding;
import dev.tarry.loop.LoopClock;
import dev.tarry.schedule.Route;
import java.nio.file.Path;
import java.util.Objects;
import java.util.concurrent.Callable;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** A command that calls the HTTP API. */
public abstract class ApiCommand extends PrintingCommand implements Callable<Integer> {
    public static final int MAX_PAGE = 1000;

    /** An idle engine's lag stays well under this. */
    private static final long NOTABLE_LAG_MS = 2_000;

    private static final String MAY_BE_MISSING = ", so what was written last may be missing here";

    @Option(
            names = "--url",
            paramLabel = "URL",
            order = 100,
            description = "Any engine's HTTP API. Default: TARRY_URL, else http://127.0.0.1:7080.")
    private @Nullable String url;

    @Option(
            names = "--token",
            paramLabel = "TOKEN",
            order = 101,
            description = "Default: TARRY_TOKEN, which other users of this host cannot see.")
    private @Nullable String token;

    @Option(
            names = "--ca-file",
            paramLabel = "FILE",
            order = 102,
            description = "PEM certificates to trust for https. Default: TARRY_CA_FILE, else the system's.")
    private @Nullable String caFile;

    protected abstract int run(ApiClient api) throws Exception;

    @Override
    public final Integer call() throws Exception {
        String trusted = orVariable(caFile, "TARRY_CA_FILE");
        int status = run(new ApiClient(
                Objects.requireNonNullElse(orVariable(url, "TARRY_URL"), "http://127.0.0.1:7080"),
                orVariable(token, "TARRY_TOKEN"),
                trusted == null ? null : Path.of(trusted)));
        flush();
        return status;
    }

    /** A query parameter with its leading {@code &}, or nothing. */
    public static String parameter(String name, @Nullable String value) {
        return value == null ? "" : "&" + name + "=" + PercentEncoding.encode(value);
    }

    /**
     * Passes the items of a paged list to {@code each}, page by page, up to {@code most} of them.
     *
     * @return whether there are more
     */
    public final boolean forEach(
            ApiClient api, String path, String filters, String field, long most, Consumer<JsonNode> each) {
        checkLimit(most);
        String cursor = null;
        long left = most;
        do {
            JsonNode page =
                    api.get(path + "?limit=" + Math.min(left, MAX_PAGE) + filters + parameter("cursor", cursor));
            if (!page.path(field).isArray()) {
                throw new CliException("the server's answer has no " + field + "; is --url Tarry's HTTP API?");
            }
            page.path(field).forEach(each);
            flush();
            left -= page.path(field).size();
            cursor = page.path("cursor").textValue();
        } while (cursor != null && left > 0);
        return cursor != null;
    }

    public static void checkLimit(long most) {
        if (most < 1) {
            throw CliException.usage("--limit must be 1 or more");
        }
    }

    public final InputLagWaiter inputWait(ApiClient api) {
        return new InputLagWaiter(new EngineStatus(api)::longestLagMs, LoopClock.SYSTEM, err()::println);
    }

    /** Before a list: waits until it would show all that Kafka has now, or else warns. Returns whether it would. */
    public final boolean awaitInput(ApiClient api) {
        String problem = inputWait(api).await();
        if (problem != null) {
            warn(problem + MAY_BE_MISSING);
        }
        return problem == null;
    }

    /** For a look-up, which does not wait. */
    public final void warnOfLag(ApiClient api) {
        long lagMs = new EngineStatus(api).lagMsNow();
        if (lagMs >= NOTABLE_LAG_MS) {
            warn(InputLagWaiter.describe(lagMs) + MAY_BE_MISSING);
        }
    }

    public final void warnAll(JsonNode answer) {
        answer.path("warnings").forEach(warning -> warn(warning.asText()));
    }

    /** @param look the command that shows what became of the write */
    public final void warnIfNoOutcome(JsonNode answer, String look) {
        if (!answer.has("outcome")) {
            warn("no engine has said what became of it. Kafka has it, so look with " + look
                    + " before you send it again");
        }
    }

    private static @Nullable String orVariable(@Nullable String flag, String name) {
        String value = flag != null ? flag : System.getenv(name);
        return value == null || value.isBlank() ? null : value.strip();
    }

    public static String routePath(String route) {
        return "/v1/routes/-?route=" + PercentEncoding.encode(new Route(route).key());
    }
}

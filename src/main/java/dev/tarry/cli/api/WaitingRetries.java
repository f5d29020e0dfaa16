package dev.tarry.cli.api;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.cli.terminal.CliException;
import java.util.List;
import java.util.Locale;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Looks for the retries and replays that wait in the engine, for commands that only mention them. */
public final class WaitingRetries {
    public static final String FILTER = "&state=retrying";
    public static final String UNKNOWN =
            "whether any retries wait is not known: a partition is moving, or an engine is of an earlier release";

    /** @param first null if there are none */
    public record Found(long count, @Nullable JsonNode first) {}

    private WaitingRetries() {}

    /**
     * The first of them, from one request that is not repeated.
     *
     * @param filters query parameters, each with its leading {@code &}
     */
    public static ApiClient.Answer probe(ApiClient api, String filters) {
        return api.getOnce("/v1/schedules?brief=true&limit=1" + FILTER + filters);
    }

    /** Null if the engines cannot say now. That must not fail the command that asks. */
    public static @Nullable Found find(ApiClient api, String filters, Consumer<String> warnings) {
        try {
            JsonNode page = api.accepted(probe(api, filters));
            if (page.path("schedules").isEmpty() && !page.hasNonNull("cursor")) {
                return new Found(0, null);
            }
            long count = 0;
            JsonNode first = null;
            ScheduleListReader walk = new ScheduleListReader(api, FILTER + filters, true, warnings);
            while (walk.hasNext()) {
                List<JsonNode> rows = walk.next(ApiCommand.MAX_PAGE);
                first = first == null && !rows.isEmpty() ? rows.get(0) : first;
                count += rows.size();
            }
            return new Found(count, first);
        } catch (CliException unknown) {
            return null;
        }
    }

    /** Such as "1 retry" or "2,500 retries". */
    public static String count(long count) {
        return String.format(Locale.ROOT, "%,d %s", count, count == 1 ? "retry" : "retries");
    }

    public static String stillWait(long count) {
        return count(count) + (count == 1 ? " still waits" : " still wait");
    }
}

package dev.tarry.cli.api;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.cli.terminal.CliException;
import dev.tarry.http.cluster.SkippedRows;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;

/**
 * Reads a list of schedules or retries to its end, and gives each row once.
 *
 * <p>Firing moves a row only towards the end of the list, so none is missed, but one may come again. {@link RepeatedRowFilter}
 * drops those. While they come, the server is asked to leave them out, so that the walk gets past them.
 */
public final class ScheduleListReader {
    private static final long GIVE_UP_NANOS = TimeUnit.MINUTES.toNanos(1);
    private static final int PAGES_AFTER_REFUSAL = 50;

    private final ApiClient api;
    private final String filters;
    private final Consumer<String> warnings;
    private final RepeatedRowFilter seen = new RepeatedRowFilter();
    private boolean brief;
    private String cursor = "";
    private boolean ended;
    private boolean meetsRepeats;
    private int pagesWithoutSkipping;
    private long repeatsOnlyNanos;

    /**
     * @param filters query parameters, each with its leading {@code &}
     * @param brief whether ids and routes are enough
     */
    public ScheduleListReader(ApiClient api, String filters, boolean brief, Consumer<String> warnings) {
        this.api = api;
        this.filters = filters;
        this.brief = brief;
        this.warnings = warnings;
    }

    public boolean hasNext() {
        return !ended;
    }

    /** The next page's new rows. They may be none, or more than {@code wanted}. */
    public List<JsonNode> next(long wanted) {
        long startNanos = System.nanoTime();
        JsonNode page = fetch(meetsRepeats ? ApiCommand.MAX_PAGE : Math.min(wanted, ApiCommand.MAX_PAGE));
        JsonNode rows = page.path("schedules");
        if (!rows.isArray()) {
            throw new CliException("the server's answer has no schedules; is --url Tarry's HTTP API?");
        }
        List<JsonNode> all = new ArrayList<>();
        rows.forEach(all::add);
        if (brief && !all.stream().allMatch(RepeatedRowFilter::canJudgeBrief)) {
            brief = false;
            return List.of();
        }
        List<JsonNode> fresh = all.stream().filter(seen::add).toList();
        meetsRepeats = fresh.size() < all.size();
        repeatsOnlyNanos = fresh.size() * 2 < all.size() ? repeatsOnlyNanos + System.nanoTime() - startNanos : 0;
        ended = !page.hasNonNull("cursor");
        cursor = ApiCommand.parameter("cursor", page.path("cursor").textValue());
        if (!ended && repeatsOnlyNanos > GIVE_UP_NANOS) {
            throw new CliException("the list is not complete: its rows fire and come again faster than they can be"
                    + " read. Pause their route meanwhile, or upgrade any engine of release 0.2");
        } else if (ended && seen.mayHaveRepeated(System.currentTimeMillis())) {
            warnings.accept("too many rows fell due meanwhile to remember them all, so some may count twice");
        }
        return fresh;
    }

    private JsonNode fetch(long limit) {
        String query = "?limit=" + limit + filters + (brief ? "&brief=true" : "") + cursor;
        if (pagesWithoutSkipping > 0) {
            pagesWithoutSkipping--;
        } else if (meetsRepeats) {
            ApiClient.Answer answer = api.exchange("POST", SkippedRows.PATH + query, seen.toSkip(), "text/plain");
            if (answer.status() == 200 && answer.body().has("schedules")) {
                return answer.body();
            }
            // An engine of release 0.2 or a proxy has refused it, or a partition is moving.
            pagesWithoutSkipping = PAGES_AFTER_REFUSAL;
        }
        return api.get("/v1/schedules" + query);
    }
}

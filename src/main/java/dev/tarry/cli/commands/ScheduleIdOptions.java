package dev.tarry.cli.commands;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.cli.api.ApiClient;
import dev.tarry.cli.terminal.CliException;
import dev.tarry.cli.terminal.ValueFormatter;
import dev.tarry.error.Refusal;
import dev.tarry.http.server.PercentEncoding;
import dev.tarry.schedule.ByteString;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** Names one schedule on the command line, by flags as {@code schedule} does, or as {@code ROUTE ID}. */
final class ScheduleIdOptions {
    /** An encoded slash, or a segment of one or two dots. */
    private static final Pattern REWRITTEN_BY_PROXIES = Pattern.compile("%2F|/(%2E){1,2}(/|$)");

    @Option(names = "--route", paramLabel = "R", description = "The schedule's route.")
    private @Nullable String route;

    @Option(names = "--id", paramLabel = "I", description = "The schedule's id.")
    private @Nullable String id;

    @Option(names = "--base64", description = "The id is given in base64, because it is not text.")
    private boolean base64;

    @Parameters(
            paramLabel = "[ROUTE] ID",
            arity = "0..2",
            hideParamSyntax = true,
            description = "The same, without flags.")
    private List<String> words = new ArrayList<>();

    @Nullable
    String route() {
        int wordsForRoute = words.size() - (id == null ? 1 : 0);
        if (wordsForRoute > (route == null ? 1 : 0)) {
            throw CliException.usage("give one route and one id");
        }
        return wordsForRoute == 1 ? words.get(0) : route;
    }

    ByteString id() {
        String text = id != null ? id : words.isEmpty() ? "" : words.get(words.size() - 1);
        if (text.isEmpty()) {
            throw CliException.usage("give the schedule's id");
        }
        try {
            return base64 ? ByteString.wrap(Base64.getDecoder().decode(text)) : ByteString.utf8(text);
        } catch (IllegalArgumentException e) {
            throw CliException.usage("the id is not base64: " + e.getMessage());
        }
    }

    /**
     * Sends a request about this schedule. The route and id go in the query, because proxies rewrite {@code %2F} and
     * {@code ..} in a path. An engine of the first release lacks that form, and gets them in the path.
     */
    ApiClient.Answer send(ApiClient api, String method) {
        ByteString wanted = id();
        String key = requiredRoute();
        String wait = method.equals("GET") ? "" : "&wait=true";
        ApiClient.Answer answer = api.send(method, path("") + wait);
        if (answer.isUnknownPath()) {
            String path = "/v1/routes/" + PercentEncoding.encode(key) + "/schedules/" + PercentEncoding.encode(wanted);
            if (api.isOnSubPath() && REWRITTEN_BY_PROXIES.matcher(path).find()) {
                throw new CliException("this engine takes ids only in the path, where a proxy may turn one with / or .."
                        + " into another; upgrade the engine, or give --url its own address");
            }
            answer = api.send(method, path);
        }
        JsonNode found = answer.body();
        if (answer.status() / 100 == 2
                && found.isObject()
                && (!ValueFormatter.id(found).equals(wanted)
                        || !found.path("route_key").asText().equals(key))) {
            throw new CliException("a proxy changed the request's path, and the engine "
                    + (method.equals("GET") ? "answered for" : "cancelled") + " the id "
                    + Refusal.quote(ValueFormatter.id(found))
                    + " on the route " + Refusal.quote(found.path("route_key").asText())
                    + " instead; give --url the engine's own address");
        }
        return answer;
    }

    /** Such as {@code 'tarry show billing order-42'}, with its quotes, for a message. */
    String suggest(String command) {
        return suggest(command, route(), id().text());
    }

    static String suggest(String command, @Nullable String route, @Nullable String id) {
        return "'tarry " + command + " " + ValueFormatter.argument(route, "ROUTE") + " "
                + ValueFormatter.argument(id, "ID") + "'";
    }

    /** @param action such as {@code /fire}, or empty */
    String path(String action) {
        return "/v1/routes/-/schedule" + action + "?route=" + PercentEncoding.encode(requiredRoute()) + "&"
                + idParameter();
    }

    String idParameter() {
        ByteString wanted = id();
        return wanted.text() != null
                ? "id=" + PercentEncoding.encode(wanted)
                : "id_base64=" + PercentEncoding.encode(Base64.getEncoder().encodeToString(wanted.array()));
    }

    /** Whether a schedule is named, and not at most a route. */
    boolean hasId() {
        return id != null || !words.isEmpty();
    }

    /** For a command that takes {@code ROUTE [ID]}, where a single word is the route. */
    void takeSingleWordAsRoute() {
        if (route == null && id == null && words.size() == 1) {
            route = words.remove(0);
        }
    }

    String requiredRoute() {
        String key = route();
        if (key == null) {
            throw CliException.usage(
                    hasId() ? "give the schedule's route with --route; 'tarry show ID' finds it" : "give the route");
        }
        return key;
    }
}

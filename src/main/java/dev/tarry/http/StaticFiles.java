package dev.tarry.http;

import dev.tarry.http.server.ApiResponse;
import dev.tarry.http.server.Endpoint;
import dev.tarry.http.server.Endpoint.Audience;
import dev.tarry.http.server.HandlerExecutor;
import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/** The console and the API's description, from the jar. They are listed, so a request cannot name any other file. */
final class StaticFiles {
    private static final List<String> CONSOLE = List.of(
            "icon.svg",
            "console.css",
            "main.js",
            "api.js",
            "address.js",
            "bulk-cancel.js",
            "compose.js",
            "filters.js",
            "outcome.js",
            "replay.js",
            "schedule-actions.js",
            "search.js",
            "sign-in.js",
            "history.js",
            "recurring.js",
            "route-page.js",
            "schedule.js",
            "delay-topics.js",
            "detail.js",
            "dom.js",
            "dead-letters.js",
            "list.js",
            "routes.js",
            "stats.js",
            "text.js",
            "timeline.js");
    private static final Map<String, String> TYPES = Map.of(
            "html", "text/html; charset=utf-8",
            "css", "text/css; charset=utf-8",
            "js", "text/javascript; charset=utf-8",
            "json", "application/json",
            "svg", "image/svg+xml");

    private StaticFiles() {}

    static List<Endpoint> endpoints() throws IOException {
        List<Endpoint> files =
                new ArrayList<>(List.of(file("/", "console/index.html"), file("/openapi.json", "openapi.json")));
        for (String name : CONSOLE) {
            files.add(file("/console/" + name, "console/" + name));
        }
        return files;
    }

    private static Endpoint file(String path, String resource) throws IOException {
        try (InputStream in = Objects.requireNonNull(StaticFiles.class.getResourceAsStream(resource), resource)) {
            String type = Objects.requireNonNull(TYPES.get(resource.substring(resource.lastIndexOf('.') + 1)));
            ApiResponse response = ApiResponse.of(200, type, in.readAllBytes());
            return new Endpoint(
                    "GET", path, List.of(), Audience.PUBLIC_ASSET, HandlerExecutor.EVENT_LOOP, request -> response);
        }
    }
}

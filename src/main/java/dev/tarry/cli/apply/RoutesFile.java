package dev.tarry.cli.apply;

import dev.tarry.cli.terminal.JsonTreeCodec;
import dev.tarry.error.Refusal;
import dev.tarry.error.SpellingSuggestions;
import dev.tarry.http.routes.RoutePatch;
import dev.tarry.schedule.Route;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;

/** Checks the routes of a file, and goes on after a mistake so as to find them all. */
final class RoutesFile {
    private static final String JOBS = "jobs";
    private static final List<String> ROUTE_FIELDS =
            Stream.concat(RoutePatch.NAMES.stream(), Stream.of(JOBS)).toList();

    private final JobReader jobs;
    private final Mistakes mistakes;

    RoutesFile(JobReader jobs, Mistakes mistakes) {
        this.jobs = jobs;
        this.mistakes = mistakes;
    }

    /** Returns the routes that have a valid name. */
    List<DeclaredRoute> read(Node root) {
        List<DeclaredRoute> routes = new ArrayList<>();
        Map<String, Route> bySpelling = new HashMap<>();
        Map<String, Node> top = knownFields(root, "the file", List.of("routes"));
        Node named = top.get("routes");
        if (named != null) {
            fields(named, "routes").forEach((key, node) -> {
                try {
                    Route route = new Route(key);
                    Route other = route.isUserTopic() ? null : bySpelling.putIfAbsent(route.spelling(), route);
                    if (other != null) {
                        mistakes.add(node.line(), route.describeCollisionWith(other));
                    }
                    routes.add(readRoute(route, node));
                } catch (Refusal notARoute) {
                    mistakes.add(node.line(), notARoute.getMessage());
                }
            });
        } else if (mistakes.count() == 0) {
            mistakes.add(root.line(), "the file has no routes; start it with routes:");
        }
        return routes;
    }

    private DeclaredRoute readRoute(Route route, Node node) {
        if (route.isConnection()) {
            throw Refusal.forbidden("the route " + route + " belongs to one TCP connection alone");
        }
        Map<String, DeclaredRoute.Control> controls = new LinkedHashMap<>();
        List<DeclaredRoute.Job> declared = new ArrayList<>();
        knownFields(node, "the route " + Refusal.quote(route), ROUTE_FIELDS).forEach((name, value) -> {
            if (name.equals(JOBS)) {
                fields(value, JOBS)
                        .forEach((id, job) -> jobs.read(route, id, job).ifPresent(declared::add));
            } else {
                readControl(route, name, value).ifPresent(control -> controls.put(name, control));
            }
        });
        return new DeclaredRoute(route, node.line(), controls, declared);
    }

    private Optional<DeclaredRoute.Control> readControl(Route route, String name, Node value) {
        try {
            if (!name.equals("note") && value.isBlank()) {
                throw Refusal.malformed(
                        name + " has no value; give it one, or leave it out. For no rate or history, write none");
            } else if (name.equals("partitions") && route.isUserTopic()) {
                throw Refusal.forbidden(
                        "a topic: route is your own topic, which Tarry never creates or grows; remove partitions");
            }
            String body = JsonTreeCodec.write(JsonTreeCodec.object().set(name, value.toText()));
            String checked = RoutePatch.read(body.getBytes(StandardCharsets.UTF_8))
                    .describe()
                    .get(name);
            return Optional.ofNullable(checked).map(text -> new DeclaredRoute.Control(text, value.line()));
        } catch (Refusal refusal) {
            mistakes.add(value.line(), refusal.getMessage());
            return Optional.empty();
        }
    }

    /** By their names in lower case. */
    private Map<String, Node> knownFields(Node node, String owner, List<String> known) {
        Map<String, Node> found = new LinkedHashMap<>();
        fields(node, owner).forEach((written, value) -> {
            String name = written.toLowerCase(Locale.ROOT);
            if (!known.contains(name)) {
                mistakes.add(
                        value.line(),
                        owner + " has no field " + Refusal.quote(written) + "; the nearest is "
                                + SpellingSuggestions.nearest(name, known) + ". Check the indentation too");
            } else if (found.putIfAbsent(name, value) != null) {
                mistakes.add(value.line(), name + " is given twice, in two spellings; keep one");
            }
        });
        return found;
    }

    /** A key with nothing after it has no fields. */
    private Map<String, Node> fields(Node node, String owner) {
        if (node instanceof Node.Mapping mapping) {
            return mapping.fields();
        } else if (!node.isNull()) {
            mistakes.add(node.line(), owner + " must have \"name: value\" pairs, and not a list or a single value");
        }
        return Map.of();
    }
}

package dev.tarry.cli.apply;

import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.cli.terminal.JsonTreeCodec;
import dev.tarry.error.Refusal;
import dev.tarry.error.SpellingSuggestions;
import dev.tarry.format.CommandJson;
import dev.tarry.format.JsonFields;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Recurrence;
import dev.tarry.schedule.RepeatPattern;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import java.nio.charset.StandardCharsets;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Checks one job of the file with the server's own parser and limits. */
final class JobReader {
    /** The file's layout gives the first four. The rest describe one moment of a job, or another command. */
    private static final Set<String> NOT_FOR_A_JOB = Set.of(
            "id",
            "id_base64",
            "route_key",
            "if_exists",
            "dedupe",
            "kind",
            "by",
            "retries",
            "next_occurrence",
            "moved_from");

    private static final Set<String> REPEATING = Set.of("every", "cron", "rrule");
    private static final Pattern WORD = Pattern.compile("\\w+");

    private final Limits limits;
    private final long nowMs;
    private final Mistakes mistakes;
    private final BiConsumer<Integer, String> warnings;

    /** @param warnings takes a line and a text */
    JobReader(Limits limits, long nowMs, Mistakes mistakes, BiConsumer<Integer, String> warnings) {
        this.limits = limits;
        this.nowMs = nowMs;
        this.mistakes = mistakes;
        this.warnings = warnings;
    }

    /** Empty if it has a mistake. */
    Optional<DeclaredRoute.Job> read(Route route, String id, Node node) {
        String job = "the job " + Refusal.quote(id);
        if (!(node instanceof Node.Mapping mapping) || id.isEmpty()) {
            mistakes.add(node.line(), job + " needs a name and fields, such as nightly: {cron: 30 2 * * *}");
            return Optional.empty();
        }
        int mistakesBefore = mistakes.count();
        Map<String, Node> fields = knownFields(mapping, job);
        if (mistakes.count() > mistakesBefore) {
            return Optional.empty();
        } else if (Collections.disjoint(fields.keySet(), REPEATING)) {
            mistakes.add(
                    node.line(),
                    job + " does not repeat, so each apply would schedule it again; give it every, cron or rrule");
            return Optional.empty();
        }
        ObjectNode json = JsonTreeCodec.object()
                .put("id", id)
                .put("route_key", route.key())
                .put("if_exists", "update");
        fields.forEach((name, value) -> json.set(name, name.equals("key") ? value.toText() : value.toJson()));
        try {
            Consumer<String> warn = text -> warnings.accept(lineOf(text, fields, node), job + ": " + text);
            Command.Submit submit = parse(json, warn);
            Schedule planned = plan(submit, json, warn);
            boolean resumes = json.has("paused") && !submit.timing().paused();
            return Optional.of(new DeclaredRoute.Job(ByteString.utf8(id), node.line(), json, submit, planned, resumes));
        } catch (Refusal refusal) {
            mistakes.add(lineOf(refusal.getMessage(), fields, node), job + ": " + refusal.getMessage());
            return Optional.empty();
        }
    }

    /** By their names in JSON. */
    private Map<String, Node> knownFields(Node.Mapping mapping, String job) {
        Map<String, Node> fields = new LinkedHashMap<>();
        mapping.fields().forEach((written, value) -> {
            String name = JsonFields.fieldName(written);
            if (name == null) {
                mistakes.add(
                        value.line(),
                        job + " has no field " + Refusal.quote(written) + "; the nearest is "
                                + SpellingSuggestions.nearest(written, JsonFields.fieldNames())
                                + ". Between { and }, put a value that has a comma in quotes");
            } else if (NOT_FOR_A_JOB.contains(name)) {
                mistakes.add(
                        value.line(),
                        job + " cannot have " + name + "; remove it. Its id and route are its place in the file");
            } else if (value.isBlank() && (value.isNull() || !name.startsWith("payload"))) {
                mistakes.add(value.line(), job + " has no value for " + name + "; give it one, or leave it out");
            } else if (fields.putIfAbsent(name, value) != null) {
                mistakes.add(value.line(), job + " has " + name + " twice, in two spellings; keep one");
            }
        });
        fields.entrySet()
                .removeIf(field -> field.getValue().isNull() && !field.getKey().startsWith("payload"));
        return fields;
    }

    private Command.Submit parse(ObjectNode json, Consumer<String> warn) {
        return (Command.Submit)
                new CommandJson(limits).read(JsonTreeCodec.write(json).getBytes(StandardCharsets.UTF_8), warn);
    }

    /** Null if its {@code until} has passed. That is no mistake, or a file would stop working when one of its jobs ends. */
    private @Nullable Schedule plan(Command.Submit submit, ObjectNode json, Consumer<String> warn) {
        Recurrence recurrence = Objects.requireNonNull(submit.timing().recurrence());
        if (recurrence.count() != null
                || (recurrence.pattern() instanceof RepeatPattern.Rule rule
                        && rule.hasCount()
                        && rule.startsAtMs() == null)) {
            warn.accept(
                    "count starts again if the file is applied after the last run; to end the job for good, use until");
        }
        try {
            return Schedule.plan(submit, nowMs, limits);
        } catch (Refusal refusal) {
            Long untilMs = recurrence.untilMs();
            if (untilMs == null
                    || Schedule.plan(parse(json.deepCopy().without("until"), text -> {}), nowMs, limits)
                                    .fireAtMs()
                            <= untilMs) {
                throw refusal;
            }
            return null;
        }
    }

    /** The line of the first field that the text names, or else the job's. */
    private static int lineOf(String text, Map<String, Node> fields, Node job) {
        return WORD.matcher(text)
                .results()
                .map(MatchResult::group)
                .flatMap(word -> Stream.ofNullable(fields.get(word)))
                .findFirst()
                .orElse(job)
                .line();
    }
}

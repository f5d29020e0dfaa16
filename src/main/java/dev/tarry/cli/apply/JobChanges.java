package dev.tarry.cli.apply;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.access.Permission;
import dev.tarry.cli.api.ApiClient;
import dev.tarry.cli.api.ApiCommand;
import dev.tarry.cli.api.ScheduleListReader;
import dev.tarry.cli.terminal.JsonTreeCodec;
import dev.tarry.cli.terminal.ValueFormatter;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandJson;
import dev.tarry.http.server.PercentEncoding;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.IfExistsUpdate;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.Recurrence;
import dev.tarry.schedule.Schedule;
import dev.tarry.schedule.text.Times;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Compares a route's pending repetitions with the file's jobs. */
final class JobChanges {
    private static final int PAGE_ROWS = 100;

    /** What changes as a job runs. */
    private static final List<String> PROGRESS = List.of("fire_at", "due_at", "next_occurrence", "moved_from");

    /** These are named and not shown, since the output often goes to a build's log. */
    private static final Set<String> CONTENT = Set.of("payload_base64", "key", "key_base64", "headers");

    private final ApiClient api;
    private final DeclaredRoute declared;
    private final long nowMs;

    JobChanges(ApiClient api, DeclaredRoute declared, long nowMs) {
        this.api = api;
        this.declared = declared;
        this.nowMs = nowMs;
    }

    /** @param warnings takes a line and a text */
    List<Change> ofDeclaredJobs(BiConsumer<Integer, String> warnings) {
        List<Change> changes = new ArrayList<>();
        for (DeclaredRoute.Job job : declared.jobs()) {
            Schedule planned = job.planned();
            Schedule pending = lookUp(job.id());
            if (planned == null) {
                ofEndedJob(job, pending, warnings).ifPresent(changes::add);
                continue;
            } else if (pending == null) {
                changes.add(declare("+", job, ValueFormatter.repetition(toJson(planned)) + ", " + nextDue(planned)));
                continue;
            }
            IfExistsUpdate update = new IfExistsUpdate(pending, planned);
            Optional.ofNullable(update.warning()).ifPresent(warning -> warnings.accept(job.line(), warning));
            List<String> differences = differences(toJson(pending), toJson(update.result()));
            if (!update.keepsTimes()) {
                differences.add(nextDue(planned));
            }
            if (!differences.isEmpty()) {
                changes.add(declare("~", job, String.join(", ", differences)));
            }
            if (job.resumes() && pending.paused()) {
                ObjectNode resume = identity(job.id()).put("kind", "change").put("paused", false);
                changes.add(change("~", job.id(), "paused true -> false", job.line(), resume));
            }
        }
        return changes;
    }

    /** Cancels of the repetitions that the file does not have. The engines look through all of the route's schedules for them. */
    List<Change> ofOtherRepetitions(Consumer<String> warnings) {
        Set<ByteString> kept =
                declared.jobs().stream().map(DeclaredRoute.Job::id).collect(Collectors.toSet());
        List<Change> changes = new ArrayList<>();
        ScheduleListReader others = new ScheduleListReader(api, routeFilter() + "&repeating=true", false, warnings);
        while (others.hasNext()) {
            for (JsonNode row : others.next(PAGE_ROWS)) {
                ByteString id = ValueFormatter.id(row);
                if (!kept.contains(id)) {
                    changes.add(cancel(id, ValueFormatter.repetition(row), declared.line()));
                }
            }
        }
        return changes;
    }

    /** The server takes no job that would never run. One that already has this {@code until} may still owe its last run. */
    private Optional<Change> ofEndedJob(
            DeclaredRoute.Job job, @Nullable Schedule pending, BiConsumer<Integer, String> warnings) {
        if (pending == null) {
            warnings.accept(
                    job.line(),
                    "the job " + Refusal.quote(job.id()) + " has no run left before its until, so it is not sent");
            return Optional.empty();
        } else if (Objects.equals(
                untilMs(pending.recurrence()), untilMs(job.submit().timing().recurrence()))) {
            return Optional.empty();
        }
        return Optional.of(cancel(job.id(), "it has no run left before its new until", job.line()));
    }

    private static @Nullable Long untilMs(@Nullable Recurrence recurrence) {
        return recurrence == null ? null : recurrence.untilMs();
    }

    private @Nullable Schedule lookUp(ByteString id) {
        JsonNode rows = api.get("/v1/schedules?id=" + PercentEncoding.encode(id) + routeFilter())
                .path("schedules");
        if (rows.isEmpty()) {
            return null;
        }
        byte[] json = JsonTreeCodec.write(rows.get(0)).getBytes(StandardCharsets.UTF_8);
        return Schedule.plan((Command.Submit) new CommandJson(Limits.WIDEST).read(json), nowMs, Limits.WIDEST);
    }

    private static List<String> differences(ObjectNode before, ObjectNode after) {
        Set<String> names = new LinkedHashSet<>();
        after.fieldNames().forEachRemaining(names::add);
        before.fieldNames().forEachRemaining(names::add);
        List<String> differences = new ArrayList<>();
        for (String name : names) {
            if (!PROGRESS.contains(name) && !before.path(name).equals(after.path(name))) {
                differences.add(
                        CONTENT.contains(name)
                                ? "another " + name.replace("_base64", "").replace("headers", "set of headers")
                                : name + " " + shown(name, before) + " -> " + shown(name, after));
            }
        }
        return differences;
    }

    private static String shown(String name, JsonNode schedule) {
        JsonNode value = schedule.path(name);
        boolean isTime = value.isNumber() && (name.equals("until") || name.equals("starts_at"));
        return isTime ? ValueFormatter.time(value) : value.asText("none");
    }

    private static String nextDue(Schedule schedule) {
        return "next due " + Times.format(schedule.dueAtMs());
    }

    /** As it would be stored. A key that is the id is stored as no key. */
    private static ObjectNode toJson(Schedule schedule) {
        Message message = schedule.message();
        Schedule stored = schedule.id().equals(message.key()) ? schedule.withMessage(message.withKey(null)) : schedule;
        try {
            return (ObjectNode) JsonTreeCodec.read(new ByteArrayInputStream(CommandJson.write(stored)));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private Change declare(String sign, DeclaredRoute.Job job, String details) {
        return change(sign, job.id(), details, job.line(), job.json());
    }

    private Change cancel(ByteString id, String details, int line) {
        return change("-", id, details, line, identity(id).put("kind", "cancel"));
    }

    private Change change(String sign, ByteString id, String details, int line, ObjectNode command) {
        return new Change(
                sign + " job " + id + " on " + declared.route() + ": " + details,
                line,
                command.path("kind").asText().equals("cancel"),
                Permission.SCHEDULE,
                () -> api.accepted(api.write(() -> api.post("/v1/schedules?wait=true", command), "Run this again")));
    }

    private ObjectNode identity(ByteString id) {
        return JsonTreeCodec.object().put("route_key", declared.route().key()).put("id_base64", id.array());
    }

    private String routeFilter() {
        return ApiCommand.parameter("route", declared.route().key());
    }
}

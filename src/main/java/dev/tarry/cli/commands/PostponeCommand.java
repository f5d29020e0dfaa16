package dev.tarry.cli.commands;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.cli.api.ApiClient;
import dev.tarry.cli.terminal.CliException;
import dev.tarry.cli.terminal.JsonTreeCodec;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.InputWarnings;
import dev.tarry.schedule.text.Durations;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        description = "Move a pending schedule, or a repetition's coming occurrence.",
        customSynopsis = "tarry postpone ROUTE ID (--in D | --at T | --by D) [OPTIONS]",
        footer = "%nExits with 1 if it is not pending.%n%nExample:%n  tarry postpone billing order-42 --by 1h")
public final class PostponeCommand extends ScheduleWriteCommand {
    @Option(
            names = {"--in", "--delay"},
            paramLabel = "D",
            description = "To this long from now.")
    private @Nullable String delay;

    @Option(names = "--at", paramLabel = "T", description = "To this time.")
    private @Nullable String at;

    @Option(names = "--by", paramLabel = "D", description = "To this much later than its present time.")
    private @Nullable String by;

    @Option(names = "--zone", paramLabel = "Z", description = "IANA zone for a time with no offset.")
    private @Nullable String zone;

    @Override
    protected int run(ApiClient api) {
        if (Stream.of(delay, at, by).filter(Objects::nonNull).count() != 1) {
            throw CliException.usage("say when, with one of --in, --at and --by");
        }
        ObjectNode fields =
                JsonTreeCodec.object().put("delay", delay).put("fire_at", at).put("zone", zone);
        JsonNode answer = by == null ? change(api, fields) : moveBy(api, fields, byMs(by));
        return report("move", "moved", answer, andNextDue(answer));
    }

    private JsonNode moveBy(ApiClient api, ObjectNode fields, long byMs) {
        String advice = "Running this again could move it twice, so first look with " + target.suggest("show");
        ApiClient.Answer answer = change(api, fields.put("by", byMs + "ms"), advice);
        if (answer.isUnknownField("by")) {
            // An engine of release 0.2 takes only a time.
            long fromMs = api.accepted(target.send(api, "GET")).path("fire_at").asLong();
            answer = change(api, fields.putNull("by").put("fire_at", fromMs + byMs), advice);
        }
        return api.accepted(answer);
    }

    private long byMs(String text) {
        try {
            long ms = Durations.parseMs(text);
            Optional.ofNullable(InputWarnings.forDuration(text.strip(), ms, true))
                    .ifPresent(warning -> warn("--by: " + warning));
            return ms;
        } catch (Refusal refusal) {
            throw CliException.usage("--by: " + refusal.getMessage());
        }
    }
}

package dev.tarry.cli;

import dev.tarry.http.Percent;
import dev.tarry.schedule.ByteString;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** Names one schedule on the command line, by flags as {@code schedule} does, or as {@code ROUTE ID}. */
final class ScheduleIdOptions {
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

    String path() {
        String encodedId = Percent.encode(id());
        String key = route();
        if (key == null) {
            throw CliException.usage("give the schedule's route with --route; 'tarry show ID' finds it");
        }
        return "/v1/routes/" + Percent.encode(key) + "/schedules/" + encodedId;
    }
}

package dev.tarry.http.deadletters;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.error.SpellingSuggestions;
import dev.tarry.format.DeadLetter;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** Which dead letters to list or replay. A null field matches any. */
record DeadLetterFilter(
        @Nullable String route,
        @Nullable String code,
        @Nullable ByteString id,
        DeadLetterAccess access) {
    /** An admin's route is any text, since a letter may name one that is not valid. A code must exist, or a typo would match nothing. */
    static DeadLetterFilter of(
            @Nullable String route, @Nullable String code, @Nullable ByteString id, DeadLetterAccess access) {
        if (route != null && !access.grant().admin()) {
            access.grant().check(new Route(route));
        }
        String spelled =
                code == null ? null : code.strip().toLowerCase(Locale.ROOT).replace('_', '-');
        List<String> codes =
                Arrays.stream(ErrorCode.values()).map(ErrorCode::code).toList();
        if (spelled != null && !codes.contains(spelled)) {
            throw new Refusal(
                    ErrorCode.MALFORMED,
                    "there is no code " + Refusal.quote(spelled) + "; the nearest is "
                            + SpellingSuggestions.nearest(spelled, codes));
        }
        return new DeadLetterFilter(route, spelled, id, access);
    }

    boolean matchesAll() {
        return route == null && code == null && id == null && access.grant().admin();
    }

    boolean matches(DeadLetter letter) {
        return (code == null || code.equals(letter.code()))
                && (route == null || route.equals(letter.routeKey()))
                && (id == null || id.equals(letter.id()))
                && access.isVisible(letter);
    }
}

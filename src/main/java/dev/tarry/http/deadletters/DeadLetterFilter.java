package dev.tarry.http.deadletters;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.error.SpellingSuggestions;
import dev.tarry.format.DeadLetter;
import dev.tarry.schedule.ByteString;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** Which dead letters to list or replay. A null field matches any. */
record DeadLetterFilter(
        @Nullable String route,
        @Nullable String code,
        @Nullable ByteString id) {
    static final DeadLetterFilter NONE = new DeadLetterFilter(null, null, null);

    /** The route is any text, since a letter may name one that is not valid. A code must exist, or a typo would match nothing. */
    static DeadLetterFilter of(@Nullable String route, @Nullable String code, @Nullable ByteString id) {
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
        return new DeadLetterFilter(route, spelled, id);
    }

    boolean matches(DeadLetter letter) {
        return (code == null || code.equals(letter.code()))
                && (route == null || route.equals(letter.routeKey()))
                && (id == null || id.equals(letter.id()));
    }
}

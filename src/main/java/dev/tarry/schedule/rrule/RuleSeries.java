package dev.tarry.schedule.rrule;

import dev.tarry.schedule.series.DaylightSavingSeries;
import dev.tarry.schedule.series.OccurrenceSeries;
import dev.tarry.schedule.series.WallClockPattern;
import java.time.Instant;
import java.time.LocalDateTime;
import java.time.ZoneId;
import java.util.List;

/**
 * The occurrences of an RFC 5545 rule: its pattern from its start, up to {@code UNTIL} or {@code COUNT}, less
 * {@code EXDATE}. As in the RFC, {@code COUNT} counts from the start and includes what {@code EXDATE} removes.
 */
public final class RuleSeries implements OccurrenceSeries {
    private static final long DAY_MS = 86_400_000;
    private static final long SEARCHED_MS = WallClockPattern.SEARCHED_DAYS * DAY_MS;

    private final OccurrenceSeries matches;
    private final List<RuleLines.Span> excluded;
    private final long startMs;

    /** {@code COUNT} cannot run out by then, so nothing need be counted. */
    private final long countLastsUntilMs;

    private long lastMs;

    /** What is left of {@code COUNT} after {@code countedToMs}. 0 if there is none, or {@code lastMs} reflects it. */
    private long countLeft;

    private long countedToMs;

    public RuleSeries(String text, ZoneId zone, long startMs) {
        RuleLines lines = RuleLines.parse(text, zone);
        RuleParts parts = lines.parts();
        LocalDateTime start = LocalDateTime.ofInstant(Instant.ofEpochMilli(startMs), zone);
        RulePattern pattern = new RulePattern(parts, start);
        this.matches = new DaylightSavingSeries(pattern, zone.getRules());
        // Clock changes may repeat a day's times, and a span of time touches up to three more local days than it lasts.
        this.countLastsUntilMs = startMs + (parts.count() / (2L * pattern.mostInADay() + 1) - 3) * DAY_MS;
        this.excluded = lines.excluded();
        this.startMs = startMs;
        this.lastMs = lines.lastMs();
        this.countLeft = parts.count();
        this.countedToMs = startMs - 1;
    }

    @Override
    public long firstFrom(long ms) {
        long fromMs = Math.max(ms, startMs);
        long next = fromMs > lastMs ? NEVER : matches.firstFrom(fromMs);
        for (RuleLines.Span span : excluded) {
            if (next >= span.fromMs() && next <= span.toMs()) {
                next = next - fromMs > SEARCHED_MS ? NEVER : matches.firstFrom(span.toMs() + 1);
            }
        }
        return next == NEVER || next > cutOff(next) ? NEVER : next;
    }

    @Override
    public long count(long fromMs, long toMs) {
        long from = Math.max(fromMs, startMs);
        long to = cutOff(toMs);
        long count = countMatches(from, to);
        for (RuleLines.Span span : excluded) {
            count -= countMatches(Math.max(from, span.fromMs()), Math.min(to, span.toMs()));
        }
        return count;
    }

    /** Whether there would be an occurrence in this span but for {@code EXDATE}. {@code COUNT} is followed only so far. */
    public boolean wouldOccurIn(RuleLines.Span span, long countedUntilMs) {
        long toMs = span.toMs() <= countedUntilMs ? cutOff(span.toMs()) : Math.min(span.toMs(), lastMs);
        return countMatches(Math.max(span.fromMs(), startMs), toMs) > 0;
    }

    private long countMatches(long fromMs, long toMs) {
        return fromMs > toMs ? 0 : matches.count(fromMs, toMs);
    }

    /** The earlier of a time and the rule's end. {@code COUNT} is followed only that far, a day at a time. */
    private long cutOff(long ms) {
        if (countLeft > 0 && ms > Math.max(countedToMs, countLastsUntilMs)) {
            long found = matches.count(countedToMs + 1, ms);
            if (found >= countLeft) {
                lastMs = matches.nth(countedToMs + 1, countLeft, ms);
            }
            countLeft = Math.max(0, countLeft - found);
            countedToMs = ms;
        }
        return Math.min(ms, lastMs);
    }
}

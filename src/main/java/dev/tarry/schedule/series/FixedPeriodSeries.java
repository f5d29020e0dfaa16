package dev.tarry.schedule.series;

import dev.tarry.schedule.text.Times;

/** The times of {@code every}. Each counts from a due time and not from a firing, so they do not drift. */
public record FixedPeriodSeries(long anchorMs, long periodMs) implements OccurrenceSeries {
    @Override
    public long firstFrom(long ms) {
        long next = anchorMs + before(ms) * periodMs;
        return next > Times.MAX_MS ? NEVER : next;
    }

    @Override
    public long count(long fromMs, long toMs) {
        return before(toMs + 1) - before(fromMs);
    }

    private long before(long ms) {
        return ms <= anchorMs ? 0 : (ms - anchorMs - 1) / periodMs + 1;
    }
}

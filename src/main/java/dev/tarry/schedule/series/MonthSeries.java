package dev.tarry.schedule.series;

import dev.tarry.schedule.text.Times;
import java.time.Instant;
import java.time.LocalDateTime;
import java.time.ZoneId;
import java.time.temporal.ChronoUnit;

/** Every so many months. Each time counts from the start, so 31 January gives 28 February and then 31 March. */
public record MonthSeries(long startMs, int months, ZoneId zone) implements OccurrenceSeries {

    @Override
    public long firstFrom(long ms) {
        long next = get(countBefore(ms));
        return next > Times.MAX_MS ? NEVER : next;
    }

    @Override
    public long count(long fromMs, long toMs) {
        return countBefore(toMs + 1) - countBefore(fromMs);
    }

    private long countBefore(long ms) {
        long index = Math.max(0, ChronoUnit.MONTHS.between(local(startMs), local(ms)) / months - 1);
        while (get(index) < ms) {
            index++;
        }
        return index;
    }

    private long get(long index) {
        return index == 0 ? startMs : Times.firstReachedMs(local(startMs).plusMonths(index * months), zone);
    }

    private LocalDateTime local(long ms) {
        return LocalDateTime.ofInstant(Instant.ofEpochMilli(ms), zone);
    }
}

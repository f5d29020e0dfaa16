package dev.tarry.schedule;

/** The endless series of times that a rhythm gives, before {@code until} and {@code count} end it. */
sealed interface OccurrenceSeries permits OccurrenceSeries.Periodic, CronSeries {
    long NEVER = Long.MAX_VALUE;

    /** The first beat at or after a time, or {@link NEVER}. */
    long firstFrom(long ms);

    /** How many beats lie between two times, both included. */
    long count(long fromMs, long toMs);

    /** The beats of a rhythm. A period has one at {@code anchorMs} and none before it. */
    static OccurrenceSeries of(Rhythm rhythm, long anchorMs) {
        if (rhythm instanceof Rhythm.Cron cron) {
            return new CronSeries(CronParser.parse(cron.pattern()), cron.zone().getRules());
        }
        return new Periodic(anchorMs, ((Rhythm.Every) rhythm).periodMs());
    }

    /** The last beat up to {@code toMs}, given that {@code beatMs} is one. Found by halving, not by walking. */
    default long lastUpTo(long beatMs, long toMs) {
        long last = beatMs;
        long high = toMs;
        while (last < high) {
            long middle = last + (high - last + 1) / 2;
            long found = firstFrom(middle);
            if (found <= high) {
                last = found;
            } else {
                high = middle - 1;
            }
        }
        return last;
    }

    /** The nth beat, counting {@code beatMs} as the first, given that it comes by {@code toMs}. */
    default long nth(long beatMs, long n, long toMs) {
        long low = beatMs;
        long high = toMs;
        long wanted = n;
        while (low < high) {
            long middle = low + (high - low) / 2;
            long found = count(low, middle);
            if (found >= wanted) {
                high = middle;
            } else {
                wanted -= found;
                low = middle + 1;
            }
        }
        return low;
    }

    record Periodic(long anchorMs, long periodMs) implements OccurrenceSeries {
        @Override
        public long firstFrom(long ms) {
            long beat = anchorMs + before(ms) * periodMs;
            return beat > Times.MAX_MS ? NEVER : beat;
        }

        @Override
        public long count(long fromMs, long toMs) {
            return before(toMs + 1) - before(fromMs);
        }

        private long before(long ms) {
            return ms <= anchorMs ? 0 : (ms - anchorMs - 1) / periodMs + 1;
        }
    }
}

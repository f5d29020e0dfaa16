package dev.tarry.schedule;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.text.Durations;
import dev.tarry.schedule.text.Times;
import java.nio.charset.StandardCharsets;

/**
 * What an installation accepts.
 *
 * @param recordBytes of key, value and headers together
 * @param delayMs how far ahead a schedule may be due
 * @param everyMs the shortest period
 */
public record Limits(int recordBytes, long delayMs, long everyMs) {
    /** For a reader that does not know the installation's limits, and leaves them to the server. */
    public static final Limits WIDEST = new Limits(Integer.MAX_VALUE, Durations.MAX_MS, 1);

    private static final int MAX_HEADERS = 10_000;

    /**
     * Refuses what is past a limit whenever it is sent; {@link Schedule#plan} checks the rest. Size is that of the key,
     * payload and user's headers, so it is the same in every form.
     */
    public void check(Command.Submit submit) {
        checkSize(submit);
        RequestedTiming timing = submit.timing();
        if (timing.delayMs() != null) {
            checkAhead("delay", timing.delayMs());
        }
        checkAhead("spread", timing.spreadMs());
        checkAhead("dedupe", submit.dedupeMs());
        if (timing.recurrence() != null && timing.recurrence().pattern() instanceof RepeatPattern.Every every) {
            checkAhead("period", every.periodMs());
            checkPeriod(every.periodMs());
        }
    }

    public static ByteString checkId(ByteString id) {
        if (id.size() == 0) {
            throw Refusal.malformed("the id has 0 bytes; use 1 to " + Command.MAX_ID_BYTES);
        }
        if (id.size() > Command.MAX_ID_BYTES) {
            throw Refusal.tooLarge("the id has " + id.size() + " bytes; use at most " + Command.MAX_ID_BYTES
                    + " (without an id of its own, a record's key is its id)");
        }
        return id;
    }

    void checkPeriod(long periodMs) {
        if (periodMs < Math.max(1, everyMs)) {
            throw Refusal.badTime("a period of " + Durations.format(periodMs) + " is too short; the shortest is "
                    + Durations.format(Math.max(1, everyMs)) + " (limits.every)");
        }
    }

    void checkAhead(String what, long ms) {
        if (ms < 0) {
            throw Refusal.badTime("the " + what + " of " + ms + "ms is negative; use 0 or more");
        }
        if (ms > Math.min(delayMs, Durations.MAX_MS)) {
            throw new Refusal(
                    ErrorCode.TOO_FAR,
                    "a " + what + " of " + Durations.format(ms) + " is too long; the longest is "
                            + Durations.format(delayMs) + " (limits.delay)");
        }
    }

    void checkNotTooFar(long ms, long appendedAtMs) {
        if (ms - appendedAtMs > delayMs || ms > Times.MAX_MS) {
            throw new Refusal(
                    ErrorCode.TOO_FAR,
                    "the time " + Times.format(ms) + " is more than " + Durations.format(delayMs)
                            + " ahead (limits.delay); a number must be epoch milliseconds,"
                            + " not microseconds or nanoseconds");
        }
    }

    private void checkSize(Command.Submit submit) {
        Message message = submit.message();
        if (message.headers().size() > MAX_HEADERS) {
            throw Refusal.tooLarge("there are " + message.headers().size() + " headers; send at most " + MAX_HEADERS);
        }
        ByteString key = message.key() != null ? message.key() : submit.id();
        long bytes = key == null ? 0 : key.size();
        bytes += message.payload() == null ? 0 : message.payload().size();
        for (Header header : message.headers()) {
            bytes += header.name().getBytes(StandardCharsets.UTF_8).length;
            bytes += header.value() == null ? 0 : header.value().size();
        }
        if (bytes > recordBytes) {
            throw Refusal.tooLarge("key, payload and headers have " + bytes + " bytes, and the limit is " + recordBytes
                    + " (limits.record.bytes); compress the payload or send a reference to it");
        }
    }
}

package dev.tarry.client;

import dev.tarry.error.Refusal;
import dev.tarry.format.UniqueHeaders;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Header;
import dev.tarry.schedule.InputWarnings;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.PayloadCompression;
import dev.tarry.schedule.Recurrence;
import dev.tarry.schedule.RepeatPattern;
import dev.tarry.schedule.RepetitionWarnings;
import dev.tarry.schedule.RequestedTiming;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.ValueChecks;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.time.Instant;
import java.time.Period;
import java.time.ZoneId;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * What to deliver, where and when. It needs one of {@link #at}, {@link #after}, {@link #every}, {@link #cron} and
 * {@link #rrule}.
 *
 * <pre>{@code
 * ScheduleRequest.to("billing").id("order-42").after(Duration.ofMinutes(30)).payload("unpaid")
 * }</pre>
 *
 * <p>Each method changes this request and returns it, so it is for one thread at a time. It is checked when it is used.
 * Arrays are not copied. A part of a millisecond rounds up.
 */
public final class ScheduleRequest {

    /** What a new schedule does while one with its route and id is pending. */
    public enum IfExists {
        /** Takes its place: reschedule, debounce. */
        REPLACE,
        /** Is dropped. */
        KEEP,
        /** Is added under an id that the server generates. */
        ADD,
        /** For declaring a job at every start: with the same repetition, the pending one keeps its next time. */
        UPDATE
    }

    /** Which of the occurrences that an outage made a repetition miss are delivered. */
    public enum Missed {
        /** Only the latest. */
        ONCE,
        ALL,
        SKIP
    }

    /** Whose rules a cron pattern follows. */
    public enum CronDialect {
        /** Sunday is 0 and 7. When both day fields are restricted, a day needs to match only one. */
        CRONTAB,
        /** As in {@code @Scheduled}: a day must match both day fields. */
        SPRING,
        /** Sunday is 1. */
        QUARTZ
    }

    private record InZone<T>(T value, ZoneId zone) {}

    private final String route;
    private final List<Header> headers = new ArrayList<>();
    private @Nullable String id;
    private byte @Nullable [] key;
    private byte @Nullable [] payload = new byte[0];
    private Compression compression = Compression.NONE;
    private @Nullable Integer partition;
    private @Nullable IfExists ifExists;
    private @Nullable Duration dedupe;
    private @Nullable Instant at;
    private @Nullable Duration after;
    private @Nullable Duration every;
    private @Nullable InZone<Period> everyInZone;
    private @Nullable InZone<String> cron;
    private @Nullable CronDialect cronDialect;
    private @Nullable InZone<String> rrule;
    private @Nullable Instant until;
    private @Nullable Long count;
    private @Nullable Missed missed;
    private @Nullable Duration expireAfter;
    private Duration spread = Duration.ZERO;

    private ScheduleRequest(String route) {
        this.route = route;
    }

    /** @param route a name of up to 100 bytes, or {@code topic:} and a topic of your own */
    public static ScheduleRequest to(String route) {
        return new ScheduleRequest(route);
    }

    /** Names the schedule within its route, to cancel or replace it. By default each use gets a new UUID. */
    public ScheduleRequest id(String id) {
        this.id = id;
        return this;
    }

    /** Empty by default. Null delivers a null value. */
    public ScheduleRequest payload(byte @Nullable [] payload) {
        this.payload = payload;
        return this;
    }

    /** As UTF-8. */
    public ScheduleRequest payload(String text) {
        return payload(text.getBytes(StandardCharsets.UTF_8));
    }

    /** Compresses the payload when the request is used. */
    public ScheduleRequest compression(Compression compression) {
        this.compression = compression;
        return this;
    }

    /** The delivery's key. By default the id. */
    public ScheduleRequest key(byte[] key) {
        this.key = key;
        return this;
    }

    /** As UTF-8. */
    public ScheduleRequest keyText(String key) {
        return key(key.getBytes(StandardCharsets.UTF_8));
    }

    /** Adds a header whose value is this text, as UTF-8. */
    public ScheduleRequest headerText(String name, String value) {
        return header(name, value.getBytes(StandardCharsets.UTF_8));
    }

    /**
     * Has each occurrence of a repetition get its own value of these headers, such as {@code ce_id} and
     * {@code traceparent}. A {@code traceparent} starts a new trace, and any other value gets the due time appended.
     */
    public ScheduleRequest uniqueHeaders(String... names) {
        return headerText(UniqueHeaders.HEADER, String.join(",", names));
    }

    /** Adds a header. Order and repeats are kept, and a name that starts with {@code tarry-} is dropped. */
    public ScheduleRequest header(String name, byte @Nullable [] value) {
        headers.add(new Header(name, ByteString.wrapNullable(value)));
        return this;
    }

    /** The partition to deliver to. By default the one that Kafka's Java producer picks for the key. */
    public ScheduleRequest partition(int partition) {
        this.partition = partition;
        return this;
    }

    /** {@link IfExists#REPLACE} by default. */
    public ScheduleRequest ifExists(IfExists ifExists) {
        this.ifExists = ifExists;
        return this;
    }

    /**
     * Makes the request safe to send again. It is dropped while its route and id are pending, and for this long after
     * that schedule has fired or been cancelled. It needs an {@link #id}, and implies {@link IfExists#KEEP}.
     */
    public ScheduleRequest dedupe(Duration window) {
        dedupe = window;
        return this;
    }

    /** When to deliver, or when a repetition starts. A past time fires at once. */
    public ScheduleRequest at(Instant time) {
        at = time;
        return this;
    }

    /** Like {@link #at}, counted from when Kafka stores the schedule. A negative delay fires at once. */
    public ScheduleRequest after(Duration delay) {
        after = delay;
        return this;
    }

    /** Repeats without drift: first at {@link #at} or {@link #after}, or else after one period. */
    public ScheduleRequest every(Duration period) {
        every = period;
        everyInZone = null;
        return this;
    }

    /**
     * Repeats by months or years, at the same local time, and on the month's last day where the month is too short. A
     * period of days counts them as 24 hours each; {@link #rrule} keeps the local time.
     */
    public ScheduleRequest every(Period period, ZoneId zone) {
        everyInZone = new InZone<>(period, zone);
        every = null;
        return this;
    }

    /** Repeats by 5 fields, 6 with seconds first, 7 as in Quartz, or a name such as {@code @daily}. */
    public ScheduleRequest cron(String pattern, ZoneId zone) {
        cron = new InZone<>(pattern, zone);
        cronDialect = null;
        return this;
    }

    /** For a pattern that was written for another scheduler. */
    public ScheduleRequest cron(String pattern, ZoneId zone, CronDialect dialect) {
        cron(pattern, zone);
        cronDialect = dialect;
        return this;
    }

    /**
     * Repeats by an RFC 5545 rule such as {@code FREQ=WEEKLY;INTERVAL=2;BYDAY=MO}, with any {@code EXDATE} lines. It
     * starts at {@link #at} or {@link #after}, or else now.
     */
    public ScheduleRequest rrule(String rule, ZoneId zone) {
        rrule = new InZone<>(rule, zone);
        return this;
    }

    /** Ends a repetition at this time, inclusive. */
    public ScheduleRequest until(Instant time) {
        until = time;
        return this;
    }

    /** Ends a repetition after this many occurrences, missed ones included. */
    public ScheduleRequest count(long occurrences) {
        count = occurrences;
        return this;
    }

    /** For a repetition. {@link Missed#ONCE} by default. */
    public ScheduleRequest missed(Missed missed) {
        this.missed = missed;
        return this;
    }

    /** Makes it a dead letter if it would fire more than this late. */
    public ScheduleRequest expireAfter(Duration lateness) {
        expireAfter = lateness;
        return this;
    }

    /** Jitter: adds up to this much to the due time. The same id always gets the same amount. */
    public ScheduleRequest spread(Duration window) {
        spread = window;
        return this;
    }

    /**
     * What in this request is accepted but often means something else, such as Quartz's weekday numbers in a pattern
     * with no dialect. Each text gives the remedy.
     *
     * @throws TarryException if its route or its repetition is invalid
     */
    public List<String> warnings() {
        List<@Nullable String> found = new ArrayList<>();
        try {
            found.add(InputWarnings.forRoute(new Route(route)));
            RepeatPattern repeatPattern = repeatPattern();
            if (everyInZone != null && repeatPattern instanceof RepeatPattern.Every days) {
                found.add(InputWarnings.forDays(days.periodMs(), everyInZone.zone()));
            } else if (cron != null && cronDialect == null) {
                found.add(InputWarnings.forCron(cron.value()));
            } else if (at == null && repeatPattern instanceof RepeatPattern.Rule rule) {
                found.add(InputWarnings.forRuleWithoutStart(rule));
            }
            if (repeatPattern != null
                    && !(repeatPattern instanceof RepeatPattern.Every fixed && fixed.periodMs() < 1)) {
                RepetitionWarnings times = new RepetitionWarnings(timing(), System.currentTimeMillis());
                found.add(times.forShortMonths());
                found.add(times.forExcludedDates());
                found.add(times.forZoneWithUtcTime());
                found.add(times.forPastCount());
            }
        } catch (Refusal refusal) {
            throw new TarryException(refusal);
        }
        return found.stream().filter(Objects::nonNull).toList();
    }

    /** With an id, and refused as the server would refuse it, except for the limits that only the server knows. */
    Command.Submit toCommand() {
        try {
            if (partition != null) {
                ValueChecks.checkRange("partition", partition, 0, Integer.MAX_VALUE);
            }
            Message message = new Message(
                    ByteString.wrapNullable(key),
                    payload == null ? null : ByteString.wrap(compression.compress(payload)),
                    List.copyOf(headers),
                    PayloadCompression.valueOf((payload == null ? Compression.NONE : compression).name()),
                    partition);
            IfExists chosen = Objects.requireNonNullElse(ifExists, dedupe == null ? IfExists.REPLACE : IfExists.KEEP);
            Command.Submit submit = new Command.Submit(
                    new Route(route),
                    checkedId(id != null ? id : UUID.randomUUID().toString()),
                    message,
                    timing(),
                    dev.tarry.schedule.IfExists.valueOf(chosen.name()),
                    dedupe == null ? 0 : RoundedMillis.of(dedupe));
            if (dedupe != null) {
                ValueChecks.checkDedupe("dedupe", submit.dedupeMs(), id != null, submit.ifExists());
            }
            Limits.WIDEST.check(submit);
            return submit;
        } catch (Refusal refusal) {
            throw new TarryException(refusal);
        }
    }

    /** Whether it has bytes of its own to deliver, which a typed value would silently replace. */
    boolean hasPayload() {
        return (payload != null && payload.length > 0) || compression != Compression.NONE;
    }

    boolean hasKey() {
        return key != null;
    }

    static Command.Cancel cancel(@Nullable String route, String id, boolean retries) {
        try {
            return new Command.Cancel(route == null ? null : new Route(route), checkedId(id), retries);
        } catch (Refusal refusal) {
            throw new TarryException(refusal);
        }
    }

    private static ByteString checkedId(String id) {
        return Limits.checkId(ByteString.utf8(id));
    }

    private RequestedTiming timing() {
        ValueChecks.checkNotBoth("at", at != null, "after", after != null);
        RepeatPattern repeatPattern = repeatPattern();
        if (repeatPattern == null && at == null && after == null) {
            throw Refusal.malformed("there is no time; call at, after, every, cron or rrule");
        }
        if (repeatPattern == null && (until != null || count != null || missed != null)) {
            throw Refusal.malformed("until, count and missed need a repetition; call every, cron or rrule");
        }
        Recurrence recurrence = repeatPattern == null
                ? null
                : new Recurrence(
                        repeatPattern,
                        until == null ? null : RoundedMillis.of(until),
                        count == null ? null : ValueChecks.checkRange("count", count, 1, ValueChecks.MAX_COUNT),
                        dev.tarry.schedule.MissedPolicy.valueOf((missed == null ? Missed.ONCE : missed).name()));
        return new RequestedTiming(
                at == null ? null : RoundedMillis.of(at),
                after == null ? null : RoundedMillis.of(after.isNegative() ? Duration.ZERO : after),
                recurrence,
                null,
                expireAfter == null ? null : RoundedMillis.of(expireAfter),
                RoundedMillis.of(spread));
    }

    private @Nullable RepeatPattern repeatPattern() {
        boolean hasPeriod = every != null || everyInZone != null;
        ValueChecks.checkNotBoth("every", hasPeriod, "cron", cron != null);
        ValueChecks.checkNotBoth(hasPeriod ? "every" : "cron", hasPeriod || cron != null, "rrule", rrule != null);
        if (cron != null) {
            CronDialect dialect = cronDialect == null ? CronDialect.CRONTAB : cronDialect;
            return RepeatPattern.Cron.checked(
                    cron.value().strip(), cron.zone(), dev.tarry.schedule.cron.CronDialect.valueOf(dialect.name()));
        } else if (rrule != null) {
            return RepeatPattern.Rule.checked(rrule.value().strip(), rrule.zone());
        } else if (everyInZone != null) {
            return RepeatPattern.every(everyInZone.value().toString(), everyInZone.zone());
        }
        return every == null ? null : new RepeatPattern.Every(RoundedMillis.of(every));
    }
}

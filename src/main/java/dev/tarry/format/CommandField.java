package dev.tarry.format;

import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** A field of a command, with its name as a header and its name in JSON. */
enum CommandField {
    ID("tarry-id", "id"),
    ROUTE("tarry-route", "route_key"),
    FIRE_AT("tarry-fire-at", "fire_at"),
    DELAY("tarry-delay", "delay"),
    COMPRESSION("tarry-compression", "compression"),
    PARTITION("tarry-partition", "partition"),
    IF_EXISTS("tarry-if-exists", "if_exists"),
    DEDUPE("tarry-dedupe", "dedupe"),
    EXPIRE_AFTER("tarry-expire-after", "expire_after"),
    SPREAD("tarry-spread", "spread"),
    EVERY("tarry-every", "every"),
    CRON("tarry-cron", "cron"),
    CRON_DIALECT("tarry-cron-dialect", "cron_dialect"),
    RRULE("tarry-rrule", "rrule"),
    STARTS_AT("tarry-starts-at", "starts_at"),
    ZONE("tarry-zone", "zone"),
    UNTIL("tarry-until", "until"),
    COUNT("tarry-count", "count"),
    MISSED("tarry-missed", "missed"),
    NEXT_OCCURRENCE("tarry-next-occurrence", "next_occurrence"),
    MOVED_FROM("tarry-moved-from", "moved_from"),
    PAUSED("tarry-paused", "paused"),
    BY("tarry-by", "by"),
    RETRIES("tarry-retries", "retries"),
    KIND("tarry-kind", "kind"),
    /** Written in a list of repetitions and ignored in commands, so that a listed schedule can be sent as it is. */
    LAST_RUN_AT("tarry-last-run-at", "last_run_at"),
    /** Written on deliveries and ignored in commands, so that a delivery can be scheduled again as it is. */
    DUE_AT("tarry-due-at", "due_at"),
    /** Ignored in commands for the same reason. */
    OCCURRENCE("tarry-occurrence", "occurrence");

    static final List<CommandField> ALL = List.of(values());
    static final List<String> HEADERS = ALL.stream().map(field -> field.header).toList();

    private static final String PREFIX = "tarry-";
    private static final Map<String, CommandField> BY_HEADER =
            Arrays.stream(values()).collect(Collectors.toMap(field -> field.header, Function.identity()));

    final String header;
    final String json;

    CommandField(String header, String json) {
        this.header = header;
        this.json = json;
    }

    /** Whether a header's name is one of Tarry's own, known or not. */
    static boolean isReserved(String header) {
        return header.startsWith(PREFIX) || header.regionMatches(true, 0, PREFIX, 0, PREFIX.length());
    }

    static @Nullable CommandField ofHeader(String header) {
        CommandField field = BY_HEADER.get(header);
        return field != null ? field : BY_HEADER.get(header.toLowerCase(Locale.ROOT));
    }

    boolean isTime() {
        return this == FIRE_AT || this == STARTS_AT || this == MOVED_FROM || this == UNTIL;
    }

    boolean isDuration() {
        return this == DELAY || this == BY || this == EVERY || this == EXPIRE_AFTER || this == SPREAD || this == DEDUPE;
    }

    /** Whether it is enough to say when a schedule fires. */
    boolean givesTime() {
        return this == FIRE_AT || this == DELAY || this == EVERY || this == CRON || this == RRULE;
    }

    /** Whether its header may be an 8-byte big-endian number. */
    boolean isNumeric() {
        return isTime() || isDuration() || this == COUNT || this == PARTITION || this == NEXT_OCCURRENCE;
    }
}

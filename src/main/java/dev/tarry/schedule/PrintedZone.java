package dev.tarry.schedule;

import java.time.LocalDateTime;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Reads what follows a printed time of day: an offset, an IANA name or an abbreviation. An offset decides. */
final class PrintedZone {
    /** {@code +01:00}, {@code GMT+0100}, {@code CET +01:00}, and Go's {@code +0100 CET} and {@code -0300 -03}. */
    private static final Pattern OFFSET = Pattern.compile(
            "(?:[a-z]{2,5} ?)?([+-]\\d(?:\\d(?::?\\d\\d){0,2})?)(?: [a-z]{1,5}| [+-]\\d{2,4}| ?\\[.*])?",
            Pattern.CASE_INSENSITIVE);

    private static final Pattern ABBREVIATION = Pattern.compile("[A-Za-z]{1,5}");

    private PrintedZone() {}

    /** @param zone for a time that names none, and to choose between the meanings of an abbreviation */
    static long toMs(LocalDateTime local, String zoneText, @Nullable ZoneId zone, String written) {
        return Times.firstReachedMs(local, zoneOf(local, zoneText, zone, written));
    }

    private static ZoneId zoneOf(LocalDateTime local, String zoneText, @Nullable ZoneId zone, String written) {
        if (zoneText.isEmpty()) {
            return Times.requireZone(zone, written);
        }
        Matcher offset = OFFSET.matcher(zoneText);
        if (offset.matches()) {
            return ZoneOffset.of(offset.group(1));
        } else if (zoneText.indexOf('/') > 0) {
            return Times.parseZone(zoneText);
        } else if (!ABBREVIATION.matcher(zoneText).matches()) {
            throw PrintedTime.notATime(written);
        }
        List<ZoneOffset> meanings = Arrays.stream(
                        offsetsOf(zoneText.toUpperCase(Locale.ROOT), written).split(" ", -1))
                .map(ZoneOffset::of)
                .toList();
        for (ZoneOffset meaning : meanings) {
            if (meanings.size() == 1 || (zone != null && zone.getRules().isValidOffset(local, meaning))) {
                return meaning;
            }
        }
        List<String> times = meanings.stream()
                .map(meaning -> local.atOffset(meaning).toString())
                .toList();
        throw PrintedTime.ambiguous(
                written,
                String.join(", ", times.subList(0, times.size() - 1)),
                times.get(times.size() - 1),
                "write the offset, or give a zone");
    }

    private static String offsetsOf(String abbreviation, String written) {
        return switch (abbreviation) {
            case "Z", "UT", "UTC", "GMT", "WET" -> "Z";
            case "CET", "WEST", "WAT" -> "+01";
            case "CEST", "EET", "SAST", "CAT" -> "+02";
            case "EEST", "MSK", "EAT", "IDT" -> "+03";
            case "PKT" -> "+05";
            case "WIB" -> "+07";
            case "HKT", "SGT", "AWST" -> "+08";
            case "JST", "KST" -> "+09";
            case "ACST" -> "+09:30";
            case "AEST" -> "+10";
            case "ACDT" -> "+10:30";
            case "AEDT" -> "+11";
            case "NZST" -> "+12";
            case "NZDT" -> "+13";
            case "BRT" -> "-03";
            case "EDT" -> "-04";
            case "EST" -> "-05";
            case "MDT" -> "-06";
            case "MST", "PDT" -> "-07";
            case "AKDT" -> "-08";
            case "AKST" -> "-09";
            case "HST" -> "-10";
            case "AST" -> "-04 +03";
            case "BST" -> "+01 +06";
            case "CDT" -> "-05 -04";
            case "CST" -> "-06 +08 -05";
            case "IST" -> "+05:30 +02 +01";
            case "PST" -> "-08 +08";
            default ->
                throw new Refusal(
                        ErrorCode.BAD_TIME,
                        "the time " + Refusal.quote(written) + " has the unknown zone abbreviation " + abbreviation
                                + "; write an offset such as +01:00 instead");
        };
    }
}

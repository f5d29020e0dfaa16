package dev.tarry.schedule.text;

import dev.tarry.error.Refusal;
import java.time.Instant;
import java.time.LocalDateTime;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.zone.ZoneRules;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Reads what follows a printed time of day: an offset, a zone's name or an abbreviation. An offset decides. */
final class PrintedZoneParser {
    /** {@code +01:00}, {@code GMT+0100}, {@code CET +01:00}, and Go's {@code +0100 CET} and {@code -0300 -03}. */
    private static final Pattern OFFSET = Pattern.compile(
            "(?:[a-z]{2,5} ?)?([+-]\\d(?:\\d(?::?\\d\\d){0,2})?)(?: [a-z]{1,5}| [+-]\\d{2,4}| ?\\[.*])?",
            Pattern.CASE_INSENSITIVE);

    private static final Pattern BRACKETED = Pattern.compile("\\[([^\\]]+)]");
    private static final Pattern ABBREVIATION = Pattern.compile("[A-Za-z]{1,5}");

    private PrintedZoneParser() {}

    /** @param zone for a time that names none, and to choose between the meanings of an abbreviation */
    static ParsedTime read(LocalDateTime local, String zoneText, @Nullable ZoneId zone, String written) {
        if (zoneText.isEmpty()) {
            return ParsedTime.inGivenZone(local, Times.requireZone(zone, written));
        }
        Matcher offset = OFFSET.matcher(zoneText);
        if (offset.matches()) {
            Matcher bracketed = BRACKETED.matcher(zoneText);
            return ParsedTime.atOffset(
                    local, ZoneOffset.of(offset.group(1)), bracketed.find() ? bracketed.group(1) : null);
        } else if (zoneText.indexOf('/') > 0) {
            return ParsedTime.inOwnZone(local, Times.parseZone(zoneText));
        } else if (ABBREVIATION.matcher(zoneText).matches()) {
            return abbreviated(local, zoneText.toUpperCase(Locale.ROOT), zone, written);
        }
        ZoneId windows = WindowsZones.find(zoneText);
        if (windows == null) {
            throw PrintedTimeParser.notATime(written);
        }
        ParsedTime time = ParsedTime.inOwnZone(local, windows);
        Instant instant = Instant.ofEpochMilli(time.ms());
        return time.warning() == null && windows.getRules().isDaylightSavings(instant)
                ? time.withWarning(Refusal.quote(zoneText) + " is read as Windows' name for " + windows
                        + ", which has summer time then, at "
                        + windows.getRules().getOffset(instant) + "; write the offset")
                : time;
    }

    /** People write CET or EST all year for the local time, but a program means that offset. */
    private static ParsedTime abbreviated(
            LocalDateTime local, String abbreviation, @Nullable ZoneId zone, String written) {
        ZoneOffset meaning = meaningOf(local, abbreviation, zone, written);
        ParsedTime time = ParsedTime.inOwnZone(local, meaning);
        ZoneId place = zone != null ? zone : usualZoneOf(abbreviation);
        if (place == null || abbreviation.equals("Z") || abbreviation.startsWith("UT") || abbreviation.equals("GMT")) {
            return time;
        }
        Instant instant = Instant.ofEpochMilli(time.ms());
        ZoneRules rules = place.getRules();
        return rules.isDaylightSavings(instant)
                        && rules.getStandardOffset(instant).equals(meaning)
                ? time.withWarning(
                        abbreviation + " is read as " + meaning + ", but " + place + " has summer time then, at "
                                + rules.getOffset(instant) + "; write the offset, or the zone's name")
                : time;
    }

    private static @Nullable ZoneId usualZoneOf(String abbreviation) {
        return switch (abbreviation) {
            case "WET" -> ZoneId.of("Europe/Lisbon");
            case "CET" -> ZoneId.of("Europe/Berlin");
            case "EET" -> ZoneId.of("Europe/Athens");
            case "ACST" -> ZoneId.of("Australia/Adelaide");
            case "AEST" -> ZoneId.of("Australia/Sydney");
            case "NZST" -> ZoneId.of("Pacific/Auckland");
            case "EST" -> ZoneId.of("America/New_York");
            case "MST" -> ZoneId.of("America/Denver");
            case "AKST" -> ZoneId.of("America/Anchorage");
            default -> null;
        };
    }

    private static ZoneOffset meaningOf(
            LocalDateTime local, String abbreviation, @Nullable ZoneId zone, String written) {
        List<ZoneOffset> meanings = Arrays.stream(
                        offsetsOf(abbreviation, written).split(" ", -1))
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
        throw PrintedTimeParser.ambiguous(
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
                throw Refusal.badTime("the time " + Refusal.quote(written) + " has the unknown zone abbreviation "
                        + abbreviation + "; write an offset such as +01:00 instead");
        };
    }
}

package dev.tarry.schedule.rrule;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.Random;

/** Recurrence rules in odd spellings, many of them wrong in one small way. */
final class RandomRules {
    private static final String FREQUENCIES = "SECONDLY MINUTELY HOURLY DAILY WEEKLY MONTHLY MONTHLY YEARLY YEARLY";
    private static final String DAYS = "MO TU WE TH FR SA SU";
    private static final String LIMITS = "0 1 12 13 23 24 31 32 53 54 59 60 366 367 2147483647 2147483648";

    /** The letters and digits beyond ASCII are those that Java's case rules or its parsing of numbers take for ASCII ones. */
    private static final String INSERTS =
            "; ;; = , ,, + ++ - +- 0 00 1 9 L . : _ \t \n \\n \u00a0 İ ı \u212a ſ ß ٣ ３ MO FREQ= ;COUNT=2 ;SKIP=OMIT RRULE:";

    private final Random random;

    RandomRules(long seed) {
        random = new Random(seed);
    }

    String next() {
        List<String> parts = new ArrayList<>(List.of("FREQ=" + oneOf(FREQUENCIES)));
        for (int i = random.nextInt(4); i > 0; i--) {
            String name = RuleParts.NAMES.get(random.nextInt(RuleParts.NAMES.size()));
            parts.add(name + "=" + value(name));
        }
        Collections.shuffle(parts, random);
        String rule = (oneIn(5) ? "RRULE:" : "") + String.join(oneIn(10) ? oneOf(";; ;\t") : ";", parts);
        rule += oneIn(10) ? ";" : "";
        while (oneIn(3)) {
            rule = mutated(rule);
        }
        return oneIn(5) ? rule.toLowerCase(Locale.ROOT) : rule;
    }

    private String value(String name) {
        return switch (name) {
            case "FREQ" -> oneOf(FREQUENCIES);
            case "WKST" -> oneOf(DAYS);
            case "INTERVAL", "COUNT" -> number();
            case "UNTIL" -> oneOf("20400101 2040-01-01 20400101T0900 20400101T090000 2040-01-01T09:00:00Z 20400230");
            default -> list(name.equals("BYDAY"));
        };
    }

    private String list(boolean ofDays) {
        List<String> items = new ArrayList<>();
        for (int i = random.nextInt(3); i >= 0; i--) {
            items.add(oneIn(12) ? "" : ofDays ? (oneIn(3) ? number() : "") + oneOf(DAYS) : number());
        }
        return String.join(",", items);
    }

    private String number() {
        return (oneIn(4) ? oneOf("+ + - - ++ +- -+ -- +++") : "")
                + (oneIn(8) ? oneOf("0 000000000000") : "")
                + (oneIn(4) ? oneOf(LIMITS) : String.valueOf(random.nextInt(13)));
    }

    private String mutated(String rule) {
        int at = random.nextInt(rule.length() + 1);
        String rest = rule.substring(Math.min(rule.length(), at + random.nextInt(2)));
        return switch (random.nextInt(8)) {
            case 0 -> rule.substring(0, at) + rest;
            case 1 ->
                rule.replace("AI", "Aİ")
                        .replace("EK", "E\u212a")
                        .replace('S', 'ſ')
                        .replace('3', '٣');
            default -> rule.substring(0, at) + oneOf(INSERTS) + rest;
        };
    }

    private boolean oneIn(int cases) {
        return random.nextInt(cases) == 0;
    }

    private String oneOf(String choices) {
        String[] all = choices.split(" ", -1);
        return all[random.nextInt(all.length)];
    }
}

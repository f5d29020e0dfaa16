package dev.tarry.error;

import java.util.Collection;
import java.util.Locale;

/** Finds the name that someone most likely meant, for a hint in an error message. */
public final class SpellingSuggestions {
    private static final int MAX_COMPARED_CHARS = 64;

    private SpellingSuggestions() {}

    /** The known name that is fewest edits away, in any letter case; the first of equals. There must be one. */
    public static String nearest(String name, Collection<String> known) {
        String wanted =
                name.substring(0, Math.min(name.length(), MAX_COMPARED_CHARS)).toLowerCase(Locale.ROOT);
        String nearest = known.iterator().next();
        int least = Integer.MAX_VALUE;
        for (String candidate : known) {
            int cost = cost(wanted, candidate.toLowerCase(Locale.ROOT));
            if (cost < least) {
                least = cost;
                nearest = candidate;
            }
        }
        return nearest;
    }

    /** A name that holds the other whole, as {@code route_key} holds {@code route}, ranks just behind one typo. */
    private static int cost(String a, String b) {
        int cost = 2 * edits(a, b);
        boolean contained = Math.min(a.length(), b.length()) >= 4 && (a.contains(b) || b.contains(a));
        return (contained ? Math.min(cost, 3) : cost) * 100 + Math.min(99, Math.abs(a.length() - b.length()));
    }

    /** Insertions, deletions, substitutions and swaps of neighbours. */
    private static int edits(String a, String b) {
        int[][] d = new int[a.length() + 1][b.length() + 1];
        for (int i = 0; i <= a.length(); i++) {
            for (int j = 0; j <= b.length(); j++) {
                if (i == 0 || j == 0) {
                    d[i][j] = i + j;
                    continue;
                }
                int substitution = d[i - 1][j - 1] + (a.charAt(i - 1) == b.charAt(j - 1) ? 0 : 1);
                d[i][j] = Math.min(substitution, Math.min(d[i - 1][j], d[i][j - 1]) + 1);
                if (i > 1 && j > 1 && a.charAt(i - 1) == b.charAt(j - 2) && a.charAt(i - 2) == b.charAt(j - 1)) {
                    d[i][j] = Math.min(d[i][j], d[i - 2][j - 2] + 1);
                }
            }
        }
        return d[a.length()][b.length()];
    }
}

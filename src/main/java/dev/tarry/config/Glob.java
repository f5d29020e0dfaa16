package dev.tarry.config;

/** The patterns of {@code topics.allowed}, and of a token's or an input's routes: {@code *} is any text, {@code ?} any one character. */
public final class Glob {
    private Glob() {}

    /** Matches the whole text. It backtracks only to the latest star, so unlike a regular expression it is never slow. */
    public static boolean matches(String glob, String text) {
        return matches(glob, text, false);
    }

    /** Whether {@code glob} is sure to match every text that {@code narrower} matches. */
    public static boolean covers(String glob, String narrower) {
        return matches(glob, narrower, true);
    }

    private static boolean matches(String glob, String text, boolean textIsGlob) {
        int g = 0;
        int t = 0;
        int star = -1;
        int starText = 0;
        while (t < text.length()) {
            if (g < glob.length() && glob.charAt(g) == '*') {
                star = g++;
                starText = t;
            } else if (g < glob.length() && glob.charAt(g) == '?' && !(textIsGlob && text.charAt(t) == '*')) {
                g++;
                t += Character.charCount(text.codePointAt(t));
            } else if (g < glob.length() && glob.charAt(g) == text.charAt(t)) {
                g++;
                t++;
            } else if (star >= 0) {
                g = star + 1;
                starText += Character.charCount(text.codePointAt(starText));
                t = starText;
            } else {
                return false;
            }
        }
        while (g < glob.length() && glob.charAt(g) == '*') {
            g++;
        }
        return g == glob.length();
    }
}

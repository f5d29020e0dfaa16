package dev.tarry.cli.terminal;

/** Escapes text so that it stays on one line and cannot send control sequences to a terminal. */
public final class TerminalEscaper {
    private TerminalEscaper() {}

    /** Escapes controls, line separators and changes of direction as JSON would, so JSON stays JSON. */
    public static String of(String text) {
        StringBuilder safe = new StringBuilder(text.length());
        for (int i = 0; i < text.length(); i++) {
            char c = text.charAt(i);
            if (c == '\n') {
                safe.append("\\n");
            } else if (Character.isISOControl(c) || (c >= 0x2028 && c <= 0x202E) || (c >= 0x2066 && c <= 0x2069)) {
                safe.append(String.format("\\u%04x", (int) c));
            } else {
                safe.append(c);
            }
        }
        return safe.toString();
    }
}

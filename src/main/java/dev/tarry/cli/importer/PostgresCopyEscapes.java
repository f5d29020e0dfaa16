package dev.tarry.cli.importer;

import dev.tarry.error.Refusal;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The text format of PostgreSQL's {@code COPY}. It has no quotes, and writes a line end or a backslash as an escape. */
final class PostgresCopyEscapes {
    static final String FLAG = "--unescape";

    private static final String NULL = "\\N";
    private static final String END_OF_DATA = "\\.";
    private static final String LETTERS = "\\bfnrtv";
    private static final String MEANINGS = "\\\b\f\n\r\t\013";

    private PostgresCopyEscapes() {}

    /** For a row that is read as it stands. Null unless it has backslashes, and all of them could be escapes. */
    static @Nullable String warning(List<String> cells) {
        String first = null;
        for (String cell : cells) {
            for (int at = cell.indexOf('\\'); at >= 0; at = cell.indexOf('\\', at + 2)) {
                if (!cell.equals(NULL) && (at + 1 == cell.length() || LETTERS.indexOf(cell.charAt(at + 1)) < 0)) {
                    return null;
                }
                first = first == null ? cell.substring(at, at + 2) : first;
            }
        }
        return first == null
                ? null
                : "backslashes are taken as text, as in " + Refusal.quote(first) + "; if they are escapes, as"
                        + " PostgreSQL's COPY writes them, add " + FLAG;
    }

    /** Whether this is the line that ends a table's rows in a dump. */
    static boolean isEndOfData(List<String> cells) {
        return cells.size() == 1 && cells.get(0).equals(END_OF_DATA);
    }

    /**
     * The values of a row. A null is empty.
     *
     * @param pieces the row, cut at every separator, escaped or not
     * @throws Refusal if a backslash starts no escape
     */
    static List<String> undo(List<String> pieces, char separator) {
        List<String> values = new ArrayList<>(pieces.size());
        StringBuilder value = new StringBuilder();
        for (String piece : pieces) {
            if (!(value.isEmpty() && piece.equals(NULL)) && appendUnescaped(piece, value)) {
                value.append(separator);
            } else {
                values.add(value.toString());
                value.setLength(0);
            }
        }
        if (!value.isEmpty()) {
            throw notAnEscape("\\");
        }
        return values;
    }

    /** Returns whether a backslash is left over at the end, which escapes the separator after it. */
    private static boolean appendUnescaped(String piece, StringBuilder value) {
        int from = 0;
        for (int at = piece.indexOf('\\'); at >= 0; at = piece.indexOf('\\', from)) {
            value.append(piece, from, at);
            if (at + 1 == piece.length()) {
                return true;
            }
            int escape = LETTERS.indexOf(piece.charAt(at + 1));
            if (escape < 0) {
                throw notAnEscape(piece.substring(at, piece.offsetByCodePoints(at, 2)));
            }
            value.append(MEANINGS.charAt(escape));
            from = at + 2;
        }
        value.append(piece, from, piece.length());
        return false;
    }

    private static Refusal notAnEscape(String text) {
        return Refusal.malformed(
                Refusal.quote(text) + " is not an escape that PostgreSQL's COPY writes; write a backslash as two, or"
                        + " leave out " + FLAG);
    }
}

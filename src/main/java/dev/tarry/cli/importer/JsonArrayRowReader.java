package dev.tarry.cli.importer;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import java.io.IOException;
import java.io.Reader;
import java.nio.charset.StandardCharsets;
import java.util.BitSet;
import org.jspecify.annotations.Nullable;

/**
 * Splits one or more JSON arrays into their objects, wherever the line breaks are.
 *
 * <p>It only finds where each object ends, and leaves the parsing to the engine. A JSON parser would respell a payload,
 * which must stay as written, and could not go on after a broken object. Here a broken object ends at a line break
 * inside a string, or at a line that opens an object where JSON allows none.
 */
final class JsonArrayRowReader implements RowReader {
    private static final int END = -1;
    private static final int MAX_DEPTH = 10_000;
    private static final int MAX_QUOTED_CHARS = 60;

    private final Reader reader;
    private final char[] buffer = new char[1 << 16];
    /** For each open bracket of the current object, whether it is an array's. */
    private final BitSet isArrayAtDepth = new BitSet();

    private int at;
    private int end;
    private int previous;
    private long line = 1;
    private long lastRowLine;
    private long index;
    private boolean inArray;

    JsonArrayRowReader(Reader reader) {
        this.reader = reader;
    }

    @Override
    public @Nullable ImportRow next() throws IOException {
        for (int c = peek(); c != END; c = peek()) {
            if (c == '{') {
                return readObject();
            } else if (c == '[' && !inArray) {
                inArray = true;
            } else if (c == ']' && inArray) {
                inArray = false;
            } else if (c > ' ' && c != ',' && c != '\uFEFF') {
                return readOther();
            }
            take();
        }
        if (!inArray) {
            return null;
        }
        inArray = false;
        return ImportRow.refused(
                new ImportRow.Position(++index, isLineBreak(previous) ? line - 1 : line, false),
                ErrorCode.MALFORMED,
                "the array has no closing ], so the file may be cut off");
    }

    private ImportRow readObject() throws IOException {
        long firstLine = line;
        StringBuilder text = new StringBuilder(256);
        boolean complete = scanObject(text);
        ImportRow.Position position = position(firstLine);
        if (text.length() > ImportRow.MAX_BYTES) {
            return ImportRow.refused(position, ErrorCode.TOO_LARGE, "the object is over 32 MiB");
        } else if (!complete) {
            return ImportRow.refused(
                    position,
                    ErrorCode.MALFORMED,
                    "the object that starts here lacks a closing quote or brace, and was skipped up to line " + line);
        }
        String json = text.toString();
        return ImportFormats.isUndecodable(json)
                ? ImportRow.refused(position, ErrorCode.MALFORMED, "the text is not UTF-8; save the file as UTF-8")
                : ImportRow.of(position, json.getBytes(StandardCharsets.UTF_8));
    }

    /** Copies the object with a space for each line break. Returns whether it ended with its closing brace. */
    private boolean scanObject(StringBuilder text) throws IOException {
        int depth = 0;
        int lastToken = ':';
        boolean atLineStart = false;
        for (int c = peek(); c != END && depth < MAX_DEPTH; c = peek()) {
            boolean valueMayFollow = lastToken == ':' || isArrayAtDepth.get(depth);
            if (c == '{' && atLineStart && !valueMayFollow) {
                return false;
            }
            boolean secondOfCrLf = c == '\n' && previous == '\r';
            take();
            if (!secondOfCrLf) {
                append(text, isLineBreak(c) ? ' ' : c);
            }
            if (c == '"' && !scanString(text)) {
                return false;
            } else if (c == '{' || c == '[') {
                isArrayAtDepth.set(++depth, c == '[');
            } else if ((c == '}' || c == ']') && --depth == 0) {
                return true;
            }
            atLineStart = isLineBreak(c) || (atLineStart && c <= ' ');
            lastToken = c > ' ' ? c : lastToken;
        }
        return false;
    }

    /** Copies the rest of a string. Returns false if the line or the file ends first. */
    private boolean scanString(StringBuilder text) throws IOException {
        boolean escaped = false;
        for (int c = peek(); c != END && !isLineBreak(c); c = peek()) {
            take();
            append(text, c);
            if (c == '"' && !escaped) {
                return true;
            }
            escaped = c == '\\' && !escaped;
        }
        return false;
    }

    /**
     * Skips something that is not an object. An object inside it, which may be the payload of a broken row or part of a
     * comment, is skipped with it and never taken for a row.
     */
    private ImportRow readOther() throws IOException {
        long firstLine = line;
        StringBuilder text = new StringBuilder();
        boolean isItem = inArray && "/#`".indexOf(peek()) < 0;
        int depth = 0;
        for (int c = peek(); c != END && !isLineBreak(c); c = peek()) {
            if (isItem && depth <= 0 && (c == ',' || c == ']')) {
                break;
            }
            take();
            append(text, c);
            if (c == '"') {
                scanString(text);
            }
            depth += c == '{' || c == '[' ? 1 : c == '}' || c == ']' ? -1 : 0;
        }
        return ImportRow.refused(
                position(firstLine),
                ErrorCode.MALFORMED,
                Refusal.quote(text.substring(0, Math.min(text.length(), MAX_QUOTED_CHARS)))
                        + " is not a JSON object; the array must hold one object for each schedule");
    }

    /** Called at a row's end, where it can see whether the next row starts on the same line. */
    private ImportRow.Position position(long firstLine) throws IOException {
        while (peek() == ',' || peek() == ' ') {
            take();
        }
        boolean moreFollows = peek() > ' ' && peek() != ']';
        boolean sharesLine = firstLine == lastRowLine || (firstLine == line && moreFollows);
        lastRowLine = firstLine;
        return new ImportRow.Position(++index, firstLine, sharesLine);
    }

    /** Keeps one character more than the limit, which marks the row as too large. */
    private static void append(StringBuilder text, int c) {
        if (text.length() <= ImportRow.MAX_BYTES) {
            text.append((char) c);
        }
    }

    private static boolean isLineBreak(int c) {
        return c == '\n' || c == '\r';
    }

    private int peek() throws IOException {
        if (at == end) {
            at = 0;
            end = Math.max(0, reader.read(buffer));
        }
        return at < end ? buffer[at] : END;
    }

    /** Moves past the character that {@link #peek} returned. */
    private void take() {
        char c = buffer[at++];
        if (c == '\r' || (c == '\n' && previous != '\r')) {
            line++;
        }
        previous = c;
    }
}

package dev.tarry.format;

import dev.tarry.config.TextEncoding;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.PushbackInputStream;
import java.io.Reader;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import org.jspecify.annotations.Nullable;

/**
 * Splits a stream into JSON objects, one a line, however the file was saved: UTF-8 or UTF-16, any line ends, byte
 * order marks and blank lines. It also takes what jq and PowerShell print: an array with an object a line, and objects
 * spread over indented lines. It does not parse; a line that is not JSON is handed on, to be refused by its number.
 */
public final class JsonLines {
    private static final String UTF8_BOM = "\u00EF\u00BB\u00BF";

    /** One object in UTF-8, with no line break in it, or the reason why it could not be held. */
    public record Line(long number, byte[] json, @Nullable Refusal problem) {}

    private final Reader reader;
    private final int maxChars;
    /** UTF-8 is read as Latin-1, which keeps its bytes as they are, broken ones too. */
    private final Charset held;

    private final char[] buffer = new char[1 << 16];
    private int at;
    private int end;
    private boolean afterReturn;
    private long number;
    private @Nullable String unread;

    public JsonLines(InputStream source, int maxBytes) throws IOException {
        PushbackInputStream in = new PushbackInputStream(source, 2);
        byte[] start = in.readNBytes(2);
        in.unread(start);
        Charset charset = TextEncoding.charset(start);
        boolean utf8 = charset.equals(StandardCharsets.UTF_8);
        reader = new InputStreamReader(in, (utf8 ? StandardCharsets.ISO_8859_1 : charset).newDecoder());
        held = utf8 ? StandardCharsets.ISO_8859_1 : StandardCharsets.UTF_8;
        maxChars = maxBytes;
    }

    /** Null at the end. */
    public @Nullable Line next() throws IOException {
        for (String raw = readLine(); raw != null; raw = readLine()) {
            long first = number;
            if (raw.length() <= maxChars && trimmed(raw).equals("{")) {
                raw = restOfObject(raw.substring(0, raw.indexOf('{')).replaceAll("[^ \t]", ""));
            }
            String text = trimmed(raw);
            if (raw.length() > maxChars) {
                return refused(first, ErrorCode.TOO_LARGE, "the line is over " + maxChars + " bytes");
            } else if (text.equals("{")) {
                return refused(first, ErrorCode.MALFORMED, "the object is cut off after its opening brace");
            } else if (!text.isEmpty() && !text.equals("[") && !text.equals("]")) {
                return new Line(first, text.getBytes(held), null);
            }
        }
        return null;
    }

    /** Joins the lines up to the next brace that is indented as the opening one was. */
    private String restOfObject(String indent) throws IOException {
        StringBuilder joined = new StringBuilder("{");
        for (String line = readLine(); line != null; line = readLine()) {
            if (line.startsWith(indent + "{")) {
                unread = line;
                break;
            }
            if (joined.length() <= maxChars) {
                joined.append(' ').append(line);
            }
            if (line.startsWith(indent + "}")) {
                break;
            }
        }
        return joined.toString();
    }

    private static Line refused(long line, ErrorCode code, String message) {
        return new Line(line, new byte[0], new Refusal(code, message));
    }

    private static String trimmed(String line) {
        int start = line.startsWith(UTF8_BOM) ? UTF8_BOM.length() : line.startsWith("\uFEFF") ? 1 : 0;
        String text = line.substring(start).trim();
        return text.endsWith("},") ? text.substring(0, text.length() - 1) : text;
    }

    /** Holds at most one character more than the limit, and skips the rest of the line. */
    private @Nullable String readLine() throws IOException {
        String again = unread;
        if (again != null) {
            unread = null;
            return again;
        }
        StringBuilder line = new StringBuilder();
        while (at < end || fill()) {
            char c = buffer[at++];
            boolean secondOfPair = c == '\n' && afterReturn;
            afterReturn = c == '\r';
            if (c == '\r' || (c == '\n' && !secondOfPair)) {
                number++;
                return line.toString();
            }
            if (!secondOfPair && line.length() <= maxChars) {
                line.append(c);
            }
        }
        number++;
        return line.length() == 0 ? null : line.toString();
    }

    private boolean fill() throws IOException {
        try {
            at = 0;
            end = Math.max(0, reader.read(buffer));
            return end > 0;
        } catch (CharacterCodingException e) {
            throw Refusal.malformed(
                    "the text starts as UTF-16, but is broken somewhere after line " + number + "; save it as UTF-8");
        }
    }
}

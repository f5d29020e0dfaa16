package dev.tarry.cli.importer;

import dev.tarry.cli.terminal.CliException;
import dev.tarry.config.TextEncoding;
import dev.tarry.format.JsonLines;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.Reader;
import java.io.SequenceInputStream;
import java.nio.charset.Charset;
import java.nio.charset.CodingErrorAction;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Tells CSV, a JSON array and JSON Lines apart by a file's first bytes, since standard input has no file name. */
final class ImportFormats {
    private static final int SAMPLE_BYTES = 64 << 10;
    private static final int MAX_LINES_ABOVE_HEADER = 100;

    /** Stands for bytes that are not valid in the file's encoding. Valid text never has half of a surrogate pair. */
    private static final char UNDECODABLE = 0xDC00;

    private static final Pattern JSON_START =
            Pattern.compile("(?m)^[ \\t]*+(?:(\\[)\\s*+(?:[{\\]]|\\z)|\\{\\s*+(?:\"|}|\\z))");

    private ImportFormats() {}

    /**
     * @param csvEncoding of a CSV file that is not UTF-16 and has no byte order mark
     * @param unescape whether the file is a table with {@link PostgresCopyEscapes}
     * @throws CliException if the file is in none of the formats, or its header is wrong
     */
    static RowReader open(InputStream source, Charset csvEncoding, boolean ignoreUnknown, boolean unescape)
            throws IOException {
        byte[] sample = source.readNBytes(SAMPLE_BYTES);
        refuseArchive(new String(sample, 0, Math.min(4, sample.length), StandardCharsets.ISO_8859_1));
        Charset charset = TextEncoding.charset(sample);
        String decoded = new String(sample, charset);
        boolean hasBom = decoded.startsWith("\uFEFF");
        String start = hasBom ? decoded.substring(1) : decoded;
        InputStream in = new SequenceInputStream(new ByteArrayInputStream(sample), source);

        // A header counts only above the first line of JSON: a CSV cell may hold JSON, and JSON may look like a header.
        Matcher json = JSON_START.matcher(start);
        boolean hasJson = json.find();
        List<String> lines = (hasJson ? start.substring(0, json.start()) : start)
                .lines()
                .limit(MAX_LINES_ABOVE_HEADER + 1)
                .toList();
        CsvHeader header = CsvHeader.find(lines);
        if (header != null && (!hasJson || header.namesRoute())) {
            boolean isUnicode = hasBom || !charset.equals(StandardCharsets.UTF_8);
            return new CsvRowReader(decode(in, isUnicode ? charset : csvEncoding), header, ignoreUnknown, unescape);
        }
        boolean isArray = hasJson ? json.group(1) != null : start.stripLeading().startsWith("[");
        if (!hasJson && !isArray && !start.isBlank()) {
            throw new CliException("the file is not JSON, and has no CSV header in its first "
                    + MAX_LINES_ABOVE_HEADER + " lines; name its columns in a first row such as"
                    + " id,route_key,fire_at,payload, with commas, semicolons or tabs between them");
        }
        if (unescape && !start.isBlank()) {
            throw CliException.usage(
                    PostgresCopyEscapes.FLAG + " is for a table with a header, but the file is JSON; leave it out");
        }
        RowReader rows = isArray
                ? new JsonArrayRowReader(decode(in, charset))
                : new JsonLinesRowReader(new JsonLines(in, ImportRow.MAX_BYTES));
        return ignoreUnknown ? () -> UnknownColumns.removeFrom(rows.next()) : rows;
    }

    /** Whether this text came from bytes that are not valid in the file's encoding. */
    static boolean isUndecodable(String text) {
        for (int at = text.indexOf(UNDECODABLE); at >= 0; at = text.indexOf(UNDECODABLE, at + 1)) {
            if (at == 0 || !Character.isHighSurrogate(text.charAt(at - 1))) {
                return true;
            }
        }
        return false;
    }

    /** Marks invalid bytes and reads on, so that only their row is refused. */
    private static Reader decode(InputStream in, Charset charset) {
        return new InputStreamReader(
                in,
                charset.newDecoder()
                        .onMalformedInput(CodingErrorAction.REPLACE)
                        .onUnmappableCharacter(CodingErrorAction.REPLACE)
                        .replaceWith(String.valueOf(UNDECODABLE)));
    }

    private static void refuseArchive(String magic) {
        if (magic.equals("PK\3\4") || magic.equals("\u00D0\u00CF\21\u00E0")) {
            throw new CliException("the file is a workbook or a zip archive; save the sheet as CSV, or unpack it");
        } else if (magic.startsWith("\37\u008B")) {
            throw new CliException("the file is compressed with gzip; use: gunzip -c FILE | tarry import -");
        }
    }

    private static final class JsonLinesRowReader implements RowReader {
        private final JsonLines lines;
        private long index;

        JsonLinesRowReader(JsonLines lines) {
            this.lines = lines;
        }

        @Override
        public @Nullable ImportRow next() throws IOException {
            JsonLines.Line line = lines.next();
            return line == null
                    ? null
                    : new ImportRow(
                            new ImportRow.Position(++index, line.number(), false),
                            line.json(),
                            line.problem(),
                            List.of());
        }
    }
}

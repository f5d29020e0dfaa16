package dev.tarry.cli.importer;

import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.dataformat.csv.CsvFactory;
import com.fasterxml.jackson.dataformat.csv.CsvParser;
import com.fasterxml.jackson.dataformat.csv.CsvSchema;
import dev.tarry.format.JsonFields;
import java.io.IOException;
import java.io.Reader;
import java.io.StringReader;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The header row of a CSV file, and how the file is written.
 *
 * @param linesAbove a title, a {@code sep=} line, comments and blank rows
 * @param padded whether the header has a space after each separator, so that spaces around values are only layout
 * @param names as they were written, without spaces around them
 */
record CsvHeader(List<String> linesAbove, char separator, boolean padded, List<String> names) {
    private static final CsvFactory EXACT = factory(false);
    private static final CsvFactory TRIMMING = factory(true);
    private static final String SEPARATORS = ",;\t";
    private static final Pattern SEPARATOR_LINE = Pattern.compile("(?i)\"?sep=([^\"])\"?[,;\\t ]*");
    private static final Pattern WORD_BREAK = Pattern.compile("[\\s\\u00A0-]");

    /** The header is the line, and the separator the one, that give the most names of fields. Null if none gives any. */
    static @Nullable CsvHeader find(List<String> lines) {
        Matcher declared = SEPARATOR_LINE.matcher(lines.isEmpty() ? "" : lines.get(0));
        String separators = declared.matches() ? declared.group(1) : SEPARATORS;
        CsvHeader best = null;
        long mostFields = 0;
        for (int i = 0; i < lines.size(); i++) {
            for (int s = 0; s < separators.length(); s++) {
                char separator = separators.charAt(s);
                List<String> names = split(lines.get(i), separator, true).stream()
                        .map(String::strip)
                        .toList();
                long fields = names.stream()
                        .map(CsvHeader::fieldOf)
                        .filter(Objects::nonNull)
                        .distinct()
                        .count();
                if (names.size() > 1 && fields > mostFields) {
                    mostFields = fields;
                    boolean padded = isPadded(split(lines.get(i), separator, false));
                    best = new CsvHeader(lines.subList(0, i), separator, padded, names);
                }
            }
        }
        return best;
    }

    /** The JSON field that a column's name stands for. {@code Fire at} and {@code fire-at} are {@code fire_at}. */
    static @Nullable String fieldOf(String name) {
        return JsonFields.fieldName(WORD_BREAK.matcher(name).replaceAll(""));
    }

    boolean namesRoute() {
        return names.stream().anyMatch(name -> "route_key".equals(fieldOf(name)));
    }

    long line() {
        return linesAbove.size() + 1L;
    }

    /**
     * A parser that gives each row as an array of strings.
     *
     * @param hasQuotes false if a double quote is text like any other
     */
    CsvParser parser(Reader rows, boolean hasQuotes) throws IOException {
        CsvParser parser = parser(rows, separator, padded);
        if (!hasQuotes) {
            parser.setSchema(parser.getSchema().withoutQuoteChar());
        }
        return parser;
    }

    /** The cells of one line of this file. */
    List<String> split(String line) {
        return split(line, separator, padded);
    }

    private static boolean isPadded(List<String> cells) {
        return cells.stream().skip(1).anyMatch(cell -> !cell.isBlank())
                && cells.stream().skip(1).allMatch(cell -> cell.isEmpty() || cell.startsWith(" "));
    }

    /** No cells if the line is not CSV with this separator. */
    private static List<String> split(String line, char separator, boolean trim) {
        List<String> cells = new ArrayList<>();
        try (CsvParser parser = parser(new StringReader(line), separator, trim)) {
            for (JsonToken token = parser.nextToken(); token != null; token = parser.nextToken()) {
                if (token.isScalarValue()) {
                    cells.add(parser.getText());
                }
            }
            return cells;
        } catch (IOException e) {
            return List.of();
        }
    }

    private static CsvParser parser(Reader text, char separator, boolean trim) throws IOException {
        CsvParser parser = (trim ? TRIMMING : EXACT).createParser(text);
        parser.setSchema(CsvSchema.emptySchema().withColumnSeparator(separator));
        return parser;
    }

    /** It has no limit on a cell's length, because {@link CsvRowReader} limits the whole row. */
    private static CsvFactory factory(boolean trim) {
        return CsvFactory.builder()
                .configure(CsvParser.Feature.TRIM_SPACES, trim)
                .streamReadConstraints(StreamReadConstraints.builder()
                        .maxStringLength(Integer.MAX_VALUE)
                        .build())
                .build();
    }
}

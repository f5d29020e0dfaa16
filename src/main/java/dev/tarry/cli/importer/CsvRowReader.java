package dev.tarry.cli.importer;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.dataformat.csv.CsvParser;
import dev.tarry.cli.terminal.CliException;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandJson;
import dev.tarry.schedule.Limits;
import java.io.BufferedReader;
import java.io.FilterReader;
import java.io.IOException;
import java.io.Reader;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Reads the rows below a CSV file's header. It skips blank rows, and the header where joined files repeat it. */
final class CsvRowReader implements RowReader {
    /** Far below {@link ImportRow#MAX_BYTES}: each cell of a row is an object on the heap. */
    private static final int MAX_CELLS = 20_000;

    private final CsvHeader header;
    private final CsvColumns columns;
    private final CsvParser parser;
    private final boolean unescape;
    private long rowChars;
    private long line;
    private long index;

    /**
     * @param text the whole file, from its first line
     * @param unescape whether the file has {@link PostgresCopyEscapes} in place of quotes
     */
    CsvRowReader(Reader text, CsvHeader header, boolean ignoreUnknown, boolean unescape) throws IOException {
        this.unescape = unescape;
        this.header = header;
        this.columns = new CsvColumns(header, ignoreUnknown);
        refuseSchedulesAboveHeader();
        BufferedReader lines = new BufferedReader(text);
        for (line = 0; line < header.line(); line++) {
            lines.readLine();
        }
        parser = header.parser(
                new FilterReader(lines) {
                    @Override
                    public int read(char[] into, int offset, int length) throws IOException {
                        if (rowChars > ImportRow.MAX_BYTES) {
                            throw unreadable("is over 32 MiB, perhaps because a quote is not closed");
                        }
                        int count = super.read(into, offset, length);
                        rowChars += count;
                        return count;
                    }
                },
                !unescape);
    }

    @Override
    public @Nullable ImportRow next() throws IOException {
        try {
            for (List<String> cells = readCells(); cells != null; cells = readCells()) {
                if (!cells.stream().allMatch(String::isBlank)
                        && !isHeader(cells)
                        && !(unescape && PostgresCopyEscapes.isEndOfData(cells))) {
                    return toRow(new ImportRow.Position(++index, line, false), cells);
                }
            }
            return null;
        } catch (JsonProcessingException e) {
            // Reading on would take the lines of a quoted value for rows.
            throw unreadable("has a quote that is not closed, or text after a closing quote; inside quotes, write a"
                    + " quote as two"
                    + (header.separator() == '\t' ? ", or for PostgreSQL's COPY add " + PostgresCopyEscapes.FLAG : ""));
        }
    }

    private ImportRow toRow(ImportRow.Position position, List<String> cells) {
        if (!unescape) {
            ImportRow row = columns.toRow(position, cells);
            return header.separator() == '\t' ? row.withWarning(PostgresCopyEscapes.warning(cells)) : row;
        }
        try {
            return columns.toRow(position, PostgresCopyEscapes.undo(cells, header.separator()));
        } catch (Refusal refusal) {
            return ImportRow.refused(position, refusal.code(), refusal.getMessage());
        }
    }

    private @Nullable List<String> readCells() throws IOException {
        rowChars = 0;
        if (parser.nextToken() == null) {
            return null;
        }
        line = header.line() + parser.currentLocation().getLineNr();
        List<String> cells = new ArrayList<>(header.names().size());
        for (JsonToken token = parser.nextToken(); token != null && token.isScalarValue(); token = parser.nextToken()) {
            if (cells.size() == MAX_CELLS) {
                throw unreadable("has over " + MAX_CELLS + " values");
            }
            cells.add(parser.getText());
        }
        return cells;
    }

    private IOException unreadable(String why) {
        return new IOException("the row on line " + line + " " + why);
    }

    /** Compares from the end, since a repeated header may start with its file's byte order mark. */
    private boolean isHeader(List<String> cells) {
        List<String> names = header.names();
        for (int i = names.size() - 1; i > 0; i--) {
            if (cells.size() != names.size() || !cells.get(i).strip().equals(names.get(i))) {
                return false;
            }
        }
        return cells.get(0).strip().endsWith(names.get(0));
    }

    /** Sorting a file moves its header down, and the rows above it would be skipped as a title. */
    private void refuseSchedulesAboveHeader() {
        for (int i = 0; i < header.linesAbove().size(); i++) {
            List<String> cells = header.split(header.linesAbove().get(i));
            if (cells.size() > 1 && isCommand(columns.toRow(new ImportRow.Position(0, i + 1L, false), cells))) {
                throw new CliException("line " + (i + 1) + " is a schedule, but the header is below it on line "
                        + header.line() + "; move the header to the top");
            }
        }
    }

    private static boolean isCommand(ImportRow row) {
        try {
            new CommandJson(Limits.WIDEST).read(row.json());
            return true;
        } catch (Refusal notACommand) {
            return false;
        }
    }
}

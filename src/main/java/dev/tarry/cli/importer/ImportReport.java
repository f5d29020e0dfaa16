package dev.tarry.cli.importer;

import dev.tarry.cli.importer.ImportRow.Position;
import dev.tarry.cli.terminal.ProgressReporter;
import dev.tarry.cli.terminal.TerminalEscaper;
import java.io.PrintWriter;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Collectors;

/**
 * Counts an import's rows, and prints its refusals and warnings on standard error.
 *
 * <p>Messages that differ only in their values are one kind. A few rows of a kind get a line each. Many get one line
 * together, which still names every refused row, so a file that is wrong throughout gets one message.
 */
final class ImportReport {
    private static final int MAX_KINDS = 100;
    private static final int MAX_SEPARATE_LINES = 10;
    private static final int MAX_RANGES = 50;
    private static final long PRINT_INTERVAL_NANOS = Duration.ofSeconds(2).toNanos();

    private record Note(Position position, String message) {}

    private record Range(Position first, Position last) {
        @Override
        public String toString() {
            return first.equals(last) ? first.toString() : first + " to " + last;
        }
    }

    /** Rows with one kind of message. */
    private static final class Group {
        final List<Note> firstNotes = new ArrayList<>();
        final List<Range> ranges = new ArrayList<>();
        long rows;

        void add(Position position, String message) {
            rows++;
            if (firstNotes.size() < MAX_SEPARATE_LINES) {
                firstNotes.add(new Note(position, message));
            }
            int last = ranges.size() - 1;
            if (last >= 0 && ranges.get(last).last().index() == position.index() - 1) {
                ranges.set(last, new Range(ranges.get(last).first(), position));
            } else if (ranges.size() < MAX_RANGES) {
                ranges.add(new Range(position, position));
            }
        }
    }

    private final PrintWriter err;
    private final ProgressReporter progress;
    private final Map<String, Group> refusals = new LinkedHashMap<>();
    private final Map<String, Group> warnings = new LinkedHashMap<>();
    private long refused;
    private long printedNanos = System.nanoTime();

    /** @param verb says what is done to an accepted row, as in "Imported 5" */
    ImportReport(PrintWriter err, String verb) {
        this.err = err;
        this.progress = new ProgressReporter(err, verb);
    }

    void accepted(ImportRow row) {
        progress.advance();
        row.warnings().forEach(warning -> warning(row, warning));
        if (!refusals.isEmpty() && System.nanoTime() - printedNanos > PRINT_INTERVAL_NANOS) {
            printRefusals();
        }
    }

    void refused(ImportRow row, String code, String message) {
        refused++;
        // An escape that was left in may be why the row is refused.
        row.warnings().stream()
                .filter(warning -> warning.endsWith(PostgresCopyEscapes.FLAG))
                .forEach(warning -> warning(row, warning));
        // The engine names only the first unknown field of a row, and does not know the flag that ignores them.
        List<String> unknown = message.contains(" is unknown") ? UnknownColumns.in(row.json()) : List.of();
        String text = code + ": " + (unknown.isEmpty() ? message : UnknownColumns.describe(unknown));
        Group group = refusals.computeIfAbsent(unknown.isEmpty() ? kindOf(text) : text, kind -> new Group());
        group.add(row.position(), text);
        if (group.ranges.size() == MAX_RANGES || refusals.size() == MAX_KINDS) {
            printRefusals();
        }
    }

    void warning(ImportRow row, String message) {
        warnings.computeIfAbsent(kindOf(message), kind -> new Group()).add(row.position(), message);
        if (warnings.size() == MAX_KINDS) {
            printWarnings();
        }
    }

    /** Prints the refusals and warnings that have not been printed yet. */
    void flush() {
        printRefusals();
        printWarnings();
    }

    boolean hasRefusals() {
        return refused > 0;
    }

    /** Such as "Imported 5, refused 2". */
    String totals() {
        return progress + (refused == 0 ? "" : ", refused " + refused);
    }

    private void printRefusals() {
        List<Note> lines = new ArrayList<>();
        for (Group group : refusals.values()) {
            boolean wrongThroughout = progress.count() == 0 && group.rows > 1;
            if (group.rows > MAX_SEPARATE_LINES || wrongThroughout) {
                Note first = group.firstNotes.get(0);
                String where = group.ranges.stream().map(Range::toString).collect(Collectors.joining(", "));
                String alike = String.format(Locale.ROOT, " (%,d rows are like this: %s)", group.rows, where);
                lines.add(new Note(first.position(), first.message() + alike));
            } else {
                lines.addAll(group.firstNotes);
            }
        }
        lines.sort(Comparator.comparingLong(note -> note.position().index()));
        lines.forEach(note -> err.println(note.position() + ": " + TerminalEscaper.of(note.message())));
        refusals.clear();
        printedNanos = System.nanoTime();
    }

    private void printWarnings() {
        for (Group group : warnings.values()) {
            Note first = group.firstNotes.get(0);
            String alike = group.rows == 1 ? "" : String.format(Locale.ROOT, " (%,d rows are like this)", group.rows);
            err.println("warning: " + first.position() + ": " + TerminalEscaper.of(first.message()) + alike);
        }
        warnings.clear();
    }

    /** The message without its values: what is in quotes, and each word that has a digit. */
    private static String kindOf(String message) {
        int firstQuote = message.indexOf('"');
        String unquoted = firstQuote < 0
                ? message
                : message.substring(0, firstQuote) + message.substring(message.lastIndexOf('"') + 1);
        StringBuilder kind = new StringBuilder(unquoted.length());
        int wordStart = 0;
        boolean hasDigit = false;
        for (int i = 0; i <= unquoted.length(); i++) {
            if (i == unquoted.length() || unquoted.charAt(i) == ' ') {
                kind.append(unquoted, wordStart, hasDigit ? wordStart : i);
                wordStart = i;
                hasDigit = false;
            } else {
                hasDigit |= Character.isDigit(unquoted.charAt(i));
            }
        }
        return kind.toString();
    }
}

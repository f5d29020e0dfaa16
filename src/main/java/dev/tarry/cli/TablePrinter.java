package dev.tarry.cli;

import java.io.PrintWriter;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Lines up columns. It prints in blocks, so a long list needs little memory. */
final class TablePrinter {
    private static final int BLOCK_ROWS = 1000;

    private final PrintWriter out;
    private final List<List<String>> rows = new ArrayList<>();
    private List<String> headings;
    private boolean empty = true;

    /** The headings are printed only if there is a row. */
    TablePrinter(PrintWriter out, String... headings) {
        this.out = out;
        this.headings = List.of(headings);
    }

    void add(String... cells) {
        if (!headings.isEmpty()) {
            rows.add(headings);
            headings = List.of();
        }
        empty = false;
        rows.add(Arrays.stream(cells).map(TerminalEscaper::of).toList());
        if (rows.size() >= BLOCK_ROWS) {
            flush();
        }
    }

    boolean isEmpty() {
        return empty;
    }

    void flush() {
        int[] widths = new int[rows.isEmpty() ? 0 : rows.get(0).size()];
        for (List<String> row : rows) {
            Arrays.setAll(widths, i -> Math.max(widths[i], row.get(i).length()));
        }
        for (List<String> row : rows) {
            for (int i = 0; i < widths.length - 1; i++) {
                out.append(row.get(i)).append(" ".repeat(widths[i] - row.get(i).length() + 2));
            }
            out.append(row.get(widths.length - 1)).append('\n');
        }
        rows.clear();
        out.flush();
    }
}

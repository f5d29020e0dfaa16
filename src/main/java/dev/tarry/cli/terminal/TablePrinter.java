package dev.tarry.cli.terminal;

import java.io.PrintWriter;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Lines up columns. It prints in blocks, so a long list needs little memory. */
public final class TablePrinter {
    private static final int BLOCK_ROWS = 1000;

    private final PrintWriter out;
    private final List<List<String>> rows = new ArrayList<>();
    private List<String> headings;
    private boolean empty = true;

    /** The headings are printed only if there is a row. */
    public TablePrinter(PrintWriter out, String... headings) {
        this.out = out;
        this.headings = List.of(headings);
    }

    public void add(String... cells) {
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

    public boolean isEmpty() {
        return empty;
    }

    public void flush() {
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

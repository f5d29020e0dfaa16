package dev.tarry.cli.importer;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One row of an import file, in any format.
 *
 * @param json the row as a JSON command on one line; empty if it has a problem
 * @param problem why the row could not be read
 * @param warnings about how the file writes the row; the engine adds its own about the values
 */
record ImportRow(Position position, byte[] json, @Nullable Refusal problem, List<String> warnings) {
    static final int MAX_BYTES = 32 << 20;

    /**
     * Where a row is in its file.
     *
     * @param index counts rows from 1, without blank lines and headers
     * @param sharesLine whether another row starts on the same line, as in a JSON array with no line breaks
     */
    record Position(long index, long line, boolean sharesLine) {
        @Override
        public String toString() {
            return sharesLine ? "item " + index : "line " + line;
        }
    }

    ImportRow withWarning(@Nullable String warning) {
        return warning == null
                ? this
                : new ImportRow(
                        position,
                        json,
                        problem,
                        Stream.concat(warnings.stream(), Stream.of(warning)).toList());
    }

    static ImportRow of(Position position, byte[] json) {
        return new ImportRow(position, json, null, List.of());
    }

    static ImportRow refused(Position position, ErrorCode code, String message) {
        return new ImportRow(position, new byte[0], new Refusal(code, message), List.of());
    }
}

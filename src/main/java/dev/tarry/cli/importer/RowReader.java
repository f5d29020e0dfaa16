package dev.tarry.cli.importer;

import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Reads an import file, one row at a time. {@link ImportFormats} chooses the implementation. */
interface RowReader {
    /** Null at the end. A bad row is returned with its problem; an exception means that the rest cannot be read. */
    @Nullable
    ImportRow next() throws IOException;
}

package dev.tarry.cli.terminal;

import java.io.FileInputStream;
import java.io.FileNotFoundException;
import java.io.InputStream;

/** A file that the user names on the command line. */
public final class InputFiles {
    private InputFiles() {}

    /** {@code -} is standard input. */
    public static InputStream open(String name) {
        try {
            return name.equals("-") ? System.in : new FileInputStream(name);
        } catch (FileNotFoundException e) {
            throw new CliException("cannot read " + e.getMessage());
        }
    }
}

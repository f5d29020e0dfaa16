package dev.tarry.cli;

import java.io.FileInputStream;
import java.io.FileNotFoundException;
import java.io.InputStream;

/** A file that the user names on the command line. */
final class InputFiles {
    private InputFiles() {}

    /** {@code -} is standard input. */
    static InputStream open(String name) {
        try {
            return name.equals("-") ? System.in : new FileInputStream(name);
        } catch (FileNotFoundException e) {
            throw new CliException("cannot read " + e.getMessage());
        }
    }
}

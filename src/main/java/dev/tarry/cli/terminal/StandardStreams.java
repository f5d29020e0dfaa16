package dev.tarry.cli.terminal;

import java.io.Console;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Tells whether standard input and output are pipes, files or a terminal. */
public final class StandardStreams {
    // The file types of stat(2).
    private static final int TYPE_MASK = 0xF000;
    private static final int PIPE = 0x1000;
    private static final int TERMINAL = 0x2000;
    private static final int SOCKET = 0xC000;

    private StandardStreams() {}

    /** Standard output. Unlike a writer around System.out, it reports a full disk or a closed pipe in checkError. */
    public static final class Output extends PrintWriter {
        public Output() {
            super(new FileOutputStream(FileDescriptor.out), false, StandardCharsets.UTF_8);
        }

        /** The text of the write's own error, "Broken pipe", depends on the locale. */
        boolean isPipe() {
            int type = fileType("/dev/stdout");
            return type == PIPE || type == SOCKET;
        }
    }

    /** The reader of standard output has all that it wants, as {@code head} does. The command ends with no message. */
    public static final class PipeClosedException extends RuntimeException {
        private static final long serialVersionUID = 1;
    }

    /** Whether a pipe or a file on standard input has data now. It reads none and never blocks. */
    public static boolean hasPipedInput() {
        try {
            return System.in.available() > 0 && fileType("/dev/stdin") != TERMINAL;
        } catch (IOException e) {
            return false;
        }
    }

    /** Null unless a person can be asked. Some JDKs give a console for a pipe too. */
    public static @Nullable Console terminal() {
        return fileType("/dev/stdin") == TERMINAL ? System.console() : null;
    }

    /** Whether a person at the terminal answers yes. */
    public static boolean ask(String question) {
        Console terminal = terminal();
        String answer = terminal == null ? null : terminal.readLine("%s [y/N] ", question);
        return answer != null && answer.strip().matches("(?i)y|yes");
    }

    /** 0 where the system does not say. */
    private static int fileType(String path) {
        try {
            return (Integer) Files.getAttribute(Path.of(path), "unix:mode") & TYPE_MASK;
        } catch (IOException | UnsupportedOperationException | IllegalArgumentException e) {
            return 0;
        }
    }
}

package dev.tarry.cli.terminal;

/** Ends a command with one line on standard error. */
public class CliException extends RuntimeException {
    private static final long serialVersionUID = 1;

    private final int status;

    public CliException(String message) {
        this(ExitStatus.FAILED, message);
    }

    private CliException(int status, String message) {
        super(message);
        this.status = status;
    }

    public static CliException usage(String message) {
        return new CliException(ExitStatus.WRONG_USAGE, message);
    }

    final int status() {
        return status;
    }

    /** A request was sent and no answer came, so the server may have acted on it. */
    public static final class NoAnswer extends CliException {
        private static final long serialVersionUID = 1;

        public NoAnswer(String message) {
            super(message);
        }
    }
}

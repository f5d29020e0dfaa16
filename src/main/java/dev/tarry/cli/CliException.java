package dev.tarry.cli;

/** Ends a command with one line on standard error. */
final class CliException extends RuntimeException {
    private static final long serialVersionUID = 1;

    private final int status;

    CliException(String message) {
        this(Main.FAILED, message);
    }

    private CliException(int status, String message) {
        super(message);
        this.status = status;
    }

    static CliException usage(String message) {
        return new CliException(Main.WRONG_USAGE, message);
    }

    int status() {
        return status;
    }
}

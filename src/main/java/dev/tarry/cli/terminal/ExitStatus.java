package dev.tarry.cli.terminal;

import dev.tarry.access.AccessException;
import dev.tarry.config.SettingsException;
import dev.tarry.error.Refusal;
import dev.tarry.topics.StartupException;
import java.io.IOException;

/** The exit statuses of {@code bin/tarry}, and which one a failure gets. */
public final class ExitStatus {
    public static final int DONE = 0;
    public static final int FAILED = 1;
    public static final int WRONG_USAGE = 2;

    private ExitStatus() {}

    /** Whether the message is enough for a user, so that no stack trace is printed. */
    public static boolean isExplained(Exception e) {
        return e instanceof CliException
                || e instanceof SettingsException
                || e instanceof AccessException
                || e instanceof StartupException
                || e instanceof Refusal
                || e instanceof IOException;
    }

    public static int of(Exception e) {
        if (e instanceof CliException failure) {
            return failure.status();
        }
        return e instanceof SettingsException || e instanceof AccessException ? WRONG_USAGE : FAILED;
    }
}

package dev.tarry.testing;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import java.util.ArrayList;
import java.util.List;
import org.slf4j.LoggerFactory;

/**
 * Turns the log of the test's broker and of Kafka's clients down to errors, and Tarry's to warnings, if the back end is
 * Logback. A logger whose level the application has set is left alone.
 */
final class QuietLogs {
    private static final String LOGBACK = "ch.qos.logback.classic.LoggerContext";

    private QuietLogs() {}

    /** Returns what undoes it. */
    static Runnable start() {
        return LoggerFactory.getILoggerFactory().getClass().getName().equals(LOGBACK) ? Logback.start() : () -> {};
    }

    /** A class of its own, so that it is loaded only where Logback is. */
    private static final class Logback {
        static Runnable start() {
            List<Logger> changed = new ArrayList<>();
            for (String name : List.of("kafka", "org.apache.kafka", "state.change.logger", "dev.tarry")) {
                Logger logger = (Logger) LoggerFactory.getLogger(name);
                if (logger.getLevel() == null) {
                    logger.setLevel(name.equals("dev.tarry") ? Level.WARN : Level.ERROR);
                    changed.add(logger);
                }
            }
            return () -> changed.forEach(logger -> logger.setLevel(null));
        }
    }
}

package dev.tarry.cli.server;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.LoggerContext;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.ConsoleAppender;
import ch.qos.logback.core.encoder.LayoutWrappingEncoder;
import dev.tarry.audit.AuditLog;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import java.nio.charset.StandardCharsets;
import org.slf4j.LoggerFactory;

/**
 * A server's log, on standard error. It is set up in code because a logback.xml in the jar would take over the
 * logging of every application that uses the client.
 */
final class LoggingSetup {
    static final String OWN = "dev.tarry";

    private final LoggerContext context = (LoggerContext) LoggerFactory.getILoggerFactory();
    private final Level level;

    LoggingSetup(Settings settings) {
        level = Level.toLevel(settings.get(SettingKeys.LOG_LEVEL));
        context.reset();
        LogLayout layout = new LogLayout(settings.get(SettingKeys.LOG_FORMAT).equals("json"));
        layout.start();
        LayoutWrappingEncoder<ILoggingEvent> encoder = new LayoutWrappingEncoder<>();
        encoder.setLayout(layout);
        encoder.setCharset(StandardCharsets.UTF_8);
        ConsoleAppender<ILoggingEvent> appender = new ConsoleAppender<>();
        appender.setContext(context);
        appender.setTarget("System.err");
        appender.setEncoder(encoder);
        if (!isDebug()) {
            appender.addFilter(new RepeatedLogFilter());
        }
        appender.start();
        context.getLogger(Logger.ROOT_LOGGER_NAME).addAppender(appender);
        context.getLogger(OWN).setLevel(level);
        context.getLogger(AuditLog.LOGGER).setLevel(Level.INFO);
        Thread.setDefaultUncaughtExceptionHandler((thread, thrown) ->
                context.getLogger(LoggingSetup.class).error("The thread {} died", thread.getName(), thrown));
        quietLibraries();
    }

    /** Turns libraries' logs off. While a server starts or stops, Tarry reports each failure itself. */
    void quietLibraries() {
        libraries(Level.OFF, Level.OFF);
    }

    /** A running server shows libraries' errors, and the warnings that say a broker cannot be reached. */
    void showLibraryErrors() {
        libraries(Level.ERROR, level.isGreaterOrEqual(Level.ERROR) ? Level.ERROR : Level.WARN);
    }

    private void libraries(Level all, Level network) {
        context.getLogger(Logger.ROOT_LOGGER_NAME).setLevel(isDebug() ? Level.INFO : all);
        context.getLogger("org.apache.kafka.clients.NetworkClient").setLevel(isDebug() ? Level.INFO : network);
    }

    private boolean isDebug() {
        return level.equals(Level.DEBUG);
    }
}

package dev.tarry.cli.server;

import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.classic.spi.IThrowableProxy;
import ch.qos.logback.classic.spi.ThrowableProxyUtil;
import ch.qos.logback.core.LayoutBase;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.cli.terminal.TerminalEscaper;
import dev.tarry.cli.terminal.ValueFormatter;

/** Formats a log event, and escapes line breaks so that a user's text cannot forge another event. */
final class LogLayout extends LayoutBase<ILoggingEvent> {
    private final boolean json;

    LogLayout(boolean json) {
        this.json = json;
    }

    @Override
    public String doLayout(ILoggingEvent event) {
        String time = ValueFormatter.TIME.format(event.getInstant());
        String logger = event.getLoggerName();
        IThrowableProxy thrown = event.getThrowableProxy();
        if (json) {
            ObjectNode line = JsonNodeFactory.instance
                    .objectNode()
                    .put("time", time)
                    .put("level", event.getLevel().toString())
                    .put("logger", logger)
                    .put("thread", event.getThreadName())
                    .put("message", event.getFormattedMessage());
            if (thrown != null) {
                line.put("exception", ThrowableProxyUtil.asString(thrown));
            }
            return TerminalEscaper.of(line.toString()) + "\n";
        }
        StringBuilder text = new StringBuilder(String.format(
                "%s %-5s %s: %s\n",
                time,
                event.getLevel(),
                logger.substring(logger.lastIndexOf('.') + 1),
                TerminalEscaper.of(String.valueOf(event.getFormattedMessage()))));
        if (thrown != null) {
            // Indented, because an exception's message may hold line breaks of a user's choosing.
            ThrowableProxyUtil.asString(thrown)
                    .lines()
                    .forEach(line -> text.append("    ")
                            .append(TerminalEscaper.of(line.replace("\t", "  ")))
                            .append('\n'));
        }
        return text.toString();
    }
}

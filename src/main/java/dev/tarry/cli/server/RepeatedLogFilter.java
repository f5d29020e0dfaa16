package dev.tarry.cli.server;

import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.filter.Filter;
import ch.qos.logback.core.spi.FilterReply;
import java.util.HashMap;
import java.util.Map;

/** Limits each library logger to two lines a minute. In an outage, every Kafka client logs an error every second. */
final class RepeatedLogFilter extends Filter<ILoggingEvent> {
    private static final long QUIET_MS = 30_000;

    /** Bounded by the number of loggers, which are named after classes. */
    private final Map<String, Long> lastMs = new HashMap<>();

    @Override
    public synchronized FilterReply decide(ILoggingEvent event) {
        if (event.getLoggerName().startsWith(LoggingSetup.OWN)) {
            return FilterReply.NEUTRAL;
        }
        String source = event.getLoggerName() + event.getLevel();
        Long last = lastMs.get(source);
        if (last != null && Math.abs(event.getTimeStamp() - last) < QUIET_MS) {
            return FilterReply.DENY;
        }
        lastMs.put(source, event.getTimeStamp());
        return FilterReply.NEUTRAL;
    }
}

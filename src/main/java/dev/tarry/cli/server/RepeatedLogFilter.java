package dev.tarry.cli.server;

import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.filter.Filter;
import ch.qos.logback.core.spi.FilterReply;
import dev.tarry.loop.LogRateLimiter;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** Limits each library logger to two lines a minute. In an outage, every Kafka client logs an error every second. */
final class RepeatedLogFilter extends Filter<ILoggingEvent> {
    private static final Duration QUIET = Duration.ofSeconds(30);

    /** Bounded by the number of loggers, which are named after classes. */
    private final Map<String, LogRateLimiter> limiters = new ConcurrentHashMap<>();

    @Override
    public FilterReply decide(ILoggingEvent event) {
        if (event.getLoggerName().startsWith(LoggingSetup.OWN)) {
            return FilterReply.NEUTRAL;
        }
        String source = event.getLoggerName() + event.getLevel();
        LogRateLimiter limiter = limiters.computeIfAbsent(source, unused -> new LogRateLimiter(QUIET));
        return limiter.allows() ? FilterReply.NEUTRAL : FilterReply.DENY;
    }
}

package dev.tarry.spring;

import dev.tarry.client.RetryRecords;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.text.Durations;
import java.lang.reflect.Method;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import org.springframework.kafka.listener.ExceptionClassifier;

/**
 * One {@link TarryRetry}, checked, for one listener container.
 *
 * @param group the listener's own consumer group
 * @param notRetried failures that go to the dead-letter topic at once
 */
record RetryAttributes(
        Method method,
        String group,
        String listenerId,
        RetryRecords records,
        List<Class<? extends Throwable>> notRetried) {
    private static final Duration DEFAULT_MAX_DELAY = Duration.ofHours(1);

    /**
     * @param containerId the {@code id} of the {@code @KafkaListener}, as it is written
     * @param resolve replaces placeholders
     */
    static RetryAttributes of(
            Method method,
            TarryRetry retry,
            String containerId,
            @Nullable String group,
            TarryProperties properties,
            UnaryOperator<String> resolve) {
        if (group == null || group.isBlank()) {
            throw misuse(method, "the listener has no consumer group; set groupId, or spring.kafka.consumer.group-id");
        }
        try {
            String id = resolve.apply(retry.id());
            if (id.isEmpty()) {
                // An expression may give another id at every start.
                id = containerId.isEmpty() || containerId.contains("{") ? describe(method) : containerId;
            }
            Duration delay = duration("delay", resolve.apply(retry.delay()));
            Duration maxDelay = retry.maxDelay().isEmpty()
                    ? Collections.max(List.of(delay, DEFAULT_MAX_DELAY))
                    : duration("maxDelay", resolve.apply(retry.maxDelay()));
            RetryRecords records = properties
                    .retryRecords(group)
                    .listener(id)
                    .attempts(retry.attempts())
                    .backoff(delay, retry.multiplier(), maxDelay);
            List<Class<? extends Throwable>> notRetried =
                    new ArrayList<>(ExceptionClassifier.defaultFatalExceptionsList());
            notRetried.addAll(List.of(retry.exclude()));
            return new RetryAttributes(method, group, id, records, List.copyOf(notRetried));
        } catch (IllegalArgumentException e) {
            throw misuse(method, String.valueOf(e.getMessage()));
        }
    }

    /** The group that reads this listener's retries. Each listener has its own, since each skips the others' retries. */
    String retryGroup() {
        return group + ".retry." + listenerId;
    }

    static IllegalStateException misuse(Method method, String problem) {
        return new IllegalStateException("@TarryRetry on " + describe(method) + " cannot work: " + problem);
    }

    static String describe(Method method) {
        return method.getDeclaringClass().getSimpleName() + "." + method.getName();
    }

    private static Duration duration(String attribute, String text) {
        try {
            return Duration.ofMillis(Durations.parseMs(text));
        } catch (Refusal e) {
            throw new IllegalArgumentException(attribute + ": " + e.getMessage(), e);
        }
    }
}

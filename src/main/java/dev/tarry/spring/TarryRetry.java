package dev.tarry.spring;

import java.lang.annotation.Documented;
import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;

/**
 * Gives a record that this {@code @KafkaListener} method failed on back to it later, without blocking its partition. No
 * other consumer group sees the retry. After the last attempt the record goes to {@code <topic>-dlt}.
 *
 * <pre>
 * &#64;KafkaListener(topics = "orders", groupId = "mailer")
 * &#64;TarryRetry(attempts = 5, delay = "10s", multiplier = 2, maxDelay = "1h")
 * void mail(Order order) { ... }
 * </pre>
 *
 * <p>It takes the place of the container's error handler. Retries run on a thread of their own, so the method must be
 * safe for two threads. The texts may hold <code>${...}</code> placeholders.
 */
@Documented
@Retention(RetentionPolicy.RUNTIME)
@Target({ElementType.METHOD, ElementType.ANNOTATION_TYPE})
public @interface TarryRetry {
    /** How often the method is called for one record, the first call included. */
    int attempts() default 3;

    /** The wait before the first retry, with a unit: {@code 500ms}, {@code 10s}, {@code PT1M}. Jitter adds up to a tenth. */
    String delay() default "10s";

    /** How many times longer each later wait is. */
    double multiplier() default 2;

    /** The longest wait, before jitter. By default an hour, or {@link #delay} if that is longer. */
    String maxDelay() default "";

    /** Failures that go to the dead-letter topic at once, beside those that Spring Kafka itself never retries. */
    Class<? extends Throwable>[] exclude() default {};

    /**
     * Names this listener in its pending retries, so it must stay the same across releases. By default it is the literal
     * {@code id} of the {@code @KafkaListener}, or else {@code ClassName.methodName}.
     */
    String id() default "";
}

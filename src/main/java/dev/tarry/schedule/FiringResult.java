package dev.tarry.schedule;

import org.jspecify.annotations.Nullable;

/**
 * What one step of a schedule does. Both parts belong in one transaction.
 *
 * @param delivery null when missed occurrences are skipped
 * @param next what takes the schedule's place; null when it has ended
 */
public record FiringResult(
        @Nullable Delivery delivery, @Nullable Schedule next) {}

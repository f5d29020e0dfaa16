package dev.tarry.schedule;

import org.jspecify.annotations.Nullable;

/**
 * Which of its times the sender of an {@link IfExists#UPDATE} wrote out, which a planned schedule does not show otherwise.
 * "Now" and a delay do not count, since they mean another time at each start of a service.
 *
 * @param hasStartsAt whether it has {@code starts_at} or {@code DTSTART}
 * @param writtenAtMs when it was written. The times that it would give are compared from then on
 */
public record DeclaredStart(boolean hasStartsAt, boolean hasFireAt, long writtenAtMs) {

    /** Null unless this is an update that has one of the two. */
    static @Nullable DeclaredStart of(Command.Submit submit, long writtenAtMs) {
        Recurrence recurrence = submit.timing().recurrence();
        if (submit.ifExists() != IfExists.UPDATE || recurrence == null) {
            return null;
        }
        boolean hasStartsAt =
                recurrence.pattern() instanceof RepeatPattern.Anchored anchored && isFixed(anchored.startsAtMs());
        boolean hasFireAt = isFixed(submit.timing().fireAtMs());
        return hasStartsAt || hasFireAt ? new DeclaredStart(hasStartsAt, hasFireAt, writtenAtMs) : null;
    }

    private static boolean isFixed(@Nullable Long ms) {
        return ms != null && ms != 0;
    }
}

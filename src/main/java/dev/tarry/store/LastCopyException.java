package dev.tarry.store;

/** The changelog that local state came from is gone, so that state may be the only copy of its schedules. */
public final class LastCopyException extends RuntimeException {
    private static final long serialVersionUID = 1;

    LastCopyException(long pending, String folder) {
        super(folder + " holds " + pending
                + " pending schedules from a changelog topic that this cluster does not have");
    }
}

package dev.tarry.store;

/** The changelog that local state came from is gone, so that state may be the only copy of its schedules. */
public final class ChangelogLostException extends RuntimeException {
    private static final long serialVersionUID = 1;

    ChangelogLostException(long pending, String folder) {
        super(folder + " holds " + pending
                + " pending schedules from a changelog topic that this cluster does not have");
    }
}

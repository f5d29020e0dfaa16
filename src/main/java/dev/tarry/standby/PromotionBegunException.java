package dev.tarry.standby;

/** The copy is no longer in the phase {@code following}. */
final class PromotionBegunException extends RuntimeException {
    private static final long serialVersionUID = 1;

    PromotionBegunException() {
        super("'tarry promote' has begun, so nothing more is copied; if it has failed, run it again");
    }
}

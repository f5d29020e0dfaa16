package dev.tarry.format;

/** Stored bytes come from a later release. Going on would lose them, so the engine stops. */
public final class LaterFormatException extends RuntimeException {
    private static final long serialVersionUID = 1;

    public LaterFormatException(String what, int found, int newest) {
        super(what + " has format version " + found + ", from a later release of Tarry; this one reads up to " + newest
                + " and would lose schedules. Run the later release again");
    }
}

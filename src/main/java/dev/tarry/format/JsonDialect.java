package dev.tarry.format;

/** How a JSON command is spelled. */
public enum JsonDialect {
    STANDARD,
    /** The same, for a row of a table that has other columns too. */
    IGNORING_UNKNOWN_FIELDS,

    /**
     * As the released Hyper Delay Server speaks: {@code fire_at_epoch_ms} stands for {@code fire_at}, a list as the
     * {@code payload} holds byte values, the nil UUID is no id, and unknown fields are ignored.
     */
    EPOCH
}

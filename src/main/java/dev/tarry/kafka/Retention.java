package dev.tarry.kafka;

import java.math.BigInteger;

/** Reads a retention or an expiry that a broker reports. */
public final class Retention {
    /** May be divided and compared, but nothing may be added to it. */
    public static final long UNLIMITED_MS = Long.MAX_VALUE;

    private Retention() {}

    /** A negative value means no limit, and so does one that is too large for a {@code long}. */
    public static long parseMs(String reported) {
        BigInteger ms = new BigInteger(reported.strip());
        return ms.signum() < 0 || ms.bitLength() >= Long.SIZE ? UNLIMITED_MS : ms.longValue();
    }
}

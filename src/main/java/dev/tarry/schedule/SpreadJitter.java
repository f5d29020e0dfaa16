package dev.tarry.schedule;

/** How far {@code spread} delays a schedule. It depends only on the id, so every engine and every occurrence agree. */
final class SpreadJitter {
    private SpreadJitter() {}

    /** FNV-1a, then SplitMix64's finalizer to scatter similar ids. Stored schedules depend on it: never change it. */
    static long offsetMs(ByteString id, long spreadMs) {
        if (spreadMs <= 0) {
            return 0;
        }
        long hash = 0xcbf29ce484222325L;
        for (byte b : id.array()) {
            hash = (hash ^ (b & 0xff)) * 0x100000001b3L;
        }
        hash = (hash ^ (hash >>> 30)) * 0xbf58476d1ce4e5b9L;
        hash = (hash ^ (hash >>> 27)) * 0x94d049bb133111ebL;
        return Long.remainderUnsigned(hash ^ (hash >>> 31), spreadMs);
    }
}

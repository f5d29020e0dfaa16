package dev.tarry.engine.catchup;

import java.util.Arrays;

/**
 * A hash table of fixed size for commands that were scanned one after another, 20 bytes a slot. It is dropped whole
 * once they have all been applied. Of one key's commands from one source with one effect, it keeps the latest.
 */
final class CommandTable {
    private static final int SLOTS = 1 << 17;
    static final long BYTES = SLOTS * 20L;
    static final int MAX_SOURCES = 1 << 14;

    private static final int MAX_ENTRIES = SLOTS / 4 * 3;
    private static final int OFFSET_BITS = 48;
    private static final long OFFSET_MASK = (1L << OFFSET_BITS) - 1;
    private static final CommandEffect[] EFFECTS = CommandEffect.values();

    /** For each slot the key's hash, and then source (14 bits), effect (2) and offset (48). An empty slot has 0 there. */
    private final long[] cells = new long[2 * SLOTS];

    private final int[] appendTimesMs = new int[SLOTS];
    private final long[] lastOffsets;
    private final long baseMs;
    private int entries;

    interface Visitor {
        void visit(int source, long offset, long appendedAtMs, CommandEffect effect);
    }

    CommandTable(int sources, long baseMs) {
        this.baseMs = baseMs;
        lastOffsets = new long[sources];
        Arrays.fill(lastOffsets, -1);
    }

    boolean hasRoomFor(long appendedAtMs) {
        return entries < MAX_ENTRIES && appendedAtMs - baseMs == (int) (appendedAtMs - baseMs);
    }

    /** @param slotHash independent of {@code hash}, so that two keys are confused only if both nearly match */
    @SuppressWarnings("EnumOrdinal") // It is packed into two bits, in memory only.
    void add(long hash, int slotHash, int source, long offset, long appendedAtMs, CommandEffect effect) {
        long tag = (long) source << 2 | effect.ordinal();
        int slot = slotHash & (SLOTS - 1);
        while (cells[2 * slot + 1] != 0 && (cells[2 * slot] != hash || cells[2 * slot + 1] >>> OFFSET_BITS != tag)) {
            slot = (slot + 1) & (SLOTS - 1);
        }
        entries += cells[2 * slot + 1] == 0 ? 1 : 0;
        cells[2 * slot] = hash;
        cells[2 * slot + 1] = tag << OFFSET_BITS | offset;
        appendTimesMs[slot] = (int) (appendedAtMs - baseMs);
        lastOffsets[source] = offset;
    }

    void find(long hash, int slotHash, Visitor visitor) {
        for (int slot = slotHash & (SLOTS - 1); cells[2 * slot + 1] != 0; slot = (slot + 1) & (SLOTS - 1)) {
            if (cells[2 * slot] == hash) {
                long cell = cells[2 * slot + 1];
                int tag = (int) (cell >>> OFFSET_BITS);
                visitor.visit(tag >>> 2, cell & OFFSET_MASK, baseMs + appendTimesMs[slot], EFFECTS[tag & 3]);
            }
        }
    }

    boolean isAllBefore(long[] offsets) {
        for (int source = 0; source < offsets.length; source++) {
            if (lastOffsets[source] >= offsets[source]) {
                return false;
            }
        }
        return true;
    }
}

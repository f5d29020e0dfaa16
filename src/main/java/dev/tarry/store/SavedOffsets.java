package dev.tarry.store;

import dev.tarry.format.BinaryReader;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** Reads a task's saved offsets straight from its changelog record, where there is no store. */
public final class SavedOffsets {
    private static final byte[] KEY = StoreEntryCodec.bookmarkKey();

    private SavedOffsets() {}

    public static boolean isKey(byte @Nullable [] key) {
        return Arrays.equals(key, KEY);
    }

    public static Entry.Bookmark read(byte[] value) {
        return (Entry.Bookmark) StoreEntryCodec.read(KEY, new BinaryReader(value), null);
    }
}

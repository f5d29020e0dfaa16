package dev.tarry.store;

import dev.tarry.format.BinaryReader;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** Reads a task's saved offsets straight from its changelog record, where there is no store. */
public final class SavedOffsetsReader {
    private static final byte[] KEY = StoreEntryCodec.savedOffsetsKey();

    private SavedOffsetsReader() {}

    public static boolean isKey(byte @Nullable [] key) {
        return Arrays.equals(key, KEY);
    }

    public static Entry.SavedOffsets read(byte[] value) {
        return (Entry.SavedOffsets) StoreEntryCodec.read(KEY, new BinaryReader(value), null);
    }
}

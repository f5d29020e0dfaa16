package dev.tarry.store;

/** Access to open stores for tests in other packages. */
public final class TestStores {
    private TestStores() {}

    /** Only directly after a commit. */
    public static void writeToDisk(StateFolders folders) {
        folders.open.values().forEach(open -> open.store().write());
    }
}

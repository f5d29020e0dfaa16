package dev.tarry.store;

/** A {@link RocksDatabase}, as it is or as it was. */
interface DatabaseReader {
    /** The value of a key that must be there. If it is not, the state is marked as corrupt. */
    byte[] require(byte[] key);
}

package dev.tarry.store;

/** A {@link Database}, as it is or as it was. */
interface View {
    /** The value of a key that must be there. If it is not, the state is condemned. */
    byte[] require(byte[] key);
}

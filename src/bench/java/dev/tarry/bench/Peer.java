package dev.tarry.bench;

/** Another scheduler, running on loopback in a temporary folder until it is closed. */
interface Peer extends SystemUnderTest, AutoCloseable {
    /** Versions and durability. */
    String description();

    @Override
    void close();
}

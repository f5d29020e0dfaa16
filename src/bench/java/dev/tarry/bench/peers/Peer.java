package dev.tarry.bench.peers;

import dev.tarry.bench.load.SystemUnderTest;

/** Another scheduler, running on loopback in a temporary folder until it is closed. */
public interface Peer extends SystemUnderTest, AutoCloseable {
    /** Versions and durability. */
    String description();

    @Override
    void close();
}

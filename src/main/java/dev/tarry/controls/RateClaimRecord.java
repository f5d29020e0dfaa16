package dev.tarry.controls;

import dev.tarry.format.BinaryReader;
import dev.tarry.format.BinaryWriter;
import dev.tarry.schedule.Rate;
import dev.tarry.schedule.Route;

/**
 * A record of the rate-claims topic: an engine asks for a slice of a route's time. Times are the broker's.
 *
 * @param engine a random name of the sender, new at each start
 * @param notBeforeMs the slice starts then, or when the record is appended if that is later
 * @param lengthMs 0 in a record that only tells the other engines {@code oldestDueMs}
 * @param oldestDueMs of what waits on that engine; {@code Long.MAX_VALUE} if nothing does
 */
record RateClaimRecord(Route route, Rate rate, String engine, long notBeforeMs, long lengthMs, long oldestDueMs) {
    /** A record that claims and says nothing. Its append time gives the broker's time. */
    static RateClaimRecord empty(Route route, Rate rate) {
        return new RateClaimRecord(route, rate, "", 0, 0, Long.MAX_VALUE);
    }

    static RateClaimRecord read(byte[] bytes) {
        BinaryReader in = new BinaryReader(bytes).version(1, "A record on the rate-claims topic");
        return new RateClaimRecord(
                new Route(in.text()), Rate.parse(in.text()), in.text(), in.number(), in.number(), in.number());
    }

    byte[] bytes() {
        return new BinaryWriter(96)
                .oneByte(1)
                .text(route.key())
                .text(rate.toString())
                .text(engine)
                .number(notBeforeMs)
                .number(lengthMs)
                .number(oldestDueMs)
                .toArray();
    }
}

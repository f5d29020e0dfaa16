package dev.tarry.store;

import dev.tarry.format.BinaryForm;
import dev.tarry.format.BinaryReader;
import dev.tarry.format.BinaryWriter;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.schedule.Stamp;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The changelog's format.
 *
 * <pre>
 * key:   id length (2) | id | space (1) | route
 * value: version (1) | lane (1) | time (8) | arrival (8) | the entry's own fields
 * </pre>
 *
 * The id comes first, so that a cancel without a route needs only the key's start. The value's head is all that the
 * store needs to index a row.
 */
@SuppressWarnings("EnumOrdinal") // Ordinals are what is stored, and a golden test pins them.
final class StoreEntryCodec {
    /** The newest that can be read. Each record is written in the oldest version that can hold it. */
    static final int VERSION = BinaryForm.NEWEST_VERSION;

    static final String WHAT = "A record in the changelog";
    static final Lane[] LANES = Lane.values();

    private static final IfExists[] IF_EXISTS = IfExists.values();
    private static final byte[] NO_ROUTE = {};
    private static final int HOLDERS = 0;
    private static final int UNDERSTUDIES = 1;
    private static final int DETACHED = 2;
    private static final int BOOKMARK = 3;
    private static final int RETRY_CANCELS = 4;

    private StoreEntryCodec() {}

    static byte[] holderKey(@Nullable Route route, ByteString id) {
        return key(id, HOLDERS, route);
    }

    static byte[] understudyKey(Route route, ByteString id) {
        return key(id, UNDERSTUDIES, route);
    }

    static byte[] retryCancelKey(Route route, ByteString id) {
        return key(id, RETRY_CANCELS, route);
    }

    static byte[] bookmarkKey() {
        return key(ByteString.EMPTY, BOOKMARK, null);
    }

    static byte[] key(Entry entry) {
        if (entry instanceof Entry.Pending pending) {
            return holderKey(pending.schedule().route(), pending.schedule().id());
        } else if (entry instanceof Entry.Marker marker) {
            return holderKey(marker.route(), marker.id());
        } else if (entry instanceof Entry.Understudy understudy) {
            return understudyKey(
                    understudy.schedule().route(), understudy.schedule().id());
        } else if (entry instanceof Entry.Detached detached) {
            return key(detached.token(), DETACHED, detached.delivery().route());
        } else if (entry instanceof Entry.RetryCancel cancel) {
            return retryCancelKey(cancel.route(), cancel.id());
        }
        return bookmarkKey();
    }

    /** Where a key's route begins. Keys that agree up to here differ only in their route. */
    static int routeStart(byte[] key) {
        return ((key[0] & 0xFF) << Byte.SIZE | (key[1] & 0xFF)) + 3;
    }

    static boolean haveSameId(byte[] key, byte[] other) {
        return Arrays.equals(key, 0, routeStart(key), other, 0, routeStart(other));
    }

    static byte[] value(Entry entry, long arrival) {
        BinaryWriter out;
        if (entry instanceof Entry.Pending pending) {
            Schedule schedule = pending.schedule();
            out = head(schedule, Lane.SCHEDULE, Position.timeOf(schedule), arrival);
            write(out, pending);
        } else if (entry instanceof Entry.Marker marker) {
            out = head(1, marker.route() == null ? Lane.WILDCARD : Lane.MARKER, 0, arrival, 40);
            write(out, marker);
        } else if (entry instanceof Entry.Understudy understudy) {
            out = head(understudy.schedule(), Lane.UNDERSTUDY, 0, arrival);
            BinaryForm.write(out, understudy.stamp());
            BinaryForm.write(out, understudy.schedule());
        } else if (entry instanceof Entry.Detached detached) {
            int room = BinaryForm.roomFor(detached.delivery().message());
            out = head(1, detached.retry() ? Lane.RETRY : Lane.REPLAY, detached.fireAtMs(), arrival, room);
            BinaryForm.write(out, detached.delivery());
            if (detached.appendedAtMs() != detached.fireAtMs()) {
                // Releases 0.1 and 0.2 stop reading before this, so the version is still 1.
                out.number(detached.appendedAtMs());
            }
        } else if (entry instanceof Entry.RetryCancel cancel) {
            out = head(1, Lane.BOOKMARK, cancel.appliedAtMs(), arrival, 48);
            out.number(cancel.appendedAtMs()).number(cancel.dueByMs());
            out.number(cancel.exemptFromMs()).number(cancel.exemptToMs());
        } else {
            Entry.Bookmark bookmark = (Entry.Bookmark) entry;
            out = head(1, Lane.BOOKMARK, 0, arrival, 64);
            BinaryForm.write(out, bookmark.input());
            BinaryForm.write(out, bookmark.internal());
            if (!bookmark.inputTopicId().isEmpty()
                    || !bookmark.internalTopicId().isEmpty()) {
                out.text(bookmark.inputTopicId()).text(bookmark.internalTopicId());
            }
        }
        if (entry instanceof Entry.Holder holder && holder.recent() != null) {
            out.raw(RecentChangesCodec.encode(holder.recent(), holder));
        }
        return out.toArray();
    }

    static void write(BinaryWriter out, Entry.Pending pending) {
        BinaryForm.write(out, pending.stamp());
        BinaryForm.write(out.oneByte(pending.ifExists().ordinal()), pending.schedule());
    }

    static void write(BinaryWriter out, Entry.Marker marker) {
        BinaryForm.write(out, marker.stamp());
        int flags = 0;
        for (Entry.Trait trait : marker.traits()) {
            flags |= 1 << trait.ordinal();
        }
        out.oneByte(flags);
    }

    static Entry.Pending readPending(BinaryReader in, Route route, ByteString id) {
        Stamp stamp = BinaryForm.readStamp(in);
        IfExists ifExists = in.choice(IF_EXISTS);
        return new Entry.Pending(BinaryForm.readSchedule(in, route, id), stamp, ifExists);
    }

    static Entry.Marker readMarker(BinaryReader in, @Nullable Route route, ByteString id) {
        Stamp stamp = BinaryForm.readStamp(in);
        int flags = in.oneByte();
        Set<Entry.Trait> traits = EnumSet.allOf(Entry.Trait.class);
        traits.removeIf(trait -> (flags & (1 << trait.ordinal())) == 0);
        return new Entry.Marker(route, id, stamp, traits);
    }

    /** @param knownRoute the key's route where the caller has it already, which saves reading and checking it */
    static Entry read(byte[] key, BinaryReader in, @Nullable Route knownRoute) {
        Lane lane = in.version(VERSION, WHAT).choice(LANES);
        long timeMs = in.fixed();
        in.fixed();
        ByteString id = ByteString.wrap(Arrays.copyOfRange(key, 2, routeStart(key) - 1));
        if (lane == Lane.BOOKMARK && key[routeStart(key) - 1] != RETRY_CANCELS) {
            return bookmark(BinaryForm.readStamp(in), BinaryForm.readStamp(in), in.rest());
        } else if (lane == Lane.WILDCARD) {
            return readMarker(in, null, id);
        }
        Route route = knownRoute != null ? knownRoute : route(key, routeStart(key));
        if (lane == Lane.REPLAY || lane == Lane.RETRY) {
            Delivery delivery = BinaryForm.readDelivery(in, route);
            return new Entry.Detached(id, delivery, lane == Lane.RETRY, timeMs, in.hasMore() ? in.number() : timeMs);
        } else if (lane == Lane.BOOKMARK) {
            return new Entry.RetryCancel(route, id, timeMs, in.number(), in.number(), in.number(), in.number());
        } else if (lane == Lane.UNDERSTUDY) {
            Stamp stamp = BinaryForm.readStamp(in);
            return new Entry.Understudy(BinaryForm.readSchedule(in, route, id), stamp);
        }
        Entry.Holder holder = lane == Lane.MARKER ? readMarker(in, route, id) : readPending(in, route, id);
        return RecentChangesCodec.readInto(holder, in, route, id);
    }

    static Route route(byte[] bytes, int start) {
        return new Route(new String(bytes, start, bytes.length - start, StandardCharsets.UTF_8));
    }

    private static BinaryWriter head(Schedule schedule, Lane lane, long timeMs, long arrival) {
        int version = BinaryForm.versionFor(schedule);
        return head(version, lane, timeMs, arrival, BinaryForm.roomFor(schedule.message()));
    }

    private static BinaryWriter head(int version, Lane lane, long timeMs, long arrival, int room) {
        return new BinaryWriter(room)
                .oneByte(version)
                .oneByte(lane.ordinal())
                .fixed(timeMs)
                .fixed(arrival);
    }

    private static byte[] key(ByteString id, int space, @Nullable Route route) {
        byte[] routeBytes = route == null ? NO_ROUTE : route.key().getBytes(StandardCharsets.UTF_8);
        byte[] key = new byte[id.size() + 3 + routeBytes.length];
        key[0] = (byte) (id.size() >>> Byte.SIZE);
        key[1] = (byte) id.size();
        System.arraycopy(id.array(), 0, key, 2, id.size());
        key[id.size() + 2] = (byte) space;
        System.arraycopy(routeBytes, 0, key, id.size() + 3, routeBytes.length);
        return key;
    }

    /** The topic ids are optional. A reader that does not know them stops before them, so the version is still 1. */
    private static Entry.Bookmark bookmark(Stamp input, Stamp internal, byte[] topicIds) {
        BinaryReader in = new BinaryReader(topicIds);
        return topicIds.length == 0
                ? new Entry.Bookmark(input, internal)
                : new Entry.Bookmark(input, internal, in.text(), in.text());
    }
}

package dev.tarry.store.entry;

import dev.tarry.config.RoutePatterns;
import dev.tarry.format.BinaryCodec;
import dev.tarry.format.BinaryReader;
import dev.tarry.format.BinaryWriter;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import java.nio.ByteBuffer;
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
 * value: version (1) | kind (1) | time (8) | arrival (8) | the entry's own fields
 * </pre>
 *
 * The id comes first, so that a cancel without a route needs only the key's start. The value's head is all that the
 * store needs to index a row.
 */
@SuppressWarnings("EnumOrdinal") // Ordinals are what is stored, and a golden test pins them.
public final class StoreEntryCodec {
    /** The newest that can be read. Each record is written in the oldest version that can hold it. */
    static final int VERSION = BinaryCodec.NEWEST_VERSION;

    static final String WHAT = "A record in the changelog";
    static final EntryKind[] KINDS = EntryKind.values();

    private static final IfExists[] IF_EXISTS = IfExists.values();
    private static final byte[] NO_ROUTE = {};
    private static final int ID_ENTRIES = 0;
    private static final int DEFERRED_KEEPS = 1;
    private static final int REDELIVERIES = 2;
    private static final int SAVED_OFFSETS = 3;
    private static final int RETRY_CANCELS = 4;
    private static final int WILDCARDS_WITHIN = 5;
    private static final int TEAM_INPUT_OFFSETS = 6;
    private static final int REMEMBERED_IDS = 7;
    private static final int MARKERS_BESIDE = 8;

    private StoreEntryCodec() {}

    public static byte[] idEntryKey(@Nullable Route route, ByteString id) {
        return key(id, ID_ENTRIES, route);
    }

    public static byte[] deferredKeepKey(Route route, ByteString id) {
        return key(id, DEFERRED_KEEPS, route);
    }

    public static byte[] retryCancelKey(Route route, ByteString id) {
        return key(id, RETRY_CANCELS, route);
    }

    public static byte[] rememberedIdKey(Route route, ByteString id) {
        return key(id, REMEMBERED_IDS, route);
    }

    public static byte[] markerBesideKey(Route route, ByteString id) {
        return key(id, MARKERS_BESIDE, route);
    }

    public static byte[] savedOffsetsKey() {
        return key(ByteString.EMPTY, SAVED_OFFSETS, NO_ROUTE);
    }

    /** @param within null for a cancel of every route */
    public static byte[] wildcardKey(ByteString id, @Nullable RoutePatterns within) {
        return within == null
                ? idEntryKey(null, id)
                : key(id, WILDCARDS_WITHIN, within.text().getBytes(StandardCharsets.UTF_8));
    }

    /** The start of the keys of all the markers that team inputs' cancels with no route have left for this id. */
    public static byte[] wildcardsWithinPrefix(ByteString id) {
        return key(id, WILDCARDS_WITHIN, NO_ROUTE);
    }

    /** @param partition as in a position */
    public static byte[] teamInputOffsetKey(String topic, int partition) {
        return key(
                ByteString.wrap(
                        ByteBuffer.allocate(Integer.BYTES).putInt(partition).array()),
                TEAM_INPUT_OFFSETS,
                topic.getBytes(StandardCharsets.UTF_8));
    }

    public static byte[] key(Entry entry) {
        if (entry instanceof Entry.Pending pending) {
            return idEntryKey(pending.schedule().route(), pending.schedule().id());
        } else if (entry instanceof Entry.RememberedId remembered) {
            return rememberedIdKey(remembered.route(), remembered.id());
        } else if (entry instanceof Entry.Marker marker && marker.is(Entry.MarkerFlag.BESIDE_SCHEDULE)) {
            return key(marker.id(), MARKERS_BESIDE, marker.route());
        } else if (entry instanceof Entry.Marker marker) {
            return marker.route() == null
                    ? wildcardKey(marker.id(), marker.within())
                    : idEntryKey(marker.route(), marker.id());
        } else if (entry instanceof Entry.DeferredKeep deferredKeep) {
            return deferredKeepKey(
                    deferredKeep.schedule().route(), deferredKeep.schedule().id());
        } else if (entry instanceof Entry.Redelivery redelivery) {
            return key(redelivery.token(), REDELIVERIES, redelivery.delivery().route());
        } else if (entry instanceof Entry.RetryCancel cancel) {
            return retryCancelKey(cancel.route(), cancel.id());
        } else if (entry instanceof Entry.TeamInputOffset offset) {
            return teamInputOffsetKey(offset.topic(), offset.last().partition());
        }
        return savedOffsetsKey();
    }

    /** Where a key's route begins. Keys that agree up to here differ only in their route. */
    public static int routeStart(byte[] key) {
        return ((key[0] & 0xFF) << Byte.SIZE | (key[1] & 0xFF)) + 3;
    }

    /** The key's first part. That is a schedule's id, unless one of the next three methods is true of the key. */
    public static ByteString idIn(byte[] key) {
        return ByteString.wrap(Arrays.copyOfRange(key, 2, routeStart(key) - 1));
    }

    public static boolean isOfRedelivery(byte[] key) {
        return key[routeStart(key) - 1] == REDELIVERIES;
    }

    public static boolean isOfSavedOffsets(byte[] key) {
        return key[routeStart(key) - 1] == SAVED_OFFSETS;
    }

    public static boolean isOfTeamInputOffset(byte[] key) {
        return key[routeStart(key) - 1] == TEAM_INPUT_OFFSETS;
    }

    public static boolean haveSameId(byte[] key, byte[] other) {
        return Arrays.equals(key, 0, routeStart(key), other, 0, routeStart(other));
    }

    public static EntryKind kind(int ordinal) {
        return KINDS[ordinal];
    }

    public static EntryKind kindOf(byte[] value) {
        return new BinaryReader(value).version(VERSION, WHAT).choice(KINDS);
    }

    /** It follows the version and the kind. */
    public static QueuePosition positionIn(byte[] bytes, int valueStart) {
        BinaryReader in = new BinaryReader(bytes, valueStart + 2);
        return new QueuePosition(in.fixed(), in.fixed());
    }

    public static byte[] value(Entry entry, long arrival) {
        BinaryWriter out;
        if (entry instanceof Entry.Pending pending) {
            Schedule schedule = pending.schedule();
            out = head(schedule, EntryKind.SCHEDULE, QueuePosition.timeOf(schedule), arrival);
            write(out, pending);
        } else if (entry instanceof Entry.Marker marker) {
            EntryKind kind = marker.route() == null ? EntryKind.WILDCARD : EntryKind.MARKER;
            out = head(
                    marker.within() != null || marker.is(Entry.MarkerFlag.BESIDE_SCHEDULE) ? 3 : 1,
                    kind,
                    0,
                    arrival,
                    40);
            write(out, marker);
        } else if (entry instanceof Entry.DeferredKeep deferredKeep) {
            out = head(deferredKeep.schedule(), EntryKind.DEFERRED_KEEP, 0, arrival);
            BinaryCodec.write(out, deferredKeep.position());
            BinaryCodec.write(out, deferredKeep.schedule());
        } else if (entry instanceof Entry.Redelivery redelivery) {
            int room = BinaryCodec.roomFor(redelivery.delivery().message());
            out = head(
                    1, redelivery.retry() ? EntryKind.RETRY : EntryKind.REPLAY, redelivery.fireAtMs(), arrival, room);
            BinaryCodec.write(out, redelivery.delivery());
            if (redelivery.appendedAtMs() != redelivery.fireAtMs()) {
                // Releases 0.1 and 0.2 stop reading before this, so the version is still 1.
                out.number(redelivery.appendedAtMs());
            }
        } else if (entry instanceof Entry.RetryCancel cancel) {
            out = head(1, EntryKind.SAVED_OFFSETS, cancel.appliedAtMs(), arrival, 48);
            out.number(cancel.appendedAtMs()).number(cancel.dueByMs());
            out.number(cancel.exemptFromMs()).number(cancel.exemptToMs());
        } else if (entry instanceof Entry.RememberedId remembered) {
            out = head(3, EntryKind.REMEMBERED_ID, remembered.untilMs(), arrival, 18);
        } else if (entry instanceof Entry.TeamInputOffset offset) {
            out = head(3, EntryKind.TEAM_INPUT_OFFSET, 0, arrival, 48);
            BinaryCodec.write(out, offset.last());
            out.oneByte(offset.wasForQuotedId() ? 1 : 0);
        } else {
            Entry.SavedOffsets savedOffsets = (Entry.SavedOffsets) entry;
            out = head(1, EntryKind.SAVED_OFFSETS, 0, arrival, 64);
            BinaryCodec.write(out, savedOffsets.input());
            BinaryCodec.write(out, savedOffsets.internal());
            if (!savedOffsets.inputTopicId().isEmpty()
                    || !savedOffsets.internalTopicId().isEmpty()) {
                out.text(savedOffsets.inputTopicId()).text(savedOffsets.internalTopicId());
            }
        }
        if (entry instanceof Entry.IdEntry idEntry && idEntry.recent() != null) {
            out.raw(RecentChangesCodec.encode(idEntry.recent(), idEntry));
        }
        return out.toArray();
    }

    static void write(BinaryWriter out, Entry.Pending pending) {
        BinaryCodec.write(out, pending.position());
        BinaryCodec.write(out.oneByte(pending.ifExists().ordinal()), pending.schedule());
    }

    static void write(BinaryWriter out, Entry.Marker marker) {
        BinaryCodec.write(out, marker.position());
        int flags = 0;
        for (Entry.MarkerFlag flag : marker.flags()) {
            flags |= 1 << flag.ordinal();
        }
        out.oneByte(flags);
    }

    static Entry.Pending readPending(BinaryReader in, Route route, ByteString id) {
        CommandPosition position = BinaryCodec.readPosition(in);
        IfExists ifExists = in.choice(IF_EXISTS);
        return new Entry.Pending(BinaryCodec.readSchedule(in, route, id), position, ifExists);
    }

    static Entry.Marker readMarker(BinaryReader in, @Nullable Route route, ByteString id) {
        CommandPosition position = BinaryCodec.readPosition(in);
        int flags = in.oneByte();
        Set<Entry.MarkerFlag> markerFlags = EnumSet.allOf(Entry.MarkerFlag.class);
        markerFlags.removeIf(flag -> (flags & (1 << flag.ordinal())) == 0);
        return new Entry.Marker(route, id, position, markerFlags);
    }

    /** @param knownRoute the key's route where the caller has it already, which saves reading and checking it */
    public static Entry read(byte[] key, BinaryReader in, @Nullable Route knownRoute) {
        EntryKind kind = in.version(VERSION, WHAT).choice(KINDS);
        long timeMs = in.fixed();
        in.fixed();
        ByteString id = idIn(key);
        if (kind == EntryKind.SAVED_OFFSETS && key[routeStart(key) - 1] != RETRY_CANCELS) {
            return savedOffsets(BinaryCodec.readPosition(in), BinaryCodec.readPosition(in), in.rest());
        } else if (kind == EntryKind.WILDCARD) {
            return readMarker(in, null, id)
                    .onlyWithin(key.length == routeStart(key) ? null : RoutePatterns.parse(text(key, routeStart(key))));
        } else if (kind == EntryKind.TEAM_INPUT_OFFSET) {
            return new Entry.TeamInputOffset(
                    text(key, routeStart(key)), BinaryCodec.readPosition(in), in.oneByte() != 0);
        }
        Route route = knownRoute != null ? knownRoute : route(key, routeStart(key));
        if (kind == EntryKind.REPLAY || kind == EntryKind.RETRY) {
            Delivery delivery = BinaryCodec.readDelivery(in, route);
            return new Entry.Redelivery(
                    id, delivery, kind == EntryKind.RETRY, timeMs, in.hasMore() ? in.number() : timeMs);
        } else if (kind == EntryKind.SAVED_OFFSETS) {
            return new Entry.RetryCancel(route, id, timeMs, in.number(), in.number(), in.number(), in.number());
        } else if (kind == EntryKind.REMEMBERED_ID) {
            return new Entry.RememberedId(route, id, timeMs);
        } else if (kind == EntryKind.DEFERRED_KEEP) {
            CommandPosition position = BinaryCodec.readPosition(in);
            return new Entry.DeferredKeep(BinaryCodec.readSchedule(in, route, id), position);
        }
        Entry.IdEntry idEntry = kind == EntryKind.MARKER ? readMarker(in, route, id) : readPending(in, route, id);
        return RecentChangesCodec.readInto(idEntry, in, route, id);
    }

    public static Route route(byte[] bytes, int start) {
        return new Route(text(bytes, start));
    }

    private static String text(byte[] bytes, int start) {
        return new String(bytes, start, bytes.length - start, StandardCharsets.UTF_8);
    }

    private static BinaryWriter head(Schedule schedule, EntryKind kind, long timeMs, long arrival) {
        int version = BinaryCodec.versionFor(schedule);
        return head(version, kind, timeMs, arrival, BinaryCodec.roomFor(schedule.message()));
    }

    private static BinaryWriter head(int version, EntryKind kind, long timeMs, long arrival, int room) {
        return new BinaryWriter(room)
                .oneByte(version)
                .oneByte(kind.ordinal())
                .fixed(timeMs)
                .fixed(arrival);
    }

    private static byte[] key(ByteString id, int space, @Nullable Route route) {
        return key(id, space, route == null ? NO_ROUTE : route.key().getBytes(StandardCharsets.UTF_8));
    }

    private static byte[] key(ByteString id, int space, byte[] routeBytes) {
        byte[] key = new byte[id.size() + 3 + routeBytes.length];
        key[0] = (byte) (id.size() >>> Byte.SIZE);
        key[1] = (byte) id.size();
        System.arraycopy(id.array(), 0, key, 2, id.size());
        key[id.size() + 2] = (byte) space;
        System.arraycopy(routeBytes, 0, key, id.size() + 3, routeBytes.length);
        return key;
    }

    /** The topic ids are optional. A reader that does not know them stops before them, so the version is still 1. */
    private static Entry.SavedOffsets savedOffsets(CommandPosition input, CommandPosition internal, byte[] topicIds) {
        BinaryReader in = new BinaryReader(topicIds);
        return topicIds.length == 0
                ? new Entry.SavedOffsets(input, internal)
                : new Entry.SavedOffsets(input, internal, in.text(), in.text());
    }
}

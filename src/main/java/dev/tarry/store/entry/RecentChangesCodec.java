package dev.tarry.store.entry;

import dev.tarry.format.BinaryCodec;
import dev.tarry.format.BinaryReader;
import dev.tarry.format.BinaryWriter;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.DeclaredStart;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import java.util.ArrayList;
import java.util.List;

/**
 * The stored form of {@link RecentChanges}. It follows the fields of a schedule or a marker, where releases 0.1 and 0.2
 * stop reading, so it has a version of its own and the record keeps its version.
 *
 * <p>The message is stored once, in the result. An update brings its own, so no earlier one can count again.
 */
final class RecentChangesCodec {
    private static final int VERSION = 1;
    private static final Message NO_MESSAGE = Message.of(null);

    private static final int NO_BASE = 0;
    private static final int RESULT = 1;
    private static final int MARKER = 2;
    private static final int PENDING = 3;

    private static final int CHANGE = 0;
    private static final int CHANGE_BY = 1;
    private static final int UPDATE = 2;
    private static final int UPDATE_WITH_START = 3;

    private RecentChangesCodec() {}

    static byte[] encode(RecentChanges recent, Entry.IdEntry result) {
        BinaryWriter out = new BinaryWriter(128).oneByte(VERSION);
        Entry.IdEntry base = recent.base();
        if (base == null) {
            out.oneByte(NO_BASE);
        } else if (base.equals(result.with(null))) {
            out.oneByte(RESULT);
        } else if (base instanceof Entry.Pending pending) {
            StoreEntryCodec.write(
                    out.oneByte(PENDING),
                    new Entry.Pending(
                            pending.schedule().withMessage(NO_MESSAGE), pending.position(), pending.ifExists()));
        } else {
            StoreEntryCodec.write(out.oneByte(MARKER), (Entry.Marker) base);
        }
        out.number(recent.start()).number(recent.items().size());
        for (RecentChanges.Item item : recent.items()) {
            BinaryCodec.write(out, item.position());
            if (item instanceof RecentChanges.Change change) {
                out.oneByte(change.change().byMs() == null ? CHANGE : CHANGE_BY);
                BinaryCodec.write(out.number(change.writtenAtMs()), change.change());
            } else {
                Schedule declared = ((RecentChanges.Update) item).declared();
                DeclaredStart start = declared.declaredStart();
                BinaryCodec.write(
                        out.oneByte(start == null ? UPDATE : UPDATE_WITH_START), declared.withMessage(NO_MESSAGE));
                if (start != null) {
                    BinaryCodec.write(out, start);
                }
            }
        }
        return out.toArray();
    }

    /** The result that has just been read, with the recent changes that follow it, if any do. */
    static Entry.IdEntry readInto(Entry.IdEntry result, BinaryReader in, Route route, ByteString id) {
        if (!in.hasMore()) {
            return result;
        }
        in.version(VERSION, StoreEntryCodec.WHAT);
        Message message =
                result instanceof Entry.Pending pending ? pending.schedule().message() : NO_MESSAGE;
        Entry.IdEntry base = switch (in.oneByte()) {
            case NO_BASE -> null;
            case RESULT -> result;
            case MARKER -> StoreEntryCodec.readMarker(in, route, id);
            case PENDING -> withMessage(StoreEntryCodec.readPending(in, route, id), message);
            default -> throw in.damaged();
        };
        int start = in.smallNumber();
        int count = in.smallNumber();
        if (count == 0 || start > count) {
            throw in.damaged();
        }
        List<RecentChanges.Item> items = new ArrayList<>();
        while (items.size() < count) {
            CommandPosition position = BinaryCodec.readPosition(in);
            int kind = in.oneByte();
            items.add(
                    switch (kind) {
                        case CHANGE, CHANGE_BY ->
                            new RecentChanges.Change(
                                    position, in.number(), BinaryCodec.readChange(in, route, id, kind == CHANGE_BY));
                        case UPDATE, UPDATE_WITH_START ->
                            new RecentChanges.Update(
                                    position,
                                    BinaryCodec.readSchedule(in, route, id)
                                            .withMessage(message)
                                            .withDeclaredStart(
                                                    kind == UPDATE ? null : BinaryCodec.readDeclaredStart(in)));
                        default -> throw in.damaged();
                    });
        }
        return result.with(new RecentChanges(base, start, items));
    }

    private static Entry.Pending withMessage(Entry.Pending pending, Message message) {
        return new Entry.Pending(pending.schedule().withMessage(message), pending.position(), pending.ifExists());
    }
}

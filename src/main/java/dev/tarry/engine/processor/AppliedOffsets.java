package dev.tarry.engine.processor;

import dev.tarry.schedule.Stamp;
import dev.tarry.store.Entry;
import dev.tarry.store.Ledger;

/**
 * Keeps a task's place in its own store, besides the group's offsets. Brokers forget those after a week without
 * members, and anyone can reset them; the input would then be read again, and what has fired would fire again.
 */
final class AppliedOffsets {
    private static final Stamp NOTHING = new Stamp(CommandHandler.INTERNAL, -1, 0);

    private final Ledger ledger;
    private Stamp input = NOTHING;
    private Stamp internal = NOTHING;
    private boolean moved;

    AppliedOffsets(Ledger ledger) {
        this.ledger = ledger;
        Entry.Bookmark saved = ledger.bookmark();
        if (saved != null) {
            input = saved.input();
            internal = saved.internal();
        }
    }

    long lastInputOffset() {
        return input.offset();
    }

    /** Moves the bookmark to a record that has not been applied. Its time tells it apart if the topic was made anew. */
    boolean advanceIfNew(Stamp stamp) {
        boolean fromInternal = stamp.partition() == CommandHandler.INTERNAL;
        Stamp last = fromInternal ? internal : input;
        if (stamp.offset() <= last.offset() && stamp.appendedAtMs() <= last.appendedAtMs()) {
            return false;
        }
        if (fromInternal) {
            internal = stamp;
        } else {
            input = stamp;
        }
        moved = true;
        return true;
    }

    void save() {
        if (moved) {
            ledger.put(new Entry.Bookmark(input, internal));
            moved = false;
        }
    }
}

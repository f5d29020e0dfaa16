package dev.tarry.engine.processor;

import dev.tarry.engine.query.RecentOutcomes;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.store.ScheduleStore;
import dev.tarry.store.entry.Entry;

/**
 * Keeps a task's last applied offsets in its own store, besides the group's. Brokers forget a group's offsets after a
 * week without members, and anyone can reset them. The input would then be read again, and fire again.
 */
final class AppliedOffsets {
    private static final CommandPosition NOTHING = new CommandPosition(InputRecordHandler.INTERNAL, -1, 0);

    final Cursor input;
    final Cursor internal;
    final TeamInputOffsets teamInputs;
    private final ScheduleStore store;
    private boolean changed;

    /** @param isSettled for an offset of the input partition, from any thread */
    AppliedOffsets(
            ScheduleStore store, String inputTopicId, String internalTopicId, RecentOutcomes.SettledCheck isSettled) {
        this.store = store;
        teamInputs = new TeamInputOffsets(store);
        Entry.SavedOffsets saved = store.savedOffsets();
        Entry.SavedOffsets start = saved != null ? saved : new Entry.SavedOffsets(NOTHING, NOTHING);
        input = new Cursor(start.input(), start.inputTopicId(), inputTopicId, new RecentOutcomes(isSettled));
        internal = new Cursor(
                start.internal(),
                start.internalTopicId(),
                internalTopicId,
                new RecentOutcomes((route, offset) -> true));
    }

    /** Lets queries see the outcomes of all that has been read. */
    void afterCommit() {
        input.outcomes.committedThrough(input.lastRead);
        internal.outcomes.committedThrough(internal.lastRead);
    }

    void save() {
        teamInputs.save();
        if (changed) {
            store.put(new Entry.SavedOffsets(input.last, internal.last, input.topicId, internal.topicId));
            changed = false;
        }
    }

    /** The place in one partition. */
    final class Cursor {
        final RecentOutcomes outcomes;
        private final String currentTopicId;
        private CommandPosition last;
        private String topicId;
        private boolean ofCurrentTopic;
        private long lastRead = -1;

        /** @param topicId that {@code last} is from; empty if an engine that does not record it saved the offsets */
        private Cursor(CommandPosition last, String topicId, String currentTopicId, RecentOutcomes outcomes) {
            this.outcomes = outcomes;
            this.last = last;
            this.topicId = topicId;
            this.currentTopicId = currentTopicId;
            ofCurrentTopic = topicId.equals(currentTopicId);
        }

        /** Whether the topic has been deleted and created again since the last applied record. */
        boolean isOfDeletedTopic() {
            return !ofCurrentTopic && !topicId.isEmpty();
        }

        long lastAppliedOffset() {
            return isOfDeletedTopic() ? -1 : last.offset();
        }

        /** -1 until this task has read a record here. */
        long lastReadOffset() {
            return lastRead;
        }

        /**
         * Moves to this record if it has not been applied. A record at an old offset is new if it was appended later than
         * all applied ones, as after an unclean leader election. Append times can go back when the leader moves, so the
         * position keeps the latest time seen, not the last record's.
         */
        boolean advanceIfNew(CommandPosition position) {
            lastRead = position.offset();
            CommandPosition known = isOfDeletedTopic() ? NOTHING : last;
            if (position.offset() <= known.offset() && position.appendedAtMs() <= known.appendedAtMs()) {
                return false;
            }
            last = position.appendedAtMs() >= known.appendedAtMs()
                    ? position
                    : new CommandPosition(position.partition(), position.offset(), known.appendedAtMs());
            changed = true;
            if (!ofCurrentTopic) {
                topicId = currentTopicId;
                ofCurrentTopic = true;
            }
            return true;
        }
    }
}

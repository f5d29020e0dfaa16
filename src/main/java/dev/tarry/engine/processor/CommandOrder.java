package dev.tarry.engine.processor;

import dev.tarry.schedule.CommandPosition;

/** Says whether a command that is arriving was written after one that is already stored. */
final class CommandOrder {
    private CommandOrder() {}

    /**
     * Commands from one partition arrive in the order they were written, so there the arriving one is the later. Their
     * offsets would not do: they start again at 0 when the input topic is deleted and created again.
     *
     * @param winsTie the answer when two partitions took the commands in the same millisecond
     */
    static boolean isLater(CommandPosition arriving, CommandPosition stored, boolean winsTie) {
        return arriving.partition() == stored.partition()
                ? !arriving.equals(stored)
                : arriving.isAfter(stored, winsTie);
    }
}

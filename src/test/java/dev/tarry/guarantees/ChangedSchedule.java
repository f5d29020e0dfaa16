package dev.tarry.guarantees;

import static dev.tarry.guarantees.Checker.WINDOW_MS;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A one-off schedule and its few changes. Senders learn only part of the order in which those were written, so this tries
 * every order that they cannot rule out.
 *
 * @param requests the schedule and its changes
 */
record ChangedSchedule(List<Request> requests) {
    /** A delay that went over TCP or HTTP counts from an append time that its sender knows only roughly. */
    private record State(long dueFromMs, long dueByMs, boolean paused) {}

    /** Whether some order leaves the schedule unpaused and due at the delivery's time, with every change that had to count. */
    boolean explains(Arrival arrival) {
        return explains(arrival, null, Long.MAX_VALUE, requests);
    }

    /** Whether a pause may have been the last word. */
    boolean mayStayPaused() {
        return requests.stream()
                .filter(request -> isPause(request, true))
                .anyMatch(pause -> requests.stream()
                        .noneMatch(
                                resume -> isPause(resume, false) && resume.isStored() && resume.surelyFollows(pause)));
    }

    /** When the last of them was acknowledged, or a time that never comes if one was not. */
    long readableAtMs() {
        return requests.stream().mapToLong(Request::readableAtMs).max().orElseThrow();
    }

    /**
     * A change may be missed within the window before the due time, unless one that was written a window later counts.
     *
     * @param state null until the schedule itself has been applied
     * @param missedAtMs when the first change that this order misses was acknowledged
     */
    private static boolean explains(Arrival arrival, @Nullable State state, long missedAtMs, List<Request> left) {
        if (left.isEmpty()) {
            return state != null
                    && !state.paused()
                    && state.dueFromMs() <= arrival.dueAtMs()
                    && arrival.dueAtMs() <= state.dueByMs();
        }
        for (Request next : left) {
            if (left.stream().anyMatch(other -> other.isStored() && next.surelyFollows(other))) {
                continue;
            }
            List<Request> rest =
                    left.stream().filter(other -> other.serial != next.serial).toList();
            boolean mayHaveCounted =
                    next.appendedFromMs() <= arrival.firedAtMs() && next.appendedFromMs() - WINDOW_MS < missedAtMs;
            boolean mayHaveMissed = next.readableAtMs() > arrival.dueAtMs() - WINDOW_MS;
            if ((mayHaveCounted && explains(arrival, after(state, next), missedAtMs, rest))
                    || (mayHaveMissed && explains(arrival, state, Math.min(missedAtMs, next.readableAtMs()), rest))) {
                return true;
            }
        }
        return false;
    }

    private static @Nullable State after(@Nullable State state, Request request) {
        RequestKind kind = request.requestKind;
        if (kind instanceof RequestKind.At at) {
            return new State(at.fireAtMs(), at.fireAtMs(), false);
        } else if (state == null) {
            return null;
        } else if (kind instanceof RequestKind.MoveTo move) {
            return new State(move.fireAtMs(), move.fireAtMs(), state.paused());
        } else if (kind instanceof RequestKind.MoveAfter move) {
            return new State(
                    request.appendedFromMs() + move.delayMs(), request.appendedByMs() + move.delayMs(), state.paused());
        } else if (kind instanceof RequestKind.MoveBy move) {
            return new State(state.dueFromMs() + move.ms(), state.dueByMs() + move.ms(), state.paused());
        }
        return new State(state.dueFromMs(), state.dueByMs(), ((RequestKind.Pause) kind).paused());
    }

    private static boolean isPause(Request request, boolean paused) {
        return request.requestKind.equals(new RequestKind.Pause(paused));
    }
}

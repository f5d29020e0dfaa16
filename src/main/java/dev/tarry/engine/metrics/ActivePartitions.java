package dev.tarry.engine.metrics;

import dev.tarry.store.CommittedState;
import dev.tarry.store.StoreException;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;

/** The partitions that this instance fires, as opposed to those it restores or stands by for. */
public final class ActivePartitions {
    private final Map<Integer, CommittedState> states = new ConcurrentHashMap<>();

    public void add(int partition, CommittedState state) {
        states.put(partition, state);
    }

    public void remove(int partition, CommittedState state) {
        states.remove(partition, state);
    }

    public @Nullable CommittedState get(int partition) {
        return states.get(partition);
    }

    public int size() {
        return states.size();
    }

    /** A partition that is leaving counts as nothing: its next owner reports it. */
    long sum(ToLongFunction<CommittedState> figure) {
        return states.values().stream()
                .mapToLong(state -> orZero(figure, state))
                .sum();
    }

    private static long orZero(ToLongFunction<CommittedState> figure, CommittedState state) {
        try {
            return figure.applyAsLong(state);
        } catch (StoreException e) {
            return 0;
        }
    }
}

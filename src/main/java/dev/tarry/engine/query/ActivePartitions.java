package dev.tarry.engine.query;

import dev.tarry.store.CommittedState;
import dev.tarry.store.StoreException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The partitions that this instance fires, as opposed to those it restores or stands by for. */
public final class ActivePartitions {
    private final Map<Integer, Active> partitions = new ConcurrentHashMap<>();

    /** What other threads may read of one task. */
    public record Active(CommittedState state, RecentOutcomes input, RecentOutcomes internal) {}

    public void add(int partition, Active active) {
        partitions.put(partition, active);
    }

    public void remove(int partition, Active active) {
        partitions.remove(partition, active);
    }

    public @Nullable CommittedState get(int partition) {
        Active active = partitions.get(partition);
        return active == null ? null : active.state();
    }

    /** @param internal whether for the internal topic, or the input */
    public @Nullable RecentOutcomes outcomes(int partition, boolean internal) {
        Active active = partitions.get(partition);
        return active == null ? null : internal ? active.internal() : active.input();
    }

    public Set<Integer> numbers() {
        return Set.copyOf(partitions.keySet());
    }

    public int size() {
        return partitions.size();
    }

    /** A partition that is leaving is left out: its next owner reports it. */
    public <T> List<T> readEach(Function<CommittedState, T> query) {
        List<T> results = new ArrayList<>();
        for (Active active : partitions.values()) {
            try {
                results.add(query.apply(active.state()));
            } catch (StoreException leaving) {
                // Its store has been closed since the loop began, or has failed.
            }
        }
        return results;
    }
}

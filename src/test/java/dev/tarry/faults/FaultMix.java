package dev.tarry.faults;

import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Random;

/** Chooses a run's faults. */
final class FaultMix {
    private FaultMix() {}

    /** Every kind comes once before any comes twice, and then in proportion to its weight. The order is random. */
    static List<Fault> choose(Collection<Fault> kinds, int count, long seed) {
        Random random = new Random(seed);
        List<Fault> candidates = new ArrayList<>(kinds.stream().sorted().toList());
        Collections.shuffle(candidates, random);
        Map<Fault, Integer> counts = new EnumMap<>(Fault.class);
        List<Fault> chosen = new ArrayList<>();
        while (chosen.size() < count) {
            Fault next = Collections.min(
                    candidates,
                    Comparator.comparingDouble(kind -> (double) counts.getOrDefault(kind, 0) / kind.weight));
            counts.merge(next, 1, Integer::sum);
            chosen.add(next);
        }
        Collections.shuffle(chosen, random);
        return chosen;
    }
}

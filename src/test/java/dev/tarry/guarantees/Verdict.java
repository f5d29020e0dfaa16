package dev.tarry.guarantees;

import java.util.ArrayList;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Supplier;

/** For each guarantee: how many cases put it to the test, how many broke it, and the first few of those. */
public final class Verdict {
    private static final int MAX_EXAMPLES = 5;

    private final Map<Guarantee, Integer> judged = new EnumMap<>(Guarantee.class);
    private final Map<Guarantee, Integer> broken = new EnumMap<>(Guarantee.class);
    private final List<String> examples = new ArrayList<>();
    private long longestWaitMs;

    Verdict() {}

    void noteWait(long ms) {
        longestWaitMs = Math.max(longestWaitMs, ms);
    }

    /** The longest that anything was overdue while no fault was under way. */
    public long longestWaitMs() {
        return longestWaitMs;
    }

    void check(Guarantee guarantee, boolean held, Supplier<String> evidence) {
        judged.merge(guarantee, 1, Integer::sum);
        if (!held && broken.merge(guarantee, 1, Integer::sum) <= MAX_EXAMPLES) {
            examples.add(guarantee + ": " + evidence.get());
        }
    }

    public Set<Guarantee> broken() {
        return broken.keySet();
    }

    public int judged(Guarantee guarantee) {
        return judged.getOrDefault(guarantee, 0);
    }

    /** Those that no case put to the test. Nothing is known of them. */
    public Set<Guarantee> unjudged() {
        Set<Guarantee> unjudged = EnumSet.allOf(Guarantee.class);
        unjudged.removeAll(judged.keySet());
        return unjudged;
    }

    /**
     * Fails if any guarantee was broken, or if one that should have been put to the test was not.
     *
     * @param tested those beyond never early, never lost and exactly once, which every history must test
     */
    public Verdict assertAllHold(Guarantee... tested) {
        if (!broken.isEmpty()) {
            throw new AssertionError("Guarantees were broken.\n" + this);
        }
        Set<Guarantee> missing = EnumSet.of(Guarantee.NEVER_EARLY, Guarantee.NEVER_LOST, Guarantee.EXACTLY_ONCE);
        missing.addAll(List.of(tested));
        missing.retainAll(unjudged());
        if (!missing.isEmpty()) {
            throw new AssertionError("No case put " + missing + " to the test.\n" + this);
        }
        return this;
    }

    @Override
    public String toString() {
        StringBuilder text = new StringBuilder();
        for (Guarantee guarantee : Guarantee.values()) {
            text.append(String.format(
                    "%-14s %,10d judged %,8d broken%n",
                    guarantee, judged(guarantee), broken.getOrDefault(guarantee, 0)));
        }
        examples.forEach(example -> text.append(example).append('\n'));
        return text.toString();
    }
}

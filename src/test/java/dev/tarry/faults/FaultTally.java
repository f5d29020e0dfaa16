package dev.tarry.faults;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;

/** Counts faults by kind: how many there were, how many hit, and how many began while deliveries were flowing. */
final class FaultTally {
    private static final String ROW = "%-32s %6s %6s %17s%n";

    private record Entry(Fault kind, boolean hit, boolean whileDelivering) {}

    private final List<Entry> entries = new ArrayList<>();

    synchronized void add(Fault kind, boolean hit, boolean whileDelivering) {
        entries.add(new Entry(kind, hit, whileDelivering));
    }

    synchronized long hits(Fault kind) {
        return count(entry -> entry.kind() == kind && entry.hit());
    }

    @Override
    public synchronized String toString() {
        StringBuilder text = new StringBuilder(String.format(ROW, "fault", "count", "hit", "while delivering"));
        entries.stream()
                .map(Entry::kind)
                .distinct()
                .sorted()
                .forEach(kind -> text.append(row(kind.name(), entry -> entry.kind() == kind)));
        return text.append(row("all", entry -> true)).toString();
    }

    private String row(String name, Predicate<Entry> which) {
        return String.format(
                ROW, name, count(which), count(which.and(Entry::hit)), count(which.and(Entry::whileDelivering)));
    }

    private long count(Predicate<Entry> which) {
        return entries.stream().filter(which).count();
    }
}

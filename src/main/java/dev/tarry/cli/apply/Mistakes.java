package dev.tarry.cli.apply;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;

/** What is wrong with a file, by line. */
final class Mistakes {
    private record Mistake(int line, String text) {}

    private final List<Mistake> found = new ArrayList<>();

    void add(int line, String text) {
        found.add(new Mistake(line, text));
    }

    int count() {
        return found.size();
    }

    /** As {@code FILE:LINE: text}, which editors and CI systems turn into links. */
    List<String> describe(String file) {
        return found.stream()
                .sorted(Comparator.comparingInt(Mistake::line))
                .map(mistake -> file + ":" + mistake.line() + ": " + mistake.text())
                .toList();
    }
}

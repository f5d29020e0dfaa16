package dev.tarry.topics.setup;

import dev.tarry.topics.StartupException;
import dev.tarry.topics.setup.ClusterCheck.Finding;
import dev.tarry.topics.setup.ClusterCheck.Level;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;

/** What the checks of a cluster have found so far. They go on after a problem, so that one run names all of them. */
final class ClusterFindings {
    private final List<Finding> all = new ArrayList<>();
    private final List<StartupException> problems = new ArrayList<>();

    void ok(String subject, String text) {
        all.add(new Finding(Level.OK, subject, text));
    }

    /** @param text with no full stop */
    void warning(String subject, String text) {
        all.add(new Finding(Level.WARNING, subject, text));
    }

    void problem(String subject, String text) {
        problem(subject, new StartupException(text));
    }

    void problem(String subject, StartupException problem) {
        all.add(new Finding(Level.PROBLEM, subject, String.valueOf(problem.getMessage())));
        problems.add(problem);
    }

    boolean hasProblem() {
        return !problems.isEmpty();
    }

    List<Finding> all() {
        return List.copyOf(all);
    }

    /** @throws StartupException with a line for each problem */
    void requireNoProblem() {
        if (problems.size() == 1) {
            throw problems.get(0);
        } else if (hasProblem()) {
            throw new StartupException(problems.size() + " problems keep Tarry from starting:"
                    + problems.stream()
                            .map(problem -> "\n- " + problem.getMessage())
                            .collect(Collectors.joining()));
        }
    }
}

package dev.tarry.faults;

import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.MetricsPage;
import dev.tarry.fixtures.Scratch;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** One broker, engine or bridge, across its restarts. Each start has log files of its own. */
final class ManagedProcess {
    private static final int OK = 200;
    private static final int UNAVAILABLE = 503;

    final String name;
    final Path data;

    private final Path logs;
    private final String readyLine;
    private final String http;
    private final Function<Path, ChildProcess> launcher;
    private final List<String> unexpectedExits = new CopyOnWriteArrayList<>();
    private volatile @Nullable ChildProcess process;
    private int starts;

    ManagedProcess(
            String name, Path data, Path logs, String readyLine, String http, Function<Path, ChildProcess> launcher) {
        this.name = name;
        this.data = data;
        this.logs = logs;
        this.readyLine = readyLine;
        this.http = http;
        this.launcher = launcher;
    }

    ManagedProcess start() {
        process = launcher.apply(logs.resolve(name + "." + ++starts));
        return this;
    }

    ManagedProcess awaitReady() {
        try {
            process().awaitOutput(readyLine);
        } catch (AssertionError e) {
            // A start gives up when Kafka does not answer in time, which a broker's fault can cause.
            if (process().isAlive() || !process().errors().contains("Cannot reach Kafka")) {
                throw e;
            }
            System.out.println(name + " could not reach Kafka, and is started again");
            start().process().awaitOutput(readyLine);
        }
        return this;
    }

    ChildProcess process() {
        return Objects.requireNonNull(process, name + " was never started");
    }

    /** Starts it again as a supervisor would, so that the run still gets a verdict. The run then fails all the same. */
    void reviveIfDead() {
        if (!process().isAlive()) {
            System.out.println(name + " ended by itself");
            unexpectedExits.add(
                    name + "." + starts + " ended by itself:\n" + process().errors());
            start().awaitReady();
        }
    }

    /** Nothing in a run gives a process a reason to end by itself. */
    void assertNeverEndedByItself() {
        reviveIfDead();
        if (!unexpectedExits.isEmpty()) {
            throw new AssertionError(String.join("\n", unexpectedExits));
        }
    }

    void wipe() {
        Scratch.delete(data);
    }

    void end() {
        ChildProcess last = process;
        if (last != null) {
            last.kill();
        }
    }

    double metric(String metric) {
        return new MetricsPage(http).value(metric);
    }

    boolean isReady() {
        return HttpAnswer.get(http, "/health/ready").status() == OK;
    }

    /** Whether it has ended, or says that it is not live. */
    boolean asksForRestart() {
        return !process().isAlive() || HttpAnswer.get(http, "/health/live").status() == UNAVAILABLE;
    }

    String health() {
        String start = name + "." + starts;
        if (!process().isAlive()) {
            return start + " has ended: " + process().errors().strip().lines().reduce("", (earlier, later) -> later);
        }
        return start + ": live " + HttpAnswer.get(http, "/health/live") + ", ready "
                + HttpAnswer.get(http, "/health/ready");
    }

    String httpAddress() {
        return http;
    }
}

package dev.tarry.bench.processes;

import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Scratch;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;

/** A temporary folder and the processes that work in it. Both go when the benchmark ends, however it ends. */
public final class Workspace implements AutoCloseable {
    private final Path home;
    private final Path output;
    private final Path root;
    private final List<ChildProcess> children = new CopyOnWriteArrayList<>();

    private final AtomicInteger logs = new AtomicInteger();

    public Workspace(Path home) throws IOException {
        this.home = home.toAbsolutePath().normalize();
        String started = Instant.now().truncatedTo(ChronoUnit.SECONDS).toString();
        output = Files.createDirectories(this.home.resolve("target/benchmark").resolve(started.replace(":", "")));
        root = Files.createTempDirectory("tarry-benchmark-");
        // PostgreSQL may run as another user, who must be able to reach its own folder.
        Files.setPosixFilePermissions(root, PosixFilePermissions.fromString("rwx--x--x"));
        Runtime.getRuntime().addShutdownHook(new Thread(this::close));
    }

    public Path home() {
        return home;
    }

    /** Results and logs, which outlive the run. */
    public Path output() {
        return output;
    }

    public Path folder(String name) throws IOException {
        return Files.createTempDirectory(root, name + "-");
    }

    /** Both of its streams go to one log. */
    public ChildProcess start(String name, ProcessBuilder builder) {
        return add(ChildProcess.start(builder.redirectErrorStream(true), log(name)));
    }

    public ChildProcess start(String name, List<String> command) {
        return start(name, new ProcessBuilder(command));
    }

    public ChildProcess startPiped(String name, ProcessBuilder builder) {
        return add(ChildProcess.startPiped(builder, log(name)));
    }

    /** A JVM on the driver's class path. */
    ChildProcess java(String name, Jvm jvm, Class<?> main, List<String> arguments) {
        return start(name, ChildProcess.javaCommand(jvm.home(), jvm.flags(), main.getName(), arguments));
    }

    /** Files may come and go while they are counted. */
    public static long bytesIn(File file) {
        File[] inside = file.listFiles();
        return inside == null
                ? file.length()
                : Arrays.stream(inside).mapToLong(Workspace::bytesIn).sum();
    }

    public void killAll() {
        children.forEach(ChildProcess::kill);
    }

    @Override
    public synchronized void close() {
        killAll();
        Scratch.delete(root);
    }

    private Path log(String name) {
        return output.resolve(logs.incrementAndGet() + "-" + name);
    }

    private ChildProcess add(ChildProcess child) {
        children.add(child);
        return child;
    }
}

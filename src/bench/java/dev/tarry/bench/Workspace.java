package dev.tarry.bench;

import dev.tarry.fixtures.Scratch;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;

/** A temporary folder and the processes that work in it. Both go when the benchmark ends, however it ends. */
final class Workspace implements AutoCloseable {
    private final Path home;
    private final Path output;
    private final Path root;
    private final List<MeasuredProcess> children = new CopyOnWriteArrayList<>();

    Workspace(Path home) throws IOException {
        this.home = home.toAbsolutePath().normalize();
        String started = Instant.now().truncatedTo(ChronoUnit.SECONDS).toString();
        output = Files.createDirectories(this.home.resolve("target/benchmark").resolve(started.replace(":", "")));
        root = Files.createTempDirectory("tarry-benchmark-");
        // PostgreSQL may run as another user, who must be able to reach its own folder.
        Files.setPosixFilePermissions(root, PosixFilePermissions.fromString("rwx--x--x"));
        Runtime.getRuntime().addShutdownHook(new Thread(this::close));
    }

    Path home() {
        return home;
    }

    /** Results and logs, which outlive the run. */
    Path output() {
        return output;
    }

    Path folder(String name) throws IOException {
        return Files.createTempDirectory(root, name + "-");
    }

    /** Its output goes to a log, unless the builder sends standard output to a pipe and {@code piped} is set. */
    MeasuredProcess start(String name, ProcessBuilder builder, boolean piped) throws IOException {
        Path log = output.resolve(children.size() + "-" + name + ".log");
        if (piped) {
            builder.redirectError(log.toFile());
        } else {
            builder.redirectErrorStream(true).redirectOutput(log.toFile());
        }
        MeasuredProcess child = new MeasuredProcess(name, builder.start(), log);
        children.add(child);
        return child;
    }

    MeasuredProcess start(String name, List<String> command) throws IOException {
        return start(name, new ProcessBuilder(command), false);
    }

    /** A JVM on the driver's class path. */
    MeasuredProcess java(String name, Jvm jvm, Class<?> main, List<String> arguments) throws IOException {
        return java(name, System.getProperty("java.class.path"), jvm, main, arguments);
    }

    MeasuredProcess java(String name, String classPath, Jvm jvm, Class<?> main, List<String> arguments)
            throws IOException {
        List<String> command = new ArrayList<>(List.of(jvm.tool("java")));
        command.addAll(jvm.flags());
        command.add("-Djava.io.tmpdir=" + folder("jvm"));
        command.add(main.getName());
        command.addAll(arguments);
        ProcessBuilder builder = new ProcessBuilder(command);
        builder.environment().put("CLASSPATH", classPath);
        return start(name, builder, false);
    }

    /** Files may come and go while they are counted. */
    static long bytesIn(File file) {
        File[] inside = file.listFiles();
        return inside == null
                ? file.length()
                : Arrays.stream(inside).mapToLong(Workspace::bytesIn).sum();
    }

    void killAll() {
        children.forEach(MeasuredProcess::kill);
    }

    @Override
    public synchronized void close() {
        killAll();
        Scratch.delete(root);
    }
}

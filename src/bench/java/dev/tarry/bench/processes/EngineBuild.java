package dev.tarry.bench.processes;

import dev.tarry.bench.BenchmarkFailure;
import dev.tarry.bench.Log;
import dev.tarry.fixtures.ChildProcess;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Duration;
import java.util.List;
import java.util.spi.ToolProvider;

/**
 * A version of Tarry to measure. It is copied into the layout of the release archive, so that editing or rebuilding the
 * source during a run changes nothing.
 *
 * @param chart the Helm chart that goes with it
 */
public record EngineBuild(String label, Path launcher, Path jar, Path chart, Jvm jvm) {
    private static final Duration BUILD_LIMIT = Duration.ofMinutes(15);

    public static EngineBuild workingTree(Workspace workspace) throws IOException {
        return ofCheckout("working tree", workspace.home(), workspace);
    }

    /**
     * @param reference a commit, or a folder of compiled classes. The folder is run with the working tree's script and
     *     chart, and with the libraries in a {@code runtime.classpath} beside it, or else the working tree's
     */
    public static EngineBuild named(String reference, Workspace workspace) throws Exception {
        Path home = workspace.home();
        Path folder = Path.of(reference).toAbsolutePath().normalize();
        if (Files.exists(folder.resolve("dev/tarry/cli/Main.class"))) {
            Path beside = folder.resolveSibling("runtime.classpath");
            Path libraries = Files.exists(beside) ? beside : home.resolve("target/runtime.classpath");
            return copy(reference, home, folder, libraries, workspace);
        }
        Log.say("building %s, unless it is built already", reference);
        ChildProcess build = workspace.start(
                "build", List.of(home.resolve(".ci/build-commit").toString(), reference));
        int status = build.awaitExit(BUILD_LIMIT);
        List<String> output = build.output().lines().toList();
        if (status != 0) {
            throw new BenchmarkFailure("--against needs a commit, or a folder with dev/tarry/cli/Main.class.\n"
                    + String.join("\n", output));
        }
        return ofCheckout(reference, Path.of(output.get(output.size() - 1)), workspace);
    }

    public EngineBuild on(Jvm other) {
        return new EngineBuild(label, launcher, jar, chart, other);
    }

    /** With its JVM in the label, for a comparison of two JVMs. */
    public EngineBuild labelledWithJvm() throws IOException {
        String described = label + ", Java " + jvm.version() + " " + String.join(" ", jvm.flags());
        return new EngineBuild(described.strip(), launcher, jar, chart, jvm);
    }

    private static EngineBuild ofCheckout(String label, Path checkout, Workspace workspace) throws IOException {
        Path target = checkout.resolve("target");
        return copy(label, checkout, target.resolve("classes"), target.resolve("runtime.classpath"), workspace);
    }

    private static EngineBuild copy(String label, Path checkout, Path classes, Path libraries, Workspace workspace)
            throws IOException {
        Path root = workspace.folder("build");
        Path launcher = Files.createDirectory(root.resolve("bin")).resolve("tarry");
        Files.copy(checkout.resolve("bin/tarry"), launcher, StandardCopyOption.COPY_ATTRIBUTES);
        Path lib = Files.createDirectory(root.resolve("lib"));
        for (String library : Files.readString(libraries).strip().split(File.pathSeparator)) {
            Files.createSymbolicLink(lib.resolve(Path.of(library).getFileName()), Path.of(library));
        }
        Path jar = lib.resolve("tarry.jar");
        int status = ToolProvider.findFirst("jar")
                .orElseThrow(() -> new BenchmarkFailure("the benchmark needs a JDK, and this is only a JRE"))
                .run(System.err, System.err, "-c0f", jar.toString(), "-C", classes.toString(), ".");
        if (status != 0) {
            throw new BenchmarkFailure("cannot make a jar of " + classes);
        }
        return new EngineBuild(label, launcher, jar, checkout.resolve("charts/tarry"), Jvm.OF_DRIVER);
    }
}

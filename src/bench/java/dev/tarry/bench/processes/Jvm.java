package dev.tarry.bench.processes;

import dev.tarry.fixtures.ChildProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A JDK, and the flags that it gets beyond those of {@code bin/tarry}. */
public record Jvm(Path home, List<String> flags) {
    public static final Jvm OF_DRIVER = new Jvm(ChildProcess.JDK, List.of());

    /** @throws IllegalArgumentException if it is no JDK */
    public void check() {
        if (!Files.isExecutable(Path.of(tool("java")))) {
            throw new IllegalArgumentException(home + " is not the home of a JDK: it has no bin/java");
        }
    }

    String tool(String name) {
        return home.resolve("bin").resolve(name).toString();
    }

    public String version() throws IOException {
        Matcher version = Pattern.compile("JAVA_VERSION=\"([^\"]*)").matcher(Files.readString(home.resolve("release")));
        return version.find() ? version.group(1) : "unknown";
    }
}

package dev.tarry.bench;

import java.io.File;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Finds the peers' programs, or says what to install. */
final class Programs {
    private static final File POSTGRES_VERSIONS = new File("/usr/lib/postgresql");

    private Programs() {}

    static String find(String program, String debianPackage) {
        File[] versions = Objects.requireNonNullElse(POSTGRES_VERSIONS.listFiles(), new File[0]);
        return Stream.of(
                        Arrays.stream(System.getenv().getOrDefault("PATH", "").split(File.pathSeparator)),
                        Stream.of("/usr/sbin"),
                        Arrays.stream(versions)
                                .sorted(Comparator.reverseOrder())
                                .map(version -> version + "/bin"))
                .flatMap(Function.identity())
                .map(folder -> Path.of(folder, program))
                .filter(Files::isExecutable)
                .findFirst()
                .orElseThrow(() -> new BenchmarkFailure("there is no " + program
                        + " on the PATH; on Debian or Ubuntu: apt-get install " + debianPackage))
                .toString();
    }

    /** From the library's folder in Maven's repository. */
    static String libraryVersion(Class<?> type) {
        return new File(type.getProtectionDomain().getCodeSource().getLocation().getPath())
                .getParentFile()
                .getName();
    }

    /** The first dotted number that the command prints. */
    static String version(Workspace workspace, String... command) throws Exception {
        Matcher number = Pattern.compile("\\d+(\\.\\d+)+")
                .matcher(workspace.start("version", List.of(command)).awaitSuccess());
        return number.find() ? number.group() : "of an unknown version";
    }
}

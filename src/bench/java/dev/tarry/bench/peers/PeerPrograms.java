package dev.tarry.bench.peers;

import dev.tarry.bench.BenchmarkFailure;
import dev.tarry.bench.processes.Workspace;
import dev.tarry.fixtures.Programs;
import java.io.File;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Finds the peers' programs, or says what to install. */
final class PeerPrograms {
    private static final File POSTGRES_VERSIONS = new File("/usr/lib/postgresql");

    private PeerPrograms() {}

    static String find(String program, String debianPackage) {
        File[] versions = Objects.requireNonNullElse(POSTGRES_VERSIONS.listFiles(), new File[0]);
        Stream<String> postgres =
                Arrays.stream(versions).sorted(Comparator.reverseOrder()).map(version -> version + "/bin");
        return Programs.lookUp(
                        program, Stream.concat(Stream.of("/usr/sbin"), postgres).toArray(String[]::new))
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

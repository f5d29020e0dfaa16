package dev.tarry.bench.peers;

import dev.tarry.bench.BenchmarkFailure;
import dev.tarry.bench.processes.Workspace;
import dev.tarry.fixtures.Programs;
import java.io.File;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Finds the peers' programs, or says what to install. */
final class PeerPrograms {
    private PeerPrograms() {}

    static String find(String program, String debianPackage) {
        return Programs.lookUp(program, "/usr/sbin")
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

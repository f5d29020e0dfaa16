package dev.tarry.deploy;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Scratch;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/**
 * Stands in for a container engine. It changes only addresses and paths: a container's port becomes a free one on
 * loopback, and a mount becomes a temporary folder. The process is bin/tarry, which is the image's entry point, with
 * the image's environment under the container's own.
 */
final class FakeContainerRuntime {
    static final String LOOPBACK = "127.0.0.1";

    private final Map<Integer, Integer> ports = new HashMap<>();
    private final Map<String, String> replacements = new HashMap<>();

    /** What pom.xml tells Jib to put in the image's environment. */
    static Map<String, String> imageEnvironment() throws IOException {
        String block = Files.readString(Path.of("pom.xml")).split("</?environment>")[1];
        return Pattern.compile("<(\\w+)>([^<]*)</")
                .matcher(block)
                .results()
                .filter(variable -> !variable.group(1).equals("PATH"))
                .collect(Collectors.toMap(variable -> variable.group(1), variable -> variable.group(2)));
    }

    /** Maps a port that a container listens on, and {@code hosts} are its names. */
    void listen(int port, String... hosts) {
        int free = Scratch.port();
        ports.put(port, free);
        String address = LOOPBACK + ":" + free;
        for (String host : hosts) {
            replacements.put(host + ":" + port, address);
        }
        replacements.put("0.0.0.0:" + port, address);
        replacements.put(LOOPBACK + ":" + port, address);
        replacements.put("//:" + port, "//" + address);
        replacements.put(LOOPBACK + "/" + port, LOOPBACK + "/" + free);
    }

    int port(int inContainer) {
        assertThat(ports).containsKey(inContainer);
        return ports.get(inContainer);
    }

    /** The same addresses, for a container with mounts of its own. */
    FakeContainerRuntime withMounts(Map<String, Path> mounts) {
        FakeContainerRuntime runtime = new FakeContainerRuntime();
        runtime.ports.putAll(ports);
        runtime.replacements.putAll(replacements);
        mounts.forEach((path, folder) -> runtime.replacements.put(path, folder.toString()));
        return runtime;
    }

    String apply(String text) {
        Pattern known = Pattern.compile(replacements.keySet().stream()
                .sorted(Comparator.comparing(String::length).reversed())
                .map(Pattern::quote)
                .collect(Collectors.joining("|")));
        String mapped =
                known.matcher(text).replaceAll(found -> Matcher.quoteReplacement(replacements.get(found.group())));
        assertThat(known.matcher(text).replaceAll(""))
                .as("what no mount or declared port accounts for")
                .doesNotContain("/etc/tarry", "/var/lib", "0.0.0.0:");
        return mapped;
    }

    ChildProcess startTarry(List<String> arguments, Map<String, String> environment) throws IOException {
        assertThat(replacements).as("the mounts").containsKey("/tmp");
        Map<String, String> variables = new HashMap<>(imageEnvironment());
        // The root is read-only, so without a volume there must be no way to write the data folder.
        variables.compute(
                "TARRY_DATA_DIR", (name, path) -> replacements.containsKey(path) ? path : "/dev/null/read-only");
        variables.put("JAVA_TOOL_OPTIONS", "-Djava.io.tmpdir=/tmp -XX:TieredStopAtLevel=1");
        variables.putAll(environment);
        return start(Path.of("bin/tarry").toAbsolutePath().toString(), arguments, variables);
    }

    /** {@code program} is this machine's, and is not mapped. */
    ChildProcess start(String program, List<String> arguments, Map<String, String> environment) {
        Path folder = Scratch.folder("container");
        ProcessBuilder builder = new ProcessBuilder(program).directory(folder.toFile());
        arguments.forEach(argument -> builder.command().add(apply(argument)));
        builder.environment().keySet().removeIf(name -> name.matches("(TARRY|KAFKA|JAVA)_(?!HOME).*"));
        builder.environment().put("CLASSPATH", System.getProperty("java.class.path"));
        environment.forEach((name, value) -> builder.environment().put(name, apply(value)));
        return ChildProcess.start(builder, folder.resolve("log"));
    }
}

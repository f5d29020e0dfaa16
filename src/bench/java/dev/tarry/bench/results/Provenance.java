package dev.tarry.bench.results;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.management.OperatingSystemMXBean;
import dev.tarry.bench.Options;
import dev.tarry.bench.Sizes;
import dev.tarry.bench.processes.Jvm;
import java.io.IOException;
import java.io.InputStream;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Properties;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.Admin;

/** When, on what and how a scenario was run. */
public record Provenance(String started, long seconds, String commit, String options, String machine) {
    public static Provenance of(Options options, Sizes sizes, Path home, long startMs)
            throws IOException, InterruptedException {
        List<String> flags = new ArrayList<>(List.of("--scale " + options.scale, "--repeats " + sizes.repeats()));
        if (sizes.quick()) {
            flags.add("--quick");
        }
        options.jvm.forEach(flag -> flags.add("--jvm=" + flag));
        options.settings.keySet().forEach(key -> flags.add("--set " + key));
        options.broker.keySet().forEach(key -> flags.add("--broker " + key));
        return new Provenance(
                Instant.ofEpochMilli(startMs).truncatedTo(ChronoUnit.SECONDS).toString(),
                (System.currentTimeMillis() - startMs) / 1_000,
                commitOf(home),
                String.join(" ", flags),
                thisMachine(options.engineJvm()));
    }

    private static String commitOf(Path home) throws InterruptedException {
        try {
            String commit = git(home, "rev-parse", "--short", "HEAD");
            return git(home, "status", "--porcelain", "src", "bin", "pom.xml").isEmpty()
                    ? commit
                    : commit + ", changed";
        } catch (IOException e) {
            return "unknown";
        }
    }

    private static String git(Path home, String... arguments) throws IOException, InterruptedException {
        List<String> command =
                Stream.concat(Stream.of("git"), Stream.of(arguments)).toList();
        Process git = new ProcessBuilder(command)
                .directory(home.toFile())
                .redirectErrorStream(true)
                .start();
        String output = new String(git.getInputStream().readAllBytes(), UTF_8).strip();
        if (git.waitFor() != 0) {
            throw new IOException(output);
        }
        return output;
    }

    private static String thisMachine(Jvm jvm) throws IOException {
        Properties kafka = new Properties();
        try (InputStream in = Admin.class.getResourceAsStream("/kafka/kafka-version.properties")) {
            kafka.load(Objects.requireNonNull(in));
        }
        Path cpus = Path.of("/proc/cpuinfo");
        Matcher model =
                Pattern.compile("model name\\s*: (.*)").matcher(Files.exists(cpus) ? Files.readString(cpus) : "");
        return NumberFormats.format(
                "%d cores (%s), %.0f GiB of memory, %s, Java %s, Kafka %s",
                Runtime.getRuntime().availableProcessors(),
                model.find() ? model.group(1) : System.getProperty("os.arch"),
                ManagementFactory.getPlatformMXBean(OperatingSystemMXBean.class).getTotalMemorySize()
                        / (double) (1 << 30),
                System.getProperty("os.name"),
                jvm.version(),
                kafka.getProperty("version"));
    }
}

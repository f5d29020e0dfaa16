package dev.tarry.kafka;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.tarry.config.Settings;
import dev.tarry.engine.Engine;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Scratch;
import dev.tarry.testing.TestTarry;
import dev.tarry.topics.StartupException;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.File;
import java.io.IOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Loads Tarry beside the real jars of older Kafka releases, which Maven copies to {@code target/old-kafka}. */
class KafkaLibraryCheckIT {
    private static final String CURRENT = "4.4.0";

    /** Runs inside the other class loader. */
    public static final class StartEngine implements Consumer<Map<String, String>> {
        @Override
        public void accept(Map<String, String> settings) {
            Engine.start(Settings.of(settings), new SimpleMeterRegistry()).close();
        }
    }

    /** Runs inside the other class loader. */
    public static final class StartTestTarry implements Consumer<Map<String, String>> {
        @Override
        public void accept(Map<String, String> settings) {
            TestTarry.start().close();
        }
    }

    @ParameterizedTest
    @CsvSource({"4.3.0, 4.3.0", "4.2.0, 4.2.0", "3.9.2, 3.9.2", "4.4.0, 3.9.2", "4.3.0, 4.4.0"})
    void olderOrMismatchedLibrariesAreRefusedWithTheRemedy(String streams, String clients) throws IOException {
        try (URLClassLoader loader = classPathWith(jar("kafka-streams", streams), jar("kafka-clients", clients))) {
            for (Class<?> start : List.of(StartEngine.class, StartTestTarry.class)) {
                assertRefused(loader, start, "kafka-streams " + streams + " and kafka-clients " + clients);
            }
        }
    }

    @Test
    void anOldStreamsWhoseVersionFileWasShadedAwayIsRefusedToo() throws IOException {
        Path shaded =
                Files.copy(jar("kafka-streams", "4.3.0"), Scratch.folder("jar").resolve("shaded.jar"));
        try (FileSystem contents = FileSystems.newFileSystem(shaded)) {
            Files.delete(contents.getPath("kafka/kafka-streams-version.properties"));
        }
        try (URLClassLoader loader = classPathWith(shaded, jar("kafka-clients", CURRENT))) {
            assertRefused(loader, StartEngine.class, "kafka-streams of an unknown version");
        }
    }

    @ParameterizedTest
    @CsvSource({"4.4.7, false", "4.5.0, true"})
    void aReleaseAfterTheTestedOneGetsAWarningInCheckAndInTheLog(String version, boolean warned) throws IOException {
        Path streams = relabelled("kafka-streams", "kafka/kafka-streams-version.properties", version);
        Path clients = relabelled("kafka-clients", "kafka/kafka-version.properties", version);
        String classPath =
                streams + File.pathSeparator + clients + File.pathSeparator + System.getProperty("java.class.path");
        Map<String, String> settings = Map.of(
                "kafka.bootstrap.servers",
                "127.0.0.1:" + Scratch.port(),
                "kafka.default.api.timeout.ms",
                "100",
                "http.bind",
                "127.0.0.1:" + Scratch.port(),
                "data.dir",
                Scratch.folder("data").toString());
        for (String command : List.of("check", "engine")) {
            Path log = Scratch.folder("log").resolve(command);
            ChildProcess process =
                    ChildProcess.tarry(ChildProcess.QUICK_JVM, Map.of("CLASSPATH", classPath), log, settings, command);
            process.awaitExit();
            String printed = process.output() + process.errors();
            assertThat(printed).contains("Cannot reach Kafka");
            assertThat(printed.lines())
                    .filteredOn(
                            line -> line.matches("(?i).*warn.*kafka-streams " + version + ".*tested only with 4.4.*"))
                    .hasSize(warned ? 1 : 0);
        }
    }

    private static Path relabelled(String artifact, String versionFile, String version) throws IOException {
        Path copy = Files.copy(jar(artifact, CURRENT), Scratch.folder("jar").resolve(artifact + ".jar"));
        try (FileSystem contents = FileSystems.newFileSystem(copy)) {
            Files.writeString(contents.getPath(versionFile), "version=" + version);
        }
        return copy;
    }

    @SuppressWarnings("unchecked")
    private static void assertRefused(ClassLoader loader, Class<?> start, String found) {
        Map<String, String> settings = Map.of(
                "kafka.bootstrap.servers",
                "127.0.0.1:" + Scratch.port(),
                "kafka.default.api.timeout.ms",
                "100",
                "data.dir",
                Scratch.folder("data").toString());
        Throwable refusal = catchThrowable(() -> ((Consumer<Map<String, String>>)
                        loader.loadClass(start.getName()).getConstructor().newInstance())
                .accept(settings));

        assertThat(refusal).hasMessageContainingAll(found, "Set both to 4.4.0", "Spring Boot", "kafka.version");
        assertThat(refusal.getClass().getName()).isEqualTo(StartupException.class.getName());
    }

    /** The two jars come last, behind the broker's jars, several of which have a version file like kafka-clients'. */
    private static URLClassLoader classPathWith(Path streams, Path clients) throws IOException {
        List<Path> entries = new ArrayList<>(classPath());
        entries.removeAll(List.of(jar("kafka-streams", CURRENT), jar("kafka-clients", CURRENT)));
        entries.addAll(List.of(streams, clients));
        List<URL> urls = new ArrayList<>();
        for (Path entry : entries) {
            urls.add(entry.toUri().toURL());
        }
        return new URLClassLoader(urls.toArray(URL[]::new), ClassLoader.getPlatformClassLoader());
    }

    private static Path jar(String artifact, String version) {
        String name = artifact + "-" + version + ".jar";
        Path jar = classPath().stream()
                .filter(entry -> entry.endsWith(name))
                .findFirst()
                .orElse(Path.of("target", "old-kafka", name));
        assertThat(jar).exists();
        return jar;
    }

    private static List<Path> classPath() {
        return List.of(System.getProperty("java.class.path").split(File.pathSeparator)).stream()
                .map(Path::of)
                .toList();
    }
}

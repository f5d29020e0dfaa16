package dev.tarry.kafka;

import dev.tarry.topics.StartupException;
import java.io.IOException;
import java.io.InputStream;
import java.net.URL;
import java.util.Collections;
import java.util.Optional;
import java.util.Properties;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Refuses to run the engine on Kafka libraries that it cannot work with, which an application's BOM may have chosen.
 * It must load beside any version of them, so it names Kafka's classes only as text.
 */
public final class KafkaLibraryCheck {
    private static final Logger log = LoggerFactory.getLogger(KafkaLibraryCheck.class);

    private static final String NEEDED = "4.4.0";
    private static final String TESTED = "4.4";
    private static final int NEEDED_RELEASE = 4_004;
    private static final Pattern VERSION = Pattern.compile("(\\d{1,3})\\.(\\d{1,3})\\b.*");
    private static final String CLIENTS_CLASS = "org.apache.kafka.clients.CommonClientConfigs";
    private static final String STREAMS_CLASS = "org.apache.kafka.streams.StreamsConfig";

    private KafkaLibraryCheck() {}

    /**
     * Returns a warning if the libraries are later than the tested release.
     *
     * @throws StartupException unless kafka-streams and kafka-clients are of one release, 4.4 or later
     */
    public static Optional<String> requireSupported() {
        ClassLoader loader = KafkaLibraryCheck.class.getClassLoader();
        Library clients = find(loader, "kafka-clients", CLIENTS_CLASS, "kafka/kafka-version.properties");
        Library streams = find(loader, "kafka-streams", STREAMS_CLASS, "kafka/kafka-streams-version.properties");
        boolean mismatched = clients.release() > 0 && streams.release() > 0 && clients.release() != streams.release();
        if (clients.isTooOld() || streams.isTooOld() || mismatched || !hasTransactionalStores(loader)) {
            throw new StartupException("Tarry's engine needs kafka-streams and kafka-clients of the same release, "
                    + NEEDED + " or later, but the class path has " + streams.describe() + " and " + clients.describe()
                    + ". Set both to " + NEEDED + ". With Spring Boot, set the property kafka.version to " + NEEDED
                    + ", in pom.xml's <properties> or as ext['kafka.version'] in Gradle. The brokers may be older.");
        }
        if (Math.max(streams.release(), clients.release()) <= NEEDED_RELEASE) {
            return Optional.empty();
        }
        return Optional.of("The class path has " + streams.describe() + " and " + clients.describe() + ", but Tarry is"
                + " tested only with " + TESTED
                + ". Its guarantees depend on details of Kafka Streams that a later release"
                + " may change. Set both to " + NEEDED + " or a later " + TESTED + " patch");
    }

    /** The same, and it logs the warning. */
    public static void requireSupportedAndWarn() {
        requireSupported().ifPresent(warning -> log.warn("{}.", warning));
    }

    /** @param version null if the jar does not say, as after shading */
    private record Library(
            String name, boolean present, @Nullable String version) {
        /** Major times 1000 plus minor, or 0 if unknown. */
        int release() {
            Matcher parts = VERSION.matcher(version == null ? "" : version);
            return parts.matches() ? Integer.parseInt(parts.group(1)) * 1_000 + Integer.parseInt(parts.group(2)) : 0;
        }

        boolean isTooOld() {
            return !present || (release() > 0 && release() < NEEDED_RELEASE);
        }

        String describe() {
            return present ? name + " " + (version == null ? "of an unknown version" : version) : "no " + name;
        }
    }

    /** Several of Kafka's jars have a version file of the same name, so the one beside the class counts. */
    private static Library find(ClassLoader loader, String name, String className, String versionFile) {
        String classFile = className.replace('.', '/') + ".class";
        URL location = loader.getResource(classFile);
        if (location == null) {
            return new Library(name, false, null);
        }
        String beside = location.toString().replace(classFile, versionFile);
        try {
            for (URL candidate : Collections.list(loader.getResources(versionFile))) {
                if (candidate.toString().equals(beside)) {
                    Properties properties = new Properties();
                    try (InputStream in = candidate.openStream()) {
                        properties.load(in);
                    }
                    return new Library(name, true, properties.getProperty("version"));
                }
            }
            return new Library(name, true, null);
        } catch (IOException e) {
            return new Library(name, true, null);
        }
    }

    /** Catches an old build whose version is missing, or is a vendor's own number such as Confluent's 7.9. */
    private static boolean hasTransactionalStores(ClassLoader loader) {
        try {
            return Class.forName(STREAMS_CLASS, false, loader).getField("TRANSACTIONAL_STATE_STORES_CONFIG") != null;
        } catch (ReflectiveOperationException | LinkageError e) {
            return false;
        }
    }
}

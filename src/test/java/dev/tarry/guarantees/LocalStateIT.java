package dev.tarry.guarantees;

import static dev.tarry.guarantees.EngineFixture.HOUR;
import static dev.tarry.guarantees.EngineFixture.NOW;
import static dev.tarry.guarantees.EngineFixture.soon;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.EngineFixture.Instance;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** The state directory is only a cache. */
class LocalStateIT {
    private final EngineFixture fixture = new EngineFixture(TestKafka.shared(), EngineFixture.SHORT_SESSION, "r");
    private final RecordingClient client = fixture.client;

    enum Damage {
        EVERY_FILE_IS_GARBAGE,
        THE_MIDDLE_OF_EACH_TABLE_IS_GARBAGE,
        THE_TABLES_ARE_GONE,
        THE_LOG_IS_CUT_SHORT;

        /** Returns whether it did anything to this file. */
        boolean inflict(Path file) throws IOException {
            byte[] bytes = Files.readAllBytes(file);
            boolean table = file.toString().endsWith(".sst");
            if (this == EVERY_FILE_IS_GARBAGE) {
                Files.writeString(file, "garbage");
            } else if (this == THE_MIDDLE_OF_EACH_TABLE_IS_GARBAGE && table && bytes.length > 10_000) {
                bytes[bytes.length / 3] ^= 0x55;
                Files.write(file, bytes);
            } else if (this == THE_TABLES_ARE_GONE && table) {
                Files.delete(file);
            } else if (this == THE_LOG_IS_CUT_SHORT && file.toString().endsWith(".log") && bytes.length > 0) {
                Files.write(file, Arrays.copyOf(bytes, bytes.length / 2));
            } else {
                return false;
            }
            return true;
        }
    }

    @AfterEach
    void close() {
        fixture.close();
    }

    @ParameterizedTest
    @EnumSource
    void aDamagedStateDirectoryIsRebuilt(Damage damage) throws IOException {
        Instance first = fixture.start();
        for (int i = 0; i < 2_000; i++) {
            client.sendToEach("r", fixture.in(HOUR));
        }
        first.awaitPending(4_000);
        // Opening the store again turns its log into tables, and what follows is in a new log.
        Instance second = fixture.restart(first);
        client.sendToEach("r", fixture.in(HOUR));
        client.awaitArrival(client.sendToEach("r", NOW));
        second.stop();
        int damaged = 0;
        for (Path file : files(second.state())) {
            damaged += damage.inflict(file) ? 1 : 0;
        }
        assertThat(damaged).isPositive();

        fixture.stepClock(HOUR);
        Instance rebuilt = fixture.restart(second);
        fixture.assertGuaranteesHold();
        assertThat(rebuilt.count("tarry.restored.records")).isPositive();
    }

    @Test
    void stateOlderThanTheChangelogsTombstonesCannotBringAFiredScheduleBack() {
        Instance old = fixture.start();
        Request request = client.send("r", "fired-elsewhere", fixture.in(HOUR));
        old.awaitPending(1);
        old.stop();

        String changelog = fixture.names.changelog();
        Map.of("delete.retention.ms", "100", "segment.ms", "100", "min.cleanable.dirty.ratio", "0.0")
                .forEach((key, value) -> fixture.kafka.alterTopic(changelog, key, value));
        fixture.stepClock(HOUR);
        Instance other = fixture.start();
        client.awaitArrival(List.of(request));
        try (BackgroundLoad rolling = new BackgroundLoad(client, "r", Duration.ofMillis(100))) {
            soon().pollInterval(Duration.ofMillis(300))
                    .until(() -> fixture.kafka.readAll(changelog).stream()
                            .noneMatch(record -> new String(record.key(), ISO_8859_1).contains(request.id)));
        }
        other.stop();

        fixture.restart(old);
        fixture.assertGuaranteesHold();
        assertThat(fixture.arrivedSerials()).containsOnlyOnce(request.serial);
    }

    /** With 20,000 schedules of a kilobyte, rather than a million small ones. */
    @Test
    void diskUseFallsBackOnceSchedulesHaveFiredOrBeenCancelledAndTheNextStartReadsNothing() {
        Instance instance = fixture.start();
        Random random = new Random(1);
        byte[] noise = new byte[750];
        List<String> ids = new ArrayList<>();
        for (int i = 0; i < 20_000; i++) {
            random.nextBytes(noise);
            ids.add("d" + i);
            String payload = Base64.getEncoder().encodeToString(noise);
            fixture.kafka
                    .producer()
                    .send(TestKafka.record(
                            fixture.names.schedules(),
                            null,
                            "d" + i,
                            payload,
                            "tarry-route",
                            "bulk",
                            "tarry-delay",
                            "1h"));
        }
        instance.awaitPending(20_000);
        // RocksDB may delete a file while the folder is being walked.
        long full = soon().ignoreExceptions().until(() -> bytes(instance.state()), used -> used > 10_000_000);

        ids.subList(0, 10_000)
                .forEach(id ->
                        fixture.kafka.producer().send(TestKafka.record(fixture.names.schedules(), null, id, null)));
        instance.awaitPending(10_000);
        fixture.stepClock(HOUR);
        instance.awaitPending(0);
        soon().ignoreExceptions().until(() -> bytes(instance.state()), used -> used < full / 10);

        Instance restarted = fixture.restart(instance);
        fixture.assertGuaranteesHold();
        assertThat(restarted.count("tarry.restored.records")).isLessThan(100);
    }

    private static long bytes(Path folder) {
        return files(folder).stream().map(Path::toFile).mapToLong(File::length).sum();
    }

    private static List<Path> files(Path folder) {
        try (Stream<Path> paths = Files.walk(folder)) {
            return paths.filter(Files::isRegularFile).toList();
        } catch (IOException e) {
            throw new IllegalStateException(e);
        }
    }
}

package dev.tarry.integrations;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.config.Settings;
import dev.tarry.engine.EngineLifecycle;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.ManualPage;
import dev.tarry.fixtures.PostgresServer;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.fixtures.TopicReader;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;

/** Runs docs/outbox.md with PostgreSQL, Kafka Connect and Debezium. {@code bin/test-integrations} starts it. */
class OutboxCheck {
    private static final String PAGE = "docs/outbox.md";

    private final TestKafka kafka = TestKafka.shared();
    private final Path folder = Scratch.folder("outbox");
    private int starts;

    @Test
    void rowsBecomeTimeoutsAndEachArrivesOnceThoughTheConnectorSendsThemAgain() throws IOException {
        Map<String, String> settings = kafka.settingsMap(ManualPage.properties(PAGE, "inputs.outbox.topic"));
        String input = settings.get("inputs.outbox.topic");
        TopicNames names = new TopicNames(settings.get("name"));
        try (PostgresServer database = new PostgresServer(folder, "wal_level=logical");
                EngineLifecycle engine = EngineLifecycle.start(Settings.of(settings), new SimpleMeterRegistry());
                TopicReader timeouts = kafka.reader(names.topicOf(new Route("payment-timeout")))) {
            assertThat(engine.awaitReady(TestKafka.WAIT)).isTrue();
            await().atMost(TestKafka.WAIT).until(() -> kafka.exists(input));
            database.sql("CREATE TABLE orders (id text PRIMARY KEY, paid boolean DEFAULT false);"
                    + ManualPage.block(PAGE, "CREATE TABLE"));
            // An orderly stop saves the connector's offset, from which it will send everything again.
            place(database, "first", 0);
            try (ChildProcess connect = connect(database, Map.of())) {
                timeouts.await(1);
                connect.stop();
            }

            try (ChildProcess connect = connect(database, Map.of())) {
                place(database, "fired", 0);
                timeouts.await(2);
                place(database, "paid", 4);
                database.sql(ManualPage.block(PAGE, "UPDATE orders").replace("order-42", "paid"));
                database.sql(placing("rolled-back", 0).replace("COMMIT", "ROLLBACK"));
                place(database, "cleaned", 4);
                database.sql(ManualPage.block(PAGE, "DELETE FROM").replace("1 day", "0 seconds"));
                assertThat(database.sql("SELECT count(*) FROM tarry_outbox")).isEqualTo("0");
                timeouts.await(3);
                connect.kill();
            }
            assertThat(kafka.readAll(input)).hasSize(5);

            try (ChildProcess connect = connect(database, Map.of())) {
                kafka.read(input, 9);
                place(database, "last", 2);
                timeouts.until(
                        all -> all.stream().anyMatch(record -> "last".equals(TestKafka.text(record.key()))),
                        "the last",
                        TestKafka.WAIT);
                connect.requireAlive();
            }

            assertThat(timeouts.toEnd())
                    .extracting(record -> TestKafka.text(record.key()))
                    .containsExactly("first", "fired", "cleaned", "last");
            assertThat(TestKafka.text(timeouts.toEnd().get(0).value())).isEqualTo("{\"order\": \"first\"}");
            assertThat(kafka.readAll(names.deadLetters())).isEmpty();
        }
    }

    /** Each table has one other type of column, and one row. */
    @Test
    void otherColumnTypesAreReadAsMeantOrRefusedWithTheSettingThatMendsThem() throws IOException {
        Map<String, String> columns = Map.of(
                "micros",
                "fire_at timestamp DEFAULT now()",
                "days",
                "fire_at date DEFAULT now()",
                "span",
                "delay interval DEFAULT '2 seconds'");
        for (boolean mended : List.of(false, true)) {
            String input = TestKafka.uniqueName();
            Map<String, String> settings = kafka.settingsMap(ManualPage.properties(PAGE, "inputs.outbox.topic"));
            settings.putAll(Map.of("inputs.outbox.topic", input, "inputs.outbox.route", "payment-timeout"));
            TopicNames names = new TopicNames(settings.get("name"));
            Map<String, String> connector = new HashMap<>(Map.of(
                    "table.include.list",
                    "public.*",
                    "message.key.columns",
                    "public.*:id",
                    "transforms",
                    "row,key,one",
                    "transforms.one.type",
                    "org.apache.kafka.connect.transforms.RegexRouter",
                    "transforms.one.regex",
                    ".*",
                    "transforms.one.replacement",
                    input,
                    "offset.storage.file.filename",
                    folder.resolve(input).toString()));
            connector.putAll(
                    mended ? Map.of("time.precision.mode", "connect", "interval.handling.mode", "string") : Map.of());
            try (PostgresServer database = new PostgresServer(folder, "wal_level=logical");
                    EngineLifecycle engine = EngineLifecycle.start(Settings.of(settings), new SimpleMeterRegistry())) {
                assertThat(engine.awaitReady(TestKafka.WAIT)).isTrue();
                await().atMost(TestKafka.WAIT).until(() -> kafka.exists(input));
                columns.forEach((table, column) ->
                        database.sql("CREATE TABLE %s (id text PRIMARY KEY, %s); INSERT INTO %1$s VALUES ('%1$s')"
                                .formatted(table, column)));
                try (ChildProcess connect = connect(database, connector)) {
                    Map<String, String> refused = kafka.read(names.deadLetters(), mended ? 1 : 3).stream()
                            .collect(Collectors.toMap(
                                    record -> TestKafka.text(record.key()),
                                    record -> TestKafka.header(record, "tarry-error-message")));
                    assertThat(refused.get("days")).contains("timestamptz");
                    if (mended) {
                        assertThat(kafka.read(names.topicOf(new Route("payment-timeout")), 2))
                                .extracting(record -> TestKafka.text(record.key()))
                                .containsExactly("micros", "span");
                    } else {
                        assertThat(refused.get("micros")).contains("time.precision.mode=connect");
                        assertThat(refused.get("span")).contains("interval.handling.mode=string");
                    }
                    connect.requireAlive();
                }
            }
        }
    }

    private static void place(PostgresServer database, String order, int seconds) throws IOException {
        database.sql(placing(order, seconds));
    }

    private static String placing(String order, int seconds) throws IOException {
        return ManualPage.block(PAGE, "INSERT INTO orders")
                .replace("order-42", order)
                .replace("30 minutes", seconds + " seconds");
    }

    private ChildProcess connect(PostgresServer database, Map<String, String> overrides) throws IOException {
        Map<String, String> all = ManualPage.properties(PAGE, "connector.class");
        all.putAll(Map.of(
                "database.hostname",
                "127.0.0.1",
                "database.port",
                "" + database.port,
                "database.user",
                PostgresServer.USER,
                "database.password",
                database.password,
                "database.dbname",
                "postgres",
                "bootstrap.servers",
                kafka.bootstrapServers(),
                "listeners",
                "http://127.0.0.1:" + Scratch.port(),
                "plugin.discovery",
                "service_load",
                "offset.storage.file.filename",
                folder.resolve("offsets").toString(),
                "offset.flush.interval.ms",
                "3600000"));
        all.putAll(overrides);
        // The worker and the connector each ignore the other's keys.
        Path file = Files.write(
                folder.resolve("connect.properties"),
                all.entrySet().stream().map(Object::toString).toList());
        ProcessBuilder command = ChildProcess.javaCommand(
                ChildProcess.JDK,
                ChildProcess.QUICK_JVM,
                "org.apache.kafka.connect.cli.ConnectStandalone",
                List.of(file.toString(), file.toString()));
        command.environment().put("CLASSPATH", Files.readString(Path.of(System.getProperty("test.connect.classpath"))));
        return ChildProcess.start(command.redirectErrorStream(true), folder.resolve("connect-" + starts++))
                .awaitOutput("Processing messages");
    }
}

package dev.tarry.config;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.schedule.Limits;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class SettingsTest {
    private static final String HYPER_DELAY = """
            {"data_dir": "old", "bind_addr": "0.0.0.0:7100", "tick_ms": 20, "ready_channel_capacity": 99,
             "connection_write_channel": 7, "retry_delay_ms": 50, "allowed_hosts": ["10.1.2.3"]}""";

    private final List<String> warnings = new ArrayList<>();

    @TempDir
    Path folder;

    @Test
    void theDefaultsAreTheDocumentedOnes() {
        Settings settings = load(Map.of());
        assertThat(settings.limits())
                .isEqualTo(new Limits(1_000_000, Duration.ofDays(3650).toMillis(), 100));
        assertThat(settings.kafka()).isEqualTo(Map.of("bootstrap.servers", "localhost:9092"));
        assertThat(settings.advertised()).isEqualTo("127.0.0.1:7080");
        assertThat(settings.get(SettingKeys.BRIDGE_MAX_ATTEMPTS)).isEmpty();
        assertThat(settings.with(SettingKeys.BRIDGE_ALLOWED_HOSTS, "").get(SettingKeys.BRIDGE_ALLOWED_HOSTS))
                .containsExactly("127.0.0.1", "::1");
    }

    @Test
    void theEnvironmentBeatsTheFileAndAFlagBeatsBoth() throws IOException {
        Files.writeString(folder.resolve("t.properties"), "tick.ms=1\nroutes.max=1\npartitions=1\n");
        Settings settings = load(
                Map.of("TARRY_CONFIG", "t.properties", "TARRY_TICK_MS", "2", "TARRY_ROUTES_MAX", "2"), "Tick_MS=3");
        assertThat(settings.get(SettingKeys.PARTITIONS)).isEqualTo(1);
        assertThat(settings.get(SettingKeys.ROUTES_MAX)).isEqualTo(2);
        assertThat(settings.get(SettingKeys.TICK_MS)).isEqualTo(3);
    }

    @ParameterizedTest
    @CsvSource({"UTF-8,true", "UTF-16LE,true", "UTF-16BE,true", "UTF-16LE,false", "ISO-8859-1,false"})
    void aFileReadsTheSameHoweverItWasSaved(String charset, boolean bom) throws IOException {
        for (String text : List.of(
                "kafka.client.rack = Zürich \r\ntopics.allowed=a, b*\r\n",
                "\r\n{\"kafka\": {\"client.rack\": \"Zürich\"},\r\n\"topics.allowed\": [\"a\", \"b*\"]}")) {
            Files.writeString(folder.resolve("conf"), (bom ? "\uFEFF" : "") + text, Charset.forName(charset));
            Settings settings = load(Map.of("TARRY_CONFIG", "conf"));
            assertThat(settings.kafka()).containsEntry("client.rack", "Zürich");
            assertThat(settings.get(SettingKeys.TOPICS_ALLOWED)).containsExactly("a", "b*");
        }
    }

    @ParameterizedTest
    @CsvSource({
        "brige.bind=x,bridge.bind",
        "bootstrap.servers=x,kafka.bootstrap.servers",
        "partitions=0,partitions cannot be \"0\"",
        "route.hold=soon,a duration",
        "http.bind=7080,host:port",
        "http.bind=127.0.0.1:70000,host:port",
        "bridge.allowed.hosts=example.org,CIDR",
        "tls.cert.file=c.pem,tls.key.file",
        "tick.ms,key=value"
    })
    void aMistakeStopsTheStartAndNamesTheRemedy(String flag, String hint) {
        assertThatThrownBy(() -> load(Map.of(), flag))
                .isInstanceOf(SettingsException.class)
                .hasMessageContaining(hint);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "processing.guarantee=at_least_once",
                "producer.acks=1",
                "main.consumer.isolation.level=read_uncommitted",
                "consumer.auto.offset.reset=latest",
                "application.id=other",
                "group.protocol=streams",
                "production.exception.handler=x.Continue"
            })
    void aKafkaSettingThatWouldVoidAGuaranteeIsRefused(String flag) {
        assertThatThrownBy(() -> load(Map.of(), "kafka." + flag))
                .isInstanceOf(SettingsException.class)
                .hasMessageContaining("kafka." + flag.split("=")[0]);
    }

    @Test
    void aKafkaSettingThatConfirmsAGuaranteeIsAccepted() {
        assertThat(load(Map.of("TARRY_KAFKA_LINGER_MS", "9"), "kafka.acks=-1").kafka())
                .containsEntry("linger.ms", "9")
                .doesNotContainKey("acks");
    }

    @Test
    void noSecretIsPrinted() throws IOException {
        assertThat(load(Map.of(), "kafka.sasl.jaas.config=hunter2").toString())
                .contains("sasl.jaas.config")
                .doesNotContain("hunter2");
        Files.writeString(folder.resolve("t.json"), "{\n\"kafka.ssl.key.password\": hunter2}");
        assertThatThrownBy(() -> load(Map.of("TARRY_CONFIG", "t.json")))
                .hasMessageContaining("line 2")
                .hasMessageNotContaining("hunter2");
    }

    @Test
    void variablesFromKubernetesAreIgnoredAndATypoIsPointedOut() {
        Settings settings = load(Map.of(
                "TARRY_SERVICE_HOST", "10.0.0.1",
                "TARRY_SERVICE_PORT_HTTP", "7080",
                "TARRY_PORT", "tcp://10.0.0.1:7080",
                "TARRY_PORT_7080_TCP_ADDR", "10.0.0.1",
                "TARRY_KAFKA_SERVICE_HOST", "10.0.0.2",
                "TARRY_STANDALONE_KAFKA_PORT", "tcp://10.0.0.2:9092",
                "TARRY_TIK_MS", "5"));
        assertThat(settings.toString()).isEqualTo("{}");
        assertThat(warnings).singleElement().asString().contains("TARRY_TIK_MS", "TARRY_TICK_MS");
    }

    @Test
    void theHyperDelayServersFileIsFoundAndTranslated() throws IOException {
        Files.writeString(folder.resolve("config.json"), HYPER_DELAY);
        Settings settings = load(Map.of());
        assertThat(settings.get(SettingKeys.DATA_DIR)).isEqualTo(Path.of("old"));
        assertThat(settings.get(SettingKeys.BRIDGE_BIND).getPort()).isEqualTo(7100);
        assertThat(settings.get(SettingKeys.TICK_MS)).isEqualTo(20);
        assertThat(settings.get(SettingKeys.BRIDGE_ROUTE_BUFFER)).isEqualTo(99);
        assertThat(settings.get(SettingKeys.BRIDGE_MAX_IN_FLIGHT)).isEqualTo(7);
        assertThat(settings.get(SettingKeys.BRIDGE_RETRY_DELAY_MS)).isEqualTo(50);
        assertThat(settings.get(SettingKeys.BRIDGE_ALLOWED_HOSTS)).containsExactly("10.1.2.3", "127.0.0.1", "::1");
    }

    @Test
    void anotherProgramsConfigJsonIsLeftAlone() throws IOException {
        Files.writeString(folder.resolve("config.json"), "{\"colour\": \"blue\"}");
        assertThat(load(Map.of()).toString()).isEqualTo("{}");
    }

    @Test
    void aSledDatabaseIsRefusedWithAdviceToDrainIt() throws IOException {
        Files.writeString(folder.resolve("h.json"), HYPER_DELAY);
        Path old = Files.createDirectory(folder.resolve("old"));
        Files.write(old.resolve("conf"), "segment_size: 524288".getBytes(UTF_8));
        Files.write(old.resolve("db"), new byte[8]);
        assertThatThrownBy(() -> load(Map.of("HYPER_DELAY_CONFIG", "h.json"))).hasMessageContainingAll("sled", "drain");
    }

    private Settings load(Map<String, String> environment, String... flags) {
        return new SettingsSources(folder, environment, warnings::add).load(null, List.of(flags));
    }
}

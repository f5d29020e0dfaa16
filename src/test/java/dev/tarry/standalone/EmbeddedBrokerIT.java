package dev.tarry.standalone;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.config.Settings;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.topics.StartupException;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;

class EmbeddedBrokerIT {
    private final Path folder = Scratch.folder("standalone");
    private final Settings settings = Settings.of(Map.of("data.dir", folder.toString(), "standalone.kafka.port", "0"));

    @Test
    void makesTopicsOnFirstUseKeepsThemAcrossARestartAndLocksItsFolder() {
        try (EmbeddedBroker broker = EmbeddedBroker.start(settings);
                TestKafka kafka = new TestKafka(broker.bootstrapServers(), Map.of())) {
            kafka.send("notes", "k", "kept");
            assertThat(kafka.topicSetting("notes", "flush.messages")).isEqualTo("1");
            assertThatThrownBy(() -> EmbeddedBroker.start(settings))
                    .isInstanceOf(StartupException.class)
                    .hasMessageContainingAll(folder.toString(), "locked", "data.dir");
        }
        try (EmbeddedBroker broker = EmbeddedBroker.start(settings.with("standalone.fsync", "false"));
                TestKafka kafka = new TestKafka(broker.bootstrapServers(), Map.of())) {
            assertThat(TestKafka.values(kafka.read("notes", 1))).containsExactly("kept");
            assertThat(kafka.topicSetting("notes", "flush.messages")).isNotEqualTo("1");
        }
    }

    @Test
    void aPortInUseGetsOneLineThatNamesTheSetting() throws IOException {
        try (ServerSocket taken = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            String port = Integer.toString(taken.getLocalPort());
            assertThatThrownBy(() -> EmbeddedBroker.start(settings.with("standalone.kafka.port", port)))
                    .isInstanceOf(StartupException.class)
                    .hasMessageContainingAll("Port " + port + " is in use", "standalone.kafka.port")
                    .hasMessageNotContaining("\n");
        }
    }

    @Test
    void aDataFolderThatIsAFileIsRefused() throws IOException {
        Path file = Files.createFile(folder.resolve("file"));
        assertThatThrownBy(() -> EmbeddedBroker.start(settings.with("data.dir", file.toString())))
                .isInstanceOf(StartupException.class)
                .hasMessageContainingAll("Cannot write", "data.dir");
    }
}

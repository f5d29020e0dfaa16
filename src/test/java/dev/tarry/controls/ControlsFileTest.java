package dev.tarry.controls;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.CapturedLog;
import dev.tarry.schedule.Rate;
import dev.tarry.schedule.Route;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.apache.kafka.common.Uuid;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ControlsFileTest {
    private static final String VERSION_1 = """
            {"version":1,"changelog_id":"AAAAAAAAAAEAAAAAAAAAAg","topic_id":"AAAAAAAAAAMAAAAAAAAABA","controls":[\
            {"route":"mail","paused":"true","note":"SMTP is \\"down\\"","rate":"5/s","history":"1000"}]}""";
    private static final Uuid CHANGELOG = new Uuid(1, 2);
    private static final ControlsFile.Saved SAVED = new ControlsFile.Saved(
            new Uuid(3, 4),
            Map.of(new Route("mail"), new RouteControl(true, "SMTP is \"down\"", Rate.parse("5/s"), 1_000L)));

    @TempDir
    private Path folder;

    @Test
    void versionOneHasTheseBytes() throws IOException {
        new ControlsFile(folder, CHANGELOG).write(SAVED);
        assertThat(folder.resolve("controls.json")).hasContent(VERSION_1);
        assertThat(new ControlsFile(folder, CHANGELOG).read()).isEqualTo(SAVED);
    }

    @ParameterizedTest
    @CsvSource({"':1,',':2,',version 2", "AEAA,AIAA,another installation", "}]},'',end-of-input", "5/s,fast,fast"})
    void aFileThatCannotBeUsedIsIgnoredAndTheLogSaysWhy(String from, String to, String why) throws IOException {
        Files.writeString(folder.resolve("controls.json"), VERSION_1.replace(from, to));
        try (CapturedLog log = new CapturedLog(ControlsFile.class.getName())) {
            assertThat(new ControlsFile(folder, CHANGELOG).read()).isNull();
            assertThat(log.lines()).singleElement().asString().contains("controls.json", why);
        }
    }
}

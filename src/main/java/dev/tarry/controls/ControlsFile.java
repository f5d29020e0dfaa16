package dev.tarry.controls;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.SYNC;
import static java.nio.file.StandardOpenOption.TRUNCATE_EXISTING;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.error.Refusal;
import dev.tarry.loop.Causes;
import dev.tarry.schedule.Route;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.HashMap;
import java.util.Map;
import org.apache.kafka.common.Uuid;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The controls that an engine read last, in its data folder. The format is in topology-docs/formats.md. */
final class ControlsFile {
    private static final Logger LOG = LoggerFactory.getLogger(ControlsFile.class);
    private static final int VERSION = 1;
    private static final ObjectMapper JSON = new ObjectMapper();

    private final Path file;
    private final String changelogId;

    /** @param topicId of the controls topic that they were read from */
    record Saved(Uuid topicId, Map<Route, RouteControl> controls) {}

    /** @param changelogId tells this installation from another that used the folder before */
    ControlsFile(Path dataDir, Uuid changelogId) {
        file = dataDir.resolve("controls.json");
        this.changelogId = changelogId.toString();
    }

    /** Null if there is no file that this installation can use. */
    @Nullable
    Saved read() {
        if (!Files.exists(file)) {
            return null;
        }
        try {
            JsonNode json = JSON.readTree(file.toFile());
            if (json.required("version").asInt() != VERSION) {
                throw new IOException(
                        "it has version " + json.get("version").asInt() + ", and this release reads " + VERSION);
            } else if (!json.required("changelog_id").asText().equals(changelogId)) {
                throw new IOException("it is from another installation");
            }
            Map<Route, RouteControl> controls = new HashMap<>();
            for (JsonNode entry : json.required("controls")) {
                RouteControl control = RouteControl.NONE;
                for (RouteControl.Field field : RouteControl.Field.values()) {
                    control = control.with(field, entry.path(field.text()).textValue());
                }
                controls.put(new Route(entry.required("route").asText()), control);
            }
            return new Saved(Uuid.fromString(json.required("topic_id").asText()), Map.copyOf(controls));
        } catch (IOException | IllegalArgumentException | Refusal e) {
            LOG.warn(
                    "Ignoring {}: {}. It is written again once the controls have been read from Kafka.",
                    file,
                    Causes.rootMessage(e));
            return null;
        }
    }

    /** Replaces the file in one step, so that a crash leaves the old one or the new. */
    void write(Saved saved) throws IOException {
        ObjectNode json = JSON.createObjectNode()
                .put("version", VERSION)
                .put("changelog_id", changelogId)
                .put("topic_id", saved.topicId().toString());
        ArrayNode controls = json.putArray("controls");
        saved.controls().forEach((route, control) -> {
            ObjectNode entry = controls.addObject().put("route", route.key());
            for (RouteControl.Field field : RouteControl.Field.values()) {
                if (control.valueOf(field) != null) {
                    entry.put(field.text(), control.valueOf(field));
                }
            }
        });
        Path next = file.resolveSibling(file.getFileName() + ".new");
        Files.createDirectories(next.toAbsolutePath().getParent());
        Files.write(next, JSON.writeValueAsBytes(json), CREATE, TRUNCATE_EXISTING, SYNC);
        Files.move(next, file, StandardCopyOption.ATOMIC_MOVE);
    }
}

package dev.tarry.deploy;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.stream.StreamSupport;
import org.yaml.snakeyaml.LoaderOptions;
import org.yaml.snakeyaml.Yaml;

/** Reads YAML, and so JSON, with anchors resolved and a repeated key refused. */
final class YamlFiles {
    private YamlFiles() {}

    static JsonNode read(Path file) throws IOException {
        return all(Files.readString(file)).get(0);
    }

    static List<JsonNode> all(String text) {
        LoaderOptions options = new LoaderOptions();
        options.setAllowDuplicateKeys(false);
        ObjectMapper trees = new ObjectMapper();
        return StreamSupport.stream(new Yaml(options).loadAll(text).spliterator(), false)
                .filter(Objects::nonNull)
                .<JsonNode>map(trees::valueToTree)
                .toList();
    }

    static List<String> texts(JsonNode array) {
        return array.valueStream().map(JsonNode::asText).toList();
    }
}

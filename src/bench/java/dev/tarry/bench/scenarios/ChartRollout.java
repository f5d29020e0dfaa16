package dev.tarry.bench.scenarios;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.dataformat.yaml.YAMLMapper;
import com.marcnuri.helm.Helm;
import dev.tarry.bench.BenchmarkFailure;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * What the Helm chart, with its default values, says about starting and replacing engines.
 *
 * @param settingsFile the chart's settings file, written to disk
 */
record ChartRollout(JsonNode statefulSet, JsonNode engine, Path settingsFile) {
    private static final String VALUES = "{kafka: {bootstrapServers: 'kafka:9092'}, auth: {anonymous: true}}";

    static ChartRollout read(Path chart, Path scratch) throws IOException {
        String manifests = new Helm(chart)
                .template()
                .withName("tarry")
                .withValuesFile(Files.writeString(scratch.resolve("values.yaml"), VALUES))
                .call();
        List<JsonNode> objects = new YAMLMapper()
                .readerFor(JsonNode.class)
                .<JsonNode>readValues(manifests)
                .readAll();
        JsonNode statefulSet = find(objects, "kind", "StatefulSet");
        JsonNode engine = find(statefulSet.requiredAt("/spec/template/spec/containers"), "name", "engine");
        if (engine.has("lifecycle") || statefulSet.path("spec").has("updateStrategy")) {
            throw new BenchmarkFailure("the chart has a lifecycle hook or an update strategy, which the rollout"
                    + " scenario does not imitate; add it to ChartRollout");
        }
        String settings = find(objects, "kind", "ConfigMap")
                .requiredAt("/data/tarry.json")
                .asText();
        return new ChartRollout(statefulSet, engine, Files.writeString(scratch.resolve("tarry.json"), settings));
    }

    int replicas() {
        return statefulSet.requiredAt("/spec/replicas").asInt();
    }

    int minReadySeconds() {
        return statefulSet.at("/spec/minReadySeconds").asInt(0);
    }

    int graceSeconds() {
        return statefulSet
                .requiredAt("/spec/template/spec/terminationGracePeriodSeconds")
                .asInt();
    }

    /** The {@code TARRY_} variables of this pod's engine, without its address, which the benchmark chooses. */
    Map<String, String> environment(int ordinal) {
        Map<String, String> variables = new HashMap<>(Map.of("TARRY_CONFIG", settingsFile.toString()));
        for (JsonNode variable : engine.path("env")) {
            String name = variable.path("name").asText();
            if (name.startsWith("TARRY_") && !name.equals("TARRY_HTTP_ADVERTISED")) {
                boolean podName =
                        variable.at("/valueFrom/fieldRef/fieldPath").asText().equals("metadata.name");
                variables.put(
                        name,
                        podName
                                ? "tarry-" + ordinal
                                : variable.required("value").asText());
            }
        }
        return variables;
    }

    private static JsonNode find(Iterable<JsonNode> nodes, String field, String value) {
        for (JsonNode node : nodes) {
            if (node.path(field).asText().equals(value)) {
                return node;
            }
        }
        throw new BenchmarkFailure("the chart has nothing with " + field + ": " + value);
    }
}

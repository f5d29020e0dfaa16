package dev.tarry.engine;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import org.apache.kafka.streams.TopologyDescription;
import org.junit.jupiter.api.Test;

class TopologyDiagramTest {
    private static final Path PAGE = Path.of("topology-docs", "topology.md");

    @Test
    void thePageShowsTheRealTopology() throws IOException {
        String page;
        try (TopologyDriverFixture engine = new TopologyDriverFixture()) {
            page = page(engine.topology.describe());
        }
        if (Boolean.getBoolean("update")) {
            Files.writeString(PAGE, page);
        }
        assertThat(PAGE)
                .as("stale: run mvn test -Dtest=TopologyDiagramTest -Dupdate")
                .hasContent(page);
    }

    private static String page(TopologyDescription description) {
        StringBuilder chart = new StringBuilder();
        description.subtopologies().stream()
                .flatMap(part -> part.nodes().stream())
                .sorted(Comparator.comparing(TopologyDescription.Node::name))
                .forEach(node -> draw(node, chart));
        return """
                # The topology

                Generated from `Topology.describe()` by `mvn test -Dtest=TopologyDiagramTest -Dupdate`.

                ```mermaid
                flowchart LR
                %s```

                ```
                %s
                ```
                """.formatted(chart, description.toString().strip());
    }

    private static void draw(TopologyDescription.Node node, StringBuilder chart) {
        String name = node.name();
        if (node instanceof TopologyDescription.Source source) {
            chart.append("  %s_topic[/\"%s\"/] --> %s\n".formatted(name, String.join(", ", source.topicSet()), name));
        } else if (node instanceof TopologyDescription.Processor processor) {
            processor.stores().forEach(store -> chart.append("  %s <--> %s[(%s)]\n".formatted(name, store, store)));
        } else if (node instanceof TopologyDescription.Sink sink) {
            chart.append("  %s --> %s_topic[/\"%s\"/]\n".formatted(name, name, sink.topicNameExtractor()));
        }
        node.successors().forEach(next -> chart.append("  %s --> %s\n".formatted(name, next.name())));
    }
}

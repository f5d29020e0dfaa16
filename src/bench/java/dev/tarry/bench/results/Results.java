package dev.tarry.bench.results;

import com.fasterxml.jackson.databind.ObjectMapper;
import dev.tarry.bench.scenarios.Scenario;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** The latest section of each scenario. A section holds its own references, so a ratio never mixes two runs. */
public final class Results {
    private static final ObjectMapper JSON = new ObjectMapper();

    record Row(String measure, String figure, String reference, String ratio, String target, String verdict) {
        static final String MISSED = "**missed**";

        boolean missed() {
            return verdict.equals(MISSED);
        }

        List<String> cells() {
            return List.of(measure, figure, reference, ratio, target, verdict);
        }
    }

    record Figure(String measure, String value) {}

    record Section(Scenario scenario, Provenance provenance, List<Row> rows, List<Figure> figures) {}

    private final Map<Scenario, Section> sections = new TreeMap<>();

    public static Results read(Path file) throws IOException {
        Results results = new Results();
        if (Files.exists(file)) {
            Arrays.stream(JSON.readValue(file.toFile(), Section[].class)).forEach(results::put);
        }
        return results;
    }

    public void put(Section section) {
        sections.put(section.scenario(), section);
    }

    Collection<Section> sections() {
        return sections.values();
    }

    void write(Path file) throws IOException {
        Files.writeString(file, JSON.writerWithDefaultPrettyPrinter().writeValueAsString(sections()) + "\n");
    }

    public void save(Path folder) throws IOException {
        write(folder.resolve("results.json"));
        Files.writeString(folder.resolve("results.md"), Tables.all(this));
    }
}

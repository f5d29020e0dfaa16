package dev.tarry.guarantees;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.TestKafka;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/** Creates an installation's topics as an operator would, with the manual's column "Must have" and nothing else. */
final class ManualTopics {
    private static final Pattern ROW = Pattern.compile("(?m)^\\| (`tarry[.-][^|<]+) \\|[^|]+\\|([^|]*)\\|$");
    private static final Pattern TOPIC = Pattern.compile("`tarry([.-][a-z-]+)`");
    private static final Pattern SETTING = Pattern.compile("`([a-z.]+)=(\\w+)`");

    private ManualTopics() {}

    static void create(TestKafka kafka, String name) {
        List<MatchResult> rows = ROW.matcher(manual()).results().toList();
        assertThat(rows).hasSizeGreaterThan(5);
        for (MatchResult row : rows) {
            Map<String, String> config = SETTING.matcher(row.group(2))
                    .results()
                    .collect(Collectors.toMap(setting -> setting.group(1), setting -> setting.group(2)));
            int partitions = row.group(2).contains("one partition") ? 1 : 2;
            TOPIC.matcher(row.group(1))
                    .results()
                    .forEach(topic -> kafka.createTopic(name + topic.group(1), partitions, config));
        }
    }

    static String manual() {
        try {
            return Files.readString(Path.of("docs", "kafka-cluster.md"));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}

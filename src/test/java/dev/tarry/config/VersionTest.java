package dev.tarry.config;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class VersionTest {
    /** As a Maven dependency, an image, an archive, or the chart's own. */
    private static final Pattern MENTION = Pattern.compile(
            "(?m)(?:<artifactId>tarry</artifactId>\\s*<version>|\\btarry[:-]|^version: |^appVersion: \")(\\d+\\.\\d+\\.\\d+)");

    @ParameterizedTest
    @ValueSource(strings = {"pom.xml", "src/it", "charts", "docker-compose.yml", "docs"})
    void everyPlaceThatNamesTheVersionHasThatOfTheBuild(String place) throws IOException {
        List<String> mentions = new ArrayList<>();
        try (Stream<Path> files = Files.walk(Path.of(place))) {
            for (Path file : files.filter(file -> file.toString().matches(".*\\.(xml|ya?ml|md)"))
                    .toList()) {
                MENTION.matcher(Files.readString(file))
                        .results()
                        .forEach(found -> mentions.add(file + " has " + found.group(1)));
            }
        }
        assertThat(mentions).isNotEmpty().allMatch(mention -> mention.endsWith(" has " + Version.CURRENT));
    }
}

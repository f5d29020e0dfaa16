package dev.tarry;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The pages' links and Java examples. Their shell commands are run by .ci/checks/readme.sh and tutorial.sh. */
class ManualTest {
    private static final Pattern LINK = Pattern.compile("]\\((?!https?:)([^)#\\s]*)(?:#([^)\\s]*))?\\)");
    private static final Pattern BLOCK = Pattern.compile("(?ms)^ *```(\\w*)\\n(.*?)^ *```");

    /** As src/assembly/release.xml has them. */
    private static final List<String> IN_ARCHIVE =
            List.of("README.md", "CONTRIBUTING.md", "docs", "topology-docs", "charts");

    @Test
    void everyLinkLeadsToAFileInTheArchiveAndToAHeadingThatExists() throws IOException {
        List<String> dead = new ArrayList<>();
        for (Path page : files(".md", IN_ARCHIVE)) {
            Matcher link = LINK.matcher(prose(page));
            while (link.find()) {
                Path target = link.group(1).isEmpty()
                        ? page
                        : page.resolveSibling(link.group(1)).normalize();
                if (!Files.isRegularFile(target)
                        || IN_ARCHIVE.stream().noneMatch(target::startsWith)
                        || (link.group(2) != null && !anchors(target).contains(link.group(2)))) {
                    dead.add(page + ": " + link.group());
                }
            }
        }
        assertThat(dead).isEmpty();
    }

    @Test
    void theIndexHasEveryPage() throws IOException {
        String index = Files.readString(Path.of("docs/README.md"));

        assertThat(files(".md", List.of("docs")))
                .hasSizeGreaterThan(10)
                .allMatch(page -> page.endsWith("README.md") || index.contains("](" + page.getFileName() + ")"));
    }

    /** Those are built and run by .ci/checks/library.sh. */
    @ParameterizedTest
    @ValueSource(
            strings = {"README.md", "docs/recipes.md", "docs/spring.md", "docs/java-client.md", "docs/embedding.md"})
    void eachJavaBlockIsPartOfAnExampleProject(String page) throws IOException {
        List<String> sources = new ArrayList<>();
        for (Path source : files(".java", List.of("src/it"))) {
            sources.add(withoutIndentation(Files.readString(source)));
        }

        assertThat(blocks(page, "java"))
                .isNotEmpty()
                .allSatisfy(block -> assertThat(
                                sources.stream().anyMatch(source -> source.contains(withoutIndentation(block))))
                        .as(block)
                        .isTrue());
    }

    @Test
    void springsPropertiesAreThoseOfItsExampleProject() throws IOException {
        List<String> used = new ArrayList<>();
        for (Path file : files(".properties", List.of("src/it/spring/src"))) {
            used.addAll(Files.readString(file)
                    .replace("@json@", "JacksonJson")
                    .lines()
                    .toList());
        }

        assertThat(blocks("docs/spring.md", "properties").get(0).lines().toList())
                .isSubsetOf(used);
    }

    @ParameterizedTest
    @ValueSource(strings = {"README.md", "docs/recipes.md", "docs/tutorial.md"})
    void noBlockIsOfAKindThatNothingRuns(String page) throws IOException {
        assertThat(BLOCK.matcher(Files.readString(Path.of(page))).results().map(block -> block.group(1)))
                .isSubsetOf(page.endsWith("tutorial.md") ? List.of("sh") : List.of("sh", "java", "mermaid"));
    }

    private static List<String> blocks(String page, String language) throws IOException {
        return BLOCK.matcher(Files.readString(Path.of(page)))
                .results()
                .filter(block -> block.group(1).equals(language))
                .map(block -> block.group(2))
                .toList();
    }

    /** As GitHub makes them. */
    private static List<String> anchors(Path page) throws IOException {
        return prose(page)
                .lines()
                .filter(line -> line.startsWith("#"))
                .map(line -> line.replaceFirst("^#+ ", "")
                        .toLowerCase(Locale.ROOT)
                        .replaceAll("[^\\p{L}\\d _-]", "")
                        .replace(' ', '-'))
                .toList();
    }

    private static String prose(Path page) throws IOException {
        return BLOCK.matcher(Files.readString(page)).replaceAll("");
    }

    private static String withoutIndentation(String code) {
        return code.replaceAll("(?m)^ +", "");
    }

    private static List<Path> files(String ending, List<String> roots) throws IOException {
        List<Path> files = new ArrayList<>();
        for (String root : roots) {
            try (Stream<Path> all = Files.walk(Path.of(root))) {
                all.filter(path -> path.toString().endsWith(ending)).forEach(files::add);
            }
        }
        return files;
    }
}

package dev.tarry;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;

class ContributingPageTest {
    private static final Pattern CLASS = Pattern.compile("`((?:[a-z]+\\.)*)([A-Z]\\w+)`");

    /** A class that has no package in front of it is in that of the class before it. */
    @Test
    void everyClassInItsTablesExists() throws IOException {
        String page = Files.readString(Path.of("CONTRIBUTING.md"));
        Matcher name = CLASS.matcher(page).region(page.indexOf("## Where to find"), page.indexOf("## Glossary"));
        List<Path> files = new ArrayList<>();
        String folder = "";
        while (name.find()) {
            folder = name.group(1).isEmpty() ? folder : name.group(1).replace('.', '/');
            files.add(Path.of("src/main/java/dev/tarry", folder, name.group(2) + ".java"));
        }
        assertThat(files).isNotEmpty().allSatisfy(file -> assertThat(file).exists());
    }
}

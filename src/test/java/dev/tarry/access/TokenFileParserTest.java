package dev.tarry.access;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TokenFileParserTest {
    @ParameterizedTest
    @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE"})
    void aFileEditedByHandMayHaveCommentsAndATrailingComma(String charset, @TempDir Path folder) throws IOException {
        String text = """
                \uFEFF// Rotated each month.
                [
                  {"name": "shop", "token": "a//b", "routes": ["grüße.*",]},
                  /* {"name": "withdrawn", "token": "old", "admin": true}, */
                ]
                """;
        Path file = Files.writeString(folder.resolve("tokens.json"), text, Charset.forName(charset));
        try (Tokens tokens = Tokens.load(Optional.of(file))) {
            assertThat(tokens.authenticate("a//b")).isEqualTo(new TokenGrant("shop", List.of("grüße.*"), false));
        }
    }

    @Test
    void canIsReadInAnyLetterCaseAndAnEmptyOneAllowsNothing(@TempDir Path folder) throws IOException {
        Path file = Files.writeString(folder.resolve("tokens.json"), """
                [{"token": "a", "routes": ["*"], "Can": ["Read", " CONTROL"]},
                 {"token": "b", "admin": true, "can": []}]""");

        try (Tokens tokens = Tokens.load(Optional.of(file))) {
            assertThat(tokens.authenticate("a").can()).containsOnly(Permission.READ, Permission.CONTROL);
            assertThat(Permission.values()).noneMatch(tokens.authenticate("b")::has);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"\"read\"", "[\"write\"]", "null", "[null]", "[[\"read\"]]", "true"})
    void aCanThatIsNotAListOfPermissionsIsRefused(String can, @TempDir Path folder) throws IOException {
        Path file = Files.writeString(
                folder.resolve("tokens.json"), "[{\"token\":\"a\",\"admin\":true,\"can\":" + can + "}]");

        assertThatThrownBy(() -> Tokens.load(Optional.of(file)))
                .hasMessageContaining("entry 1 must have a list for can, of read, schedule, receive and control");
    }
}

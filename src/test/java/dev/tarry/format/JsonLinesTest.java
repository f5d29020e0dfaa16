package dev.tarry.format;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.charset.Charset;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class JsonLinesTest {
    @ParameterizedTest
    @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE"})
    void theEncodingItsMarkAndTheLineEndsMakeNoDifference(String charset) throws IOException {
        for (String mark : List.of("", "\uFEFF")) {
            for (String end : List.of("\n", "\r\n", "\r")) {
                String text = mark + "{\"a\":\"à…😀\"}" + end + " " + end + mark + "{} ";
                assertThat(read(text.getBytes(Charset.forName(charset)))).containsExactly("1 {\"a\":\"à…😀\"}", "3 {}");
            }
        }
    }

    @Test
    void anIndentedArrayGivesItsObjects() throws IOException {
        assertThat(read("[\n {\n  \"a\": {\n  }\n },\n {\"b\":1}\n]\n".getBytes(UTF_8)))
                .containsExactly("2 {   \"a\": {   }  }", "6 {\"b\":1}");
    }

    @Test
    void aLineOverTheLimitIsReportedAndTheNextIsRead() throws IOException {
        assertThat(read(("x".repeat(200_000) + "\n{}").getBytes(UTF_8))).containsExactly("1 too-large", "2 {}");
    }

    @Test
    void aLineCutOffAfterItsBraceDoesNotSwallowThoseBehindIt() throws IOException {
        assertThat(read("{\n{\"a\":1}\n{}".getBytes(UTF_8))).containsExactly("1 malformed", "2 {\"a\":1}", "3 {}");
    }

    private static List<String> read(byte[] bytes) throws IOException {
        List<String> found = new ArrayList<>();
        JsonLines lines = new JsonLines(new ByteArrayInputStream(bytes), 100);
        for (JsonLines.Line line = lines.next(); line != null; line = lines.next()) {
            found.add(line.number() + " "
                    + (line.problem() == null
                            ? new String(line.json(), UTF_8)
                            : line.problem().code().code()));
        }
        return found;
    }
}

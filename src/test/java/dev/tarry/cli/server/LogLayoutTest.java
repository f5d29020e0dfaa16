package dev.tarry.cli.server;

import static org.assertj.core.api.Assertions.assertThat;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.LoggerContext;
import ch.qos.logback.classic.spi.LoggingEvent;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import org.junit.jupiter.api.Test;

class LogLayoutTest {
    private static final String FORGED = "id\r\n2030-01-01T00:00:00.000Z ERROR forged\u2028\u001b[0m";

    private final LoggingEvent event = new LoggingEvent(
            "", new LoggerContext().getLogger("dev.tarry.X"), Level.WARN, "{}", new IOException(FORGED), new Object[] {
                FORGED
            });

    @Test
    void aUsersTextCannotStartAPlainLine() {
        String text = new LogLayout(false).doLayout(event);
        assertThat(text.lines().filter(line -> !line.startsWith(" ")))
                .singleElement()
                .asString()
                .contains("WARN", "forged");
        assertThat(text).doesNotContain("\u001b", "\u2028", "\r");
    }

    @Test
    void aJsonEventIsOneLineThatKeepsTheText() throws IOException {
        String text = new LogLayout(true).doLayout(event);
        JsonNode json = new ObjectMapper().readTree(text);
        assertThat(text).hasLineCount(1);
        assertThat(json.path("message").asText()).isEqualTo(FORGED);
        assertThat(json.path("exception").asText()).contains("IOException");
    }
}

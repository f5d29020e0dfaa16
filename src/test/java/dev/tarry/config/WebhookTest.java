package dev.tarry.config;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.access.WebhookCredentials;
import dev.tarry.fixtures.WebhookEndpoint;
import dev.tarry.schedule.InputWarnings;
import dev.tarry.schedule.Route;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class WebhookTest {
    private final Map<String, String> given = new HashMap<>(Map.of(
            "webhooks.mail.route",
            "mail",
            "WEBHOOKS_MAIL_URL",
            "https://mail.example/due?token=hidden",
            "webhooks.mail.secret.file",
            "s"));

    @TempDir
    private Path folder;

    @Test
    void aUrlsQueryIsNeverShownAndEqualWaitsAllCount() {
        given.put("webhooks.mail.retries", "5s, 5s");
        Settings settings = Settings.of(given);
        Webhook webhook = settings.webhooks().get(0);

        assertThat(webhook.retryWaits()).hasSize(2);
        assertThat(webhook.shownUrl()).isEqualTo("https://mail.example/due");
        assertThat(settings + " " + webhook).doesNotContain("token=");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "",
                "mail.example/leak",
                "ftp://mail.example/leak",
                "https://user:leak@mail.example",
                "https://mail.example/a leak",
                "http:///leak",
                "http://mail.example:99999/leak",
                "http://mail.example/#leak"
            })
    void aWrongUrlIsRefusedByItsSettingsName(String url) {
        given.put("WEBHOOKS_MAIL_URL", url);

        assertThatThrownBy(() -> Settings.of(given))
                .hasMessageContaining("webhooks.mail.url")
                .hasMessageNotContaining("leak");
    }

    @ParameterizedTest
    @CsvSource({
        "secret.file, leak",
        "secret.file, whsec_leak",
        "secret.file, whsec_leak!leak!leak!leak!leak!leak!leak",
        "secret.file, ''",
        "headers.file, leak",
        "headers.file, Host: leak",
        "ca.file, leak"
    })
    void aWrongFileIsRefusedByItsSettingsName(String key, String content) throws IOException {
        given.put(
                "webhooks.mail.secret.file",
                Files.writeString(folder.resolve("good"), WebhookEndpoint.SECRET)
                        .toString());
        given.put(
                "webhooks.mail." + key,
                Files.writeString(folder.resolve("bad"), content).toString());

        assertThatThrownBy(() ->
                        new WebhookCredentials(Settings.of(given).webhooks().get(0)))
                .hasMessageContaining("webhooks.mail." + key)
                .hasMessageNotContaining("leak");
    }

    @Test
    void aSecretFileThatBecomesWrongIsReportedAndItsLastSecretStays() throws IOException {
        Path file = Files.writeString(folder.resolve("secret"), WebhookEndpoint.SECRET);
        given.put("webhooks.mail.secret.file", file.toString());
        WebhookCredentials credentials =
                new WebhookCredentials(Settings.of(given).webhooks().get(0));
        Files.writeString(file, "");
        credentials.reload();

        assertThat(credentials.secrets()).hasSize(1);
        assertThat(credentials.problem()).contains("webhooks.mail.secret.file");
    }

    @Test
    void aRouteThatLooksLikeAUrlGetsAWarning() {
        assertThat(InputWarnings.forRoute(new Route("HTTPS://mail.example"))).contains("docs/webhooks.md");
        assertThat(InputWarnings.forRoute(new Route("http-retries"))).isNull();
    }
}

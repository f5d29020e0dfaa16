package dev.tarry.http;

import static com.microsoft.playwright.assertions.PlaywrightAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThat;

import com.microsoft.playwright.Locator;
import com.microsoft.playwright.Page;
import com.microsoft.playwright.Route.FulfillOptions;
import com.microsoft.playwright.options.AriaRole;
import com.microsoft.playwright.options.ColorScheme;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.schedule.Route;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Drives the console in the machine's own Chromium, against a real engine. */
class ConsoleIT {
    private static final String[] TOKEN = {"Authorization", "Bearer open-sesame"};
    private static final String MARKUP = "<img src=x onerror=alert(1)>";
    private static Chromium chromium;
    private static EngineWithApi tarry;

    private final List<String> troubles = new ArrayList<>();
    private final List<String> opened = new ArrayList<>();
    private Page page;

    @BeforeAll
    static void start() throws IOException {
        chromium = new Chromium();
        Path tokens = Files.writeString(
                Scratch.folder("console").resolve("tokens.json"), "[{\"token\": \"open-sesame\", \"admin\": true}]");
        tarry = new EngineWithApi(TestKafka.shared()
                .settings(Map.of("auth.tokens.file", tokens.toString(), "http.hostnames", "listed.example")));
    }

    @AfterAll
    static void stop() throws Exception {
        if (chromium != null) {
            chromium.close();
        }
        if (tarry != null) {
            tarry.close();
        }
    }

    @BeforeEach
    void signIn() {
        page = chromium.browser.newPage();
        page.setDefaultTimeout(Chromium.WAIT_MS);
        page.onPageError(troubles::add);
        page.onDialog(dialog -> troubles.add("a script ran: " + dialog.message()));
        page.onRequest(request -> {
            if (opened.stream().noneMatch(request.url()::startsWith)
                    && !request.url().startsWith("data:")) {
                troubles.add("an outside request: " + request.url());
            }
        });
        open(tarry.url);
    }

    private void open(String url) {
        opened.add(url);
        page.navigate(url);
        page.locator("#sign-in input").fill("open-sesame");
        page.keyboard().press("Enter");
        assertThat(page.locator("#list .error")).hasCount(0);
    }

    @AfterEach
    void nothingWentWrongInThePage() {
        page.context().close();
        assertThat(troubles).isEmpty();
    }

    @Test
    void anOperatorSchedulesFindsAndCancelsAndMarkupStaysText() {
        button("New schedule").click();
        page.locator("[name=route]").fill("billing");
        page.locator("[name=identity]").fill(MARKUP);
        page.locator("[name=payload]").fill("<b>" + MARKUP);
        page.getByLabel("Cron", new Page.GetByLabelOptions().setExact(true)).check();
        page.getByLabel("Zone").fill("Europe/Berlin");
        page.getByLabel("Pattern").fill("0 0 30 2 *");
        assertThat(page.locator("#preview")).containsText("never");
        page.getByLabel("Pattern").fill("30 9 29 2 *");
        assertThat(page.locator("#preview li")).hasCount(5);
        assertThat(page.locator("#preview li").first()).containsText("-02-29 09:30:00");
        button("Schedule").click();
        assertThat(page.locator("#routes")).containsText("billing");

        search(MARKUP);
        page.locator("#list .link").press("Enter");
        assertThat(page.locator("#detail h2")).hasText(MARKUP);
        assertThat(page.locator("#detail pre")).hasText("<b>" + MARKUP);
        assertThat(page.locator("main img, dialog img")).hasCount(0);
        button("Cancel schedule").press("Enter");
        button("Confirm").press("Enter");
        assertThat(page.locator("#list")).containsText("No pending schedule has this id");
    }

    @Test
    void theFormShowsWarningsBeforeAndAfterScheduling() {
        button("New schedule").click();
        page.locator("[name=route]").fill("warned");
        page.locator("[name=delay]").fill("1800000");
        assertThat(page.locator("#preview .warning")).containsText("milliseconds");
        button("Schedule").click();
        assertThat(page.locator("#toast")).containsText("milliseconds");
    }

    @Test
    void anOperatorSchedulesByTheCalendar() {
        button("New schedule").click();
        page.locator("[name=route]").fill("calendar");
        page.getByLabel("Cron", new Page.GetByLabelOptions().setExact(true)).check();
        page.getByLabel("Zone").fill("Europe/Berlin");
        page.getByLabel("Dialect").selectOption("quartz");
        page.getByLabel("Pattern").fill("0 0 9 ? * 1");
        assertThat(page.locator("#preview li").first()).containsText("09:00:00 Sunday");

        page.getByLabel("Every", new Page.GetByLabelOptions().setExact(true)).check();
        page.getByLabel("Period").fill("1 month");
        page.getByLabel("Starting").fill("2031-01-31T09:00");
        assertThat(page.locator("#preview li").nth(1)).containsText("2031-02-28 09:00:00");
        button("Schedule").click();
        assertThat(page.locator("#compose")).isHidden();

        button("New schedule").click();
        page.locator("[name=identity]").fill("payday");
        page.getByLabel("RRULE", new Page.GetByLabelOptions().setExact(true)).check();
        page.locator("[name=rrule]").fill("FREQ=MONTHLY;BYDAY=-1FR");
        assertThat(page.locator("#preview li").nth(2)).containsText("2031-03-28 09:00:00 Friday");
        button("Schedule").click();
        page.locator("#routes").getByText("calendar").click();
        assertThat(page.locator("#list")).containsText("every month");
        button("payday").click();
        assertThat(page.locator("#detail")).containsText("FREQ=MONTHLY;BYDAY=-1FR");
        assertThat(page.locator("#detail")).containsText("Europe/Berlin");
    }

    @Test
    void behindAPlainHttpProxyItWorksUnderAListedNameAndElseSaysWhatToSet() throws IOException {
        for (String id : List.of("victim", "x/../victim")) {
            tarry.call("POST /v1/schedules", "{'id':'" + id + "','route_key':'proxied','delay':'1h'}", TOKEN);
        }
        int port = Scratch.port();
        try (Nginx nginx = new Nginx(Nginx.rewritingProxy(port, tarry), "", port)) {
            open("http://unlisted.example:" + nginx.port + "/tarry/");
            assertThat(page.locator("#health")).hasText("Ready");
            cancel("x/../victim");
            assertThat(page.locator("#detail .error")).containsText("add \"unlisted.example\" to http.hostnames");

            open("http://listed.example:" + nginx.port + "/tarry/");
            cancel("x/../victim");
            assertThat(page.locator("#list")).containsText("No pending schedule has this id");
        }
        assertThat(tarry.get("/v1/routes/proxied/schedules/victim", TOKEN).status())
                .isEqualTo(200);
    }

    @Test
    void anEngineThatLacksTheQueryFormIsAskedByPathUnlessAProxyCouldRewriteTheId() {
        for (String id : List.of("old?", "old/../engine")) {
            tarry.call("POST /v1/schedules", "{'id':'" + id + "','route_key':'fallback','delay':'1h'}", TOKEN);
        }
        page.route(
                url -> url.contains("/v1/routes/-/schedule"),
                request -> request.fulfill(new FulfillOptions()
                        .setStatus(404)
                        .setBody("{\"code\":\"not-found\",\"message\":\"there is no path here\"}")));
        cancel("old/../engine");
        assertThat(page.locator("#detail .error")).containsText("too old");
        button("Close").click();
        cancel("old?");
        assertThat(page.locator("#list")).containsText("No pending schedule has this id");
    }

    @Test
    void anOperatorFiresAScheduleWithABinaryIdNow() {
        tarry.call(
                "POST /v1/schedules", "{'id_base64':'AP8=','route_key':'now','delay':'30m','payload':'early'}", TOKEN);
        page.locator("#routes").getByText("now").click();
        assertThat(page.locator("#timeline .slot i")).hasCount(1);
        button("0x00ff").click();
        button("Fire now").click();
        button("Confirm").click();
        assertThat(delivered("now")).containsExactly("early");
    }

    @Test
    void anOperatorSeesADeadLettersCauseAndReplaysIt() {
        page.locator("#tab-dead-letters").click();
        assertThat(page.locator("#letters")).containsText("No dead letters");
        tarry.call(
                "POST /v1/schedules",
                "{'id':'stale','route_key':'late','fire_at':1500000000000,'expire_after':'1s','payload':'again'}",
                TOKEN);
        TestKafka.shared().read(tarry.engine.installation().names().deadLetters(), 1);
        button("Refresh").click();
        assertThat(page.locator("#letters .badge")).hasText("expired");
        button("Replay…").click();
        button("Replay").click();
        button("Confirm").click();
        assertThat(page.locator("#letters")).containsText("Replayed");
        assertThat(delivered("late")).containsExactly("again");
    }

    @Test
    void aBacklogOfInputIsShownAsTheWaitOfNewSchedules() {
        String health = "{\"detail\":\"catching up: input is 42 s behind\"}";
        page.route("**/health/ready", request -> request.fulfill(new FulfillOptions().setBody(health)));
        page.route(
                "**/metrics", request -> request.fulfill(new FulfillOptions().setBody("tarry_input_lag_seconds 42")));
        page.reload();
        assertThat(page.locator("#stats")).containsText("new schedules wait 42s");
        assertThat(page.locator("#health")).hasText("Ready, catching up");
        assertThat(page.locator("#health")).hasAttribute("title", "catching up: input is 42 s behind");
    }

    @Test
    void theThemeFollowsTheSystemAndALostServerIsShownAsSuch() {
        page.emulateMedia(new Page.EmulateMediaOptions().setColorScheme(ColorScheme.DARK));
        assertThat(page.locator("html")).hasAttribute("data-theme", "dark");
        page.context().setOffline(true);
        assertThat(page.locator("#list")).containsText("the server does not answer");
        assertThat(page.locator("#health")).hasText("No answer");
    }

    private void cancel(String id) {
        search(id);
        page.locator("#list .link").click();
        button("Cancel schedule").click();
        button("Confirm").click();
    }

    private void search(String id) {
        page.keyboard().press("/");
        page.keyboard().type(id);
        page.keyboard().press("Enter");
        assertThat(page.locator("#list .link")).hasText(new String[] {id});
    }

    private Locator button(String name) {
        return page.getByRole(
                AriaRole.BUTTON, new Page.GetByRoleOptions().setName(name).setExact(true));
    }

    private static List<String> delivered(String route) {
        String topic = tarry.engine.installation().names().topicOf(new Route(route));
        return TestKafka.values(TestKafka.shared().read(topic, 1));
    }
}

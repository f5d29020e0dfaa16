package dev.tarry.http;

import static com.microsoft.playwright.assertions.PlaywrightAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.microsoft.playwright.Browser;
import com.microsoft.playwright.Locator;
import com.microsoft.playwright.Page;
import com.microsoft.playwright.options.AriaRole;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.schedule.Route;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/**
 * The jobs of docs/on-call.md, in a real Chromium. Each view is then opened afresh by its URL on a phone, where nothing may
 * be cut off. Screenshots of both go to {@code target/screenshots}.
 */
class ConsoleJobsIT {
    private static final String CUT_OFF = """
            () => [...document.querySelectorAll('html, .scroll, td, td *, .card')]
                .filter((node) => node.clientWidth > 0 && node.scrollWidth > node.clientWidth + 1)
                .map((node) => node.tagName + ' ' + node.textContent.slice(0, 40))""";

    private static final String DELAYED = TestKafka.uniqueName();

    private static Chromium chromium;
    private static EngineWithApi tarry;

    private final List<String> errors = new ArrayList<>();
    private Page page;

    @BeforeAll
    static void start() throws IOException {
        chromium = new Chromium();
        List.of(DELAYED, DELAYED + "-late").forEach(topic -> TestKafka.shared().createTopic(topic, 1, Map.of()));
        String pairs = "%1$s:%1$s-late:15m, %1$s:%1$s-missing:1h".formatted(DELAYED);
        tarry = new EngineWithApi(
                TestKafka.shared().settings(Map.of("history.retention", "7d", "delay.topics", pairs)));
    }

    @AfterAll
    static void stop() throws Exception {
        if (chromium != null) {
            chromium.close();
            tarry.close();
        }
    }

    @BeforeEach
    void open() {
        page = newPage(1_280, 800, tarry.url);
    }

    @AfterEach
    void nothingWentWrongInThePage() {
        page.context().close();
        assertThat(errors).isEmpty();
    }

    @Test
    void findOutWhetherAReminderFiredOrWasCancelled() {
        write("{'id':'order-42','route_key':'reminders','delay':'1h'}");
        write("{'id':'order-42','route_key':'reminders','kind':'cancel'}");
        write("{'id':'order-42','route_key':'reminders','delay':0}");
        page.getByLabel("Find a schedule").fill("order-42");
        page.keyboard().press("Enter");
        assertThat(page.locator("#history td b"))
                .hasText(new String[] {"scheduled", "cancelled", "scheduled", "delivered"});
        share("history", "#history", "delivered");
    }

    @Test
    void seeEachDelayTopicWithItsBacklogOrWhyItIsBroken() {
        TestKafka.shared().send(DELAYED, "k", "v");
        tarry.awaitGet(
                "/v1/delay-topics",
                reply -> reply.json().at("/delay_topics/0/backlog").asInt() == 1);
        page.locator("#tab-routes").click();
        assertThat(page.locator("#delay-topics .badge")).hasText(new String[] {"ok", "unavailable"});
        share("delay-topics", "#delay-topics", DELAYED + "-missing does not exist");
    }

    @Test
    void pauseARouteAndLetItsBacklogOutAtARate() {
        tarry.call("PATCH /v1/routes/mail", "{}");
        page.locator("#tab-routes").click();
        page.locator("#route-table").getByText("mail").click();
        page.getByLabel("Why").fill("<b>the mail service is down");
        button("Pause").click();
        assertThat(page.locator("#route-facts")).containsText("<b>the mail service is down");
        writeMany(30, "{'id':'m%d','route_key':'mail','delay':0}");
        page.locator("[name=rate]").fill("100");
        button("Save").click();
        assertThat(page.locator("#route-error")).containsText("such as 100/s");
        page.locator("[name=rate]").fill("100/s");
        button("Save").click();
        assertThat(page.locator("#route-facts")).containsText("100/s");
        share("route", "#route-facts", "paused");
        assertThat(TestKafka.shared().readAll(topicOf("mail"))).isEmpty();
        page.locator("#tab-routes").click();
        share("routes", "#route-table", "is down");
        page.goBack();
        button("Resume").click();
        assertThat(page.locator("#route-facts .badge")).hasText("limited");
        assertThat(TestKafka.shared().read(topicOf("mail"), 30)).hasSize(30);
    }

    @Test
    void cancelEverythingOfOneTenant() {
        writeMany(
                1_200, "{'id':'tenant-7/invoice-%d','route_key':'billing','delay':'40m','payload':'payment overdue'}");
        write("{'id':'tenant-8/invoice-1','route_key':'billing','delay':'1h'}");
        tarry.awaitGet(
                "/v1/routes/billing", reply -> reply.json().path("pending").asInt() == 1_201);
        page.getByLabel("Id starts with").fill("tenant-7/");
        page.keyboard().press("Enter");
        share("schedules", "#list", "tenant-7/");
        button("Cancel all…").click();
        button("Cancel 1,200").click();
        button("Confirm").click();
        assertThat(page.locator("#toast")).hasText("Cancelled 1,200");
        tarry.awaitGet(
                "/v1/routes/billing", reply -> reply.json().path("pending").asInt() == 1);
    }

    @Test
    void moveOneScheduleByAnHour() {
        write("{'id':'nightly','route_key':'reports','fire_at':1924992000000,'every':'1d','payload':'kept'}");
        page.navigate(tarry.url + "/#?id=nightly");
        button("nightly").click();
        assertThat(page.locator("#detail pre")).isInViewport();
        screenshot(page, "schedule-desktop");
        button("Postpone").click();
        assertThat(page.locator("#toast")).containsText("Moved nightly");
        JsonNode moved = tarry.get("/v1/routes/reports/schedules/nightly").json();
        assertThat(moved.path("fire_at").asLong()).isEqualTo(1_924_992_000_000L + 3_600_000);
        assertThat(moved.path("every").asText()).isEqualTo("1d");
        assertThat(moved.path("payload_base64").asText()).isEqualTo("a2VwdA==");
    }

    @Test
    void replayDeadLettersWithoutRepeatingAny() {
        writeMany(600, "{'id':'late-%d','route_key':'late','fire_at':1500000000000,'expire_after':'1s'}");
        TestKafka.shared().read(tarry.engine.installation().names().deadLetters(), 600);
        page.reload();
        assertThat(page.locator("#letter-count b")).hasText("600");
        page.locator("#letter-count").click();
        page.locator("#letters-code").selectOption("expired");
        button("Replay…").first().click();
        button("Replay").click();
        button("Confirm").click();
        share("dead-letters", "#letters", "Replayed");
        button("Replay all…").click();
        button("Replay them").click();
        button("Confirm").click();
        assertThat(page.locator("#toast")).hasText("Replayed 599, and skipped 1 that had been replayed");
        assertThat(TestKafka.shared().read(topicOf("late"), 600)).hasSize(600);
        page.locator("#tab-schedules").click();
        assertThat(page.locator("#letter-count b")).hasText("0");
    }

    @Test
    void seeRecurringJobsAndDeclareOneAgain() {
        write("{'id':'sweep','route_key':'jobs','every':'1h'}");
        tarry.call("POST /v1/routes/jobs/schedules/sweep/fire?wait=true", "");
        tarry.awaitGet(
                "/v1/schedules?repeating=true&route=jobs", reply -> reply.json().findValue("last_run_at") != null);
        button("New schedule").click();
        page.locator("#compose [name=route]").fill("jobs");
        page.locator("[name=identity]").fill("sweep");
        page.getByLabel("Every", new Page.GetByLabelOptions().setExact(true)).check();
        page.locator("[name=if_exists]").selectOption("update");
        button("Schedule").click();
        assertThat(page.locator("#toast")).containsText("Updated sweep");
        page.locator("#tab-recurring").click();
        Locator row = page.locator("#recurring tr", new Page.LocatorOptions().setHasText("sweep"));
        assertThat(row.locator("[data-label='Last run']")).hasText(Pattern.compile("now|ago"));
        assertThat(row.locator("[data-label='Next is number']")).hasText("2");
        share("recurring", "#recurring", "sweep");
    }

    private void share(String name, String selector, String text) {
        assertThat(page.locator(selector)).containsText(text);
        screenshot(page, name + "-desktop");
        Page phone = newPage(375, 740, page.url());
        assertThat(phone.locator(selector)).containsText(text);
        screenshot(phone, name + "-phone");
        assertThat((List<?>) phone.evaluate(CUT_OFF)).isEmpty();
        phone.context().close();
    }

    private Page newPage(int width, int height, String url) {
        Page opened = chromium.browser.newPage(new Browser.NewPageOptions().setViewportSize(width, height));
        opened.setDefaultTimeout(Chromium.WAIT_MS);
        opened.onPageError(errors::add);
        opened.navigate(url);
        return opened;
    }

    private static void screenshot(Page shown, String name) {
        shown.screenshot(new Page.ScreenshotOptions()
                .setFullPage(true)
                .setPath(Path.of("target", "screenshots", name + ".png")));
    }

    private Locator button(String name) {
        return page.getByRole(
                AriaRole.BUTTON, new Page.GetByRoleOptions().setName(name).setExact(true));
    }

    private static void write(String json) {
        assertThat(tarry.call("POST /v1/schedules?wait=true", json).status()).isEqualTo(202);
    }

    private static void writeMany(int count, String format) {
        assertThat(tarry.call(
                                "POST /v1/schedules",
                                IntStream.range(0, count)
                                        .mapToObj(format::formatted)
                                        .collect(Collectors.joining("\n")))
                        .status())
                .isEqualTo(202);
    }

    private static String topicOf(String route) {
        return tarry.engine.installation().names().topicOf(new Route(route));
    }
}

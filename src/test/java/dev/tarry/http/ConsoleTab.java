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
import java.net.URI;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.extension.ExtendWith;

/** Gives each test a tab in Berlin's zone with an admin's token. Tests share the engines, so each has routes of its own. */
@ExtendWith(ConsoleServers.Shared.class)
abstract class ConsoleTab {
    /** 2031-01-01 01:00:00 in Berlin. */
    static final long LATER = 1_924_992_000_000L;

    static final long HOUR = 3_600_000;

    private static final String CUT_OFF = """
            () => [...document.querySelectorAll('html, .scroll, td, td *, .card, .stat, .drawer-body, .drawer-foot')]
                .filter((node) => node.clientWidth > 0 && node.scrollWidth > node.clientWidth + 1)
                .map((node) => node.tagName + ' ' + node.textContent.slice(0, 40))""";

    ConsoleServers servers;
    Page page;
    private final List<String> troubles = new ArrayList<>();

    @BeforeEach
    void openTab(ConsoleServers shared) {
        servers = shared;
        page = newTab(new Browser.NewPageOptions().setViewportSize(1_280, 800));
    }

    @AfterEach
    void nothingWentWrongInThePage() {
        servers.chromium.browser.contexts().forEach(context -> context.close());
        assertThat(troubles).isEmpty();
    }

    void open(String fragment) {
        page.navigate(servers.url + fragment);
    }

    /** From here on, {@link #page} is a new tab on a phone. */
    void usePhone() {
        page.context().close();
        page = newPhone();
    }

    /** Opens the page's URL afresh on a phone, where nothing may be cut off. Screenshots of both go to target/screenshots. */
    void share(String name, String selector, String text) {
        assertThat(page.locator(selector)).containsText(text);
        screenshot(page, name + "-desktop");
        Page phone = newPhone();
        phone.navigate(page.url());
        assertThat(phone.locator(selector)).containsText(text);
        screenshot(phone, name + "-phone");
        assertThat((List<?>) phone.evaluate(CUT_OFF)).isEmpty();
        phone.context().close();
    }

    static void screenshot(Page shown, String name) {
        shown.screenshot(new Page.ScreenshotOptions()
                .setFullPage(shown.locator("dialog[open]").count() == 0)
                .setPath(Path.of("target", "screenshots", name + ".png")));
    }

    Locator button(String name) {
        return page.getByRole(
                AriaRole.BUTTON, new Page.GetByRoleOptions().setName(name).setExact(true));
    }

    void confirm(String action) {
        button(action).click();
        button("Confirm").click();
    }

    void chooseTiming(String label) {
        page.getByLabel(label, new Page.GetByLabelOptions().setExact(true)).check();
    }

    /** The next such request reaches an engine, and its answer is dropped. Returns how many such requests the page has sent. */
    AtomicInteger dropNextAnswer(String method, String path) {
        AtomicInteger sent = new AtomicInteger();
        page.route(url -> url.contains(path), route -> {
            if (route.request().method().equals(method) && sent.incrementAndGet() == 1) {
                assertThat(route.fetch().ok()).isTrue();
                route.abort("connectionreset");
            } else {
                route.fallback();
            }
        });
        return sent;
    }

    JsonNode call(String request, String body) {
        ApiCaller.Reply reply = servers.first.call(request, body, EnginePair.ADMIN);
        assertThat(reply.status()).as("%s", reply.json()).isBetween(200, 202);
        return reply.json();
    }

    JsonNode get(String path) {
        return call("GET " + path, "");
    }

    JsonNode awaitGet(String path, Predicate<JsonNode> done) {
        return servers.first
                .awaitGet(path, reply -> reply.status() == 200 && done.test(reply.json()), EnginePair.ADMIN)
                .json();
    }

    void awaitCount(String route, String field, int count) {
        awaitGet("/v1/routes/" + route, json -> json.path(field).asInt(-1) == count);
    }

    /** Returns once both engines obey it. */
    void control(String route, String json) {
        JsonNode wanted = call("PATCH /v1/routes/" + route, json);
        servers.second.awaitGet(
                "/v1/routes/" + route,
                reply -> reply.json().path("paused").equals(wanted.path("paused"))
                        && reply.json().path("rate").equals(wanted.path("rate")),
                EnginePair.ADMIN);
    }

    void write(String json) {
        assertThat(call("POST /v1/schedules?wait=true", json).has("outcome")).isTrue();
    }

    void writeMany(int count, String format) {
        call(
                "POST /v1/schedules",
                IntStream.range(0, count).mapToObj(format::formatted).collect(Collectors.joining("\n")));
    }

    /** Makes dead letters of deliveries that expire, with the ids {@code PREFIX0} and so on. */
    void expire(int count, String route, String prefix) {
        writeMany(
                count,
                "{'id':'" + prefix + "%d','route_key':'" + route
                        + "','fire_at':1500000000000,'expire_after':'1s','payload':'again'}");
        awaitGet(
                "/v1/dead-letters?limit=1000&route=" + route,
                json -> ApiCaller.ids(json.path("dead_letters")).stream()
                                .filter(id -> id.startsWith(prefix))
                                .count()
                        == count);
    }

    /** Pauses the route, and makes replays wait on it. */
    void holdReplays(int count, String route, String prefix) {
        expire(count, route, prefix);
        control(route, "{'paused':true}");
        call("POST /v1/dead-letters/replay", "{'all':true,'route':'" + route + "'}");
        awaitCount(route, "retrying", count);
    }

    String topicOf(String route) {
        return servers.first.engine.installation().names().topicOf(new Route(route));
    }

    List<String> delivered(String route, int count) {
        return TestKafka.values(TestKafka.shared().read(topicOf(route), count));
    }

    private Page newPhone() {
        return newTab(new Browser.NewPageOptions().setViewportSize(390, 844).setHasTouch(true));
    }

    private Page newTab(Browser.NewPageOptions options) {
        Page tab = servers.chromium.browser.newPage(options.setTimezoneId("Europe/Berlin"));
        tab.setDefaultTimeout(Chromium.WAIT_MS);
        // Only once, so that signing out lasts.
        tab.addInitScript(
                "if (location.host && !sessionStorage.given) sessionStorage.token = sessionStorage.given = 'root-secret'");
        tab.onPageError(troubles::add);
        tab.onDialog(dialog -> troubles.add("a script ran: " + dialog.message()));
        tab.onRequest(request -> {
            if (!request.url().startsWith("data:")
                    && URI.create(request.url().split("[?#]")[0]).getPort() != servers.nginx.port) {
                troubles.add("an outside request: " + request.url());
            }
        });
        return tab;
    }
}

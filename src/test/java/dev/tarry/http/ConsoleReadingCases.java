package dev.tarry.http;

import static com.microsoft.playwright.assertions.PlaywrightAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.microsoft.playwright.Locator;
import com.microsoft.playwright.Route.FulfillOptions;
import com.microsoft.playwright.assertions.LocatorAssertions.ContainsTextOptions;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.format.WebhookReport;
import dev.tarry.schedule.Route;
import dev.tarry.topics.setup.NewTopicSettings;
import java.time.Duration;
import java.util.List;
import java.util.regex.Pattern;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.junit.jupiter.api.Test;

/** What the console shows is true, can be found, and can be shared. */
class ConsoleReadingCases extends ConsoleTab {
    @Test
    void aHistoryNamesEachStepWithItsTimes() {
        String path = "/v1/routes/reminders/schedules/order-42";
        write("{'id':'order-42','route_key':'reminders','fire_at':" + LATER + "}");
        for (String change : List.of("{'by':'1h'}", "{'paused':true}", "{'paused':false}")) {
            call("PATCH " + path + "?wait=true", change);
        }
        call("DELETE " + path + "?wait=true", "");
        write("{'id':'order-42','route_key':'reminders','delay':0}");
        open("");
        page.getByLabel("Find a schedule").fill("order-42");
        page.keyboard().press("Enter");
        assertThat(page.locator("#history td b"))
                .hasText(new String[] {"scheduled", "moved", "paused", "resumed", "cancelled", "scheduled", "delivered"
                });
        share("history", "#history", "from 2031-01-01 01:00:00 UTC+1 to 2031-01-01 02:00:00 UTC+1");
    }

    @Test
    void aRoutesPageShowsItsWebhookAsText() {
        write("{'id':'later','route_key':'hooked','delay':'1h'}");
        String topic = servers.first.engine.installation().names().webhooks();
        servers.first.engine.admin().ensure(NewTopicSettings.webhooks(topic));
        WebhookReport report = new WebhookReport(
                "b",
                new Route("hooked"),
                "https://mail.example/<b>",
                "it answers 410 Gone",
                "status 410",
                System.currentTimeMillis());
        TestKafka.shared().send(new ProducerRecord<>(topic, report.bytes()));
        for (ApiCaller engine : List.of(servers.first, servers.second)) {
            engine.awaitGet("/v1/routes/hooked", reply -> reply.json().has("webhook"), EnginePair.ADMIN);
        }
        open("#route?route=hooked");

        for (String text : List.of("https://mail.example/<b> (unavailable)", "status 410", "it answers 410 Gone")) {
            assertThat(page.locator("#route-facts")).containsText(text);
        }
    }

    @Test
    void aHistoryThatIsCutSaysSo() {
        writeMany(101, "{'id':'busy','route_key':'long','delay':'1h','payload':'%d'}");
        open("#?id=busy");
        assertThat(page.locator("#history")).containsText("These are the latest 100 events on long");
        assertThat(page.locator("#history tbody tr")).hasCount(100);
    }

    @Test
    void aJobsLastRunIsNotThatOfAnEarlierOneOffWithItsId() {
        write("{'id':'report','route_key':'reused','delay':0}");
        delivered("reused", 1);
        write("{'id':'report','route_key':'reused','every':'1h'}");
        for (ApiCaller engine : List.of(servers.first, servers.second)) {
            engine.awaitGet(
                    "/v1/routes/reused/schedules/report/history",
                    reply -> reply.json().path("events").size() == 3,
                    EnginePair.ADMIN);
        }
        open("#recurring?route=reused");
        assertThat(page.locator("#recurring [data-label='Last run']")).hasText("not yet");
    }

    @Test
    void aTokenThatMayOnlyReadIsOfferedNoAction() {
        open("");
        assertThat(button("New schedule")).isVisible();
        page.evaluate("sessionStorage.token = 'read-secret'");
        page.reload();
        assertThat(page.locator("body")).hasAttribute("data-cannot", "schedule control");
        assertThat(page.locator("#compose-open")).isHidden();
    }

    @Test
    void theFiguresAreThoseOfBothEnginesForTheTokensRoutesAndSigningOutEndsThem() {
        control("shop.held", "{'paused':true}");
        control("shop.busy", "{}");
        open("");
        button("Sign out").click();
        assertThat(page.locator("#sign-in")).isVisible();
        assertThat(page.locator("#list .link")).hasCount(0);
        page.locator("#sign-in input").fill("wrong");
        page.keyboard().press("Enter");
        assertThat(page.locator("#sign-in")).containsText("That token is wrong");
        page.locator("#sign-in input").fill("shop-secret");
        assertThat(page.locator("#sign-in")).not().containsText("That token is wrong");

        writeMany(20, "{'id':'held-%d','route_key':'shop.held','fire_at':1500000000000}");
        awaitCount("shop.held", "overdue", 20);
        page.keyboard().press("Enter");
        // A rate lasts for ten seconds, which a page on a busy machine can miss.
        await().atMost(Duration.ofMillis(Chromium.WAIT_MS)).pollInSameThread().untilAsserted(() -> {
            assertThat(figure("Delivered")).containsText("0.0/s");
            writeMany(50, "{'id':'other-%d','route_key':'payroll','delay':0}");
            writeMany(40, "{'id':'busy-%d','route_key':'shop.busy','delay':0}");
            assertThat(figure("Delivered")).containsText("4.0/s", new ContainsTextOptions().setTimeout(15_000));
        });
        assertThat(figure("Pending")).containsText("20on 2 routes");
        assertThat(figure("Overdue")).containsText("2020 on paused routes");
        assertThat(figure("Retrying").locator("b")).hasText("0");
        assertThat(figure("Dead letters")).hasCount(0);
    }

    @Test
    void besideAnEngineThatCannotGiveItsFiguresNoneAreShown() {
        page.route(
                url -> url.contains("/internal/activity"),
                request -> request.fulfill(new FulfillOptions()
                        .setStatus(404)
                        .setBody("{\"code\":\"not-found\",\"message\":\"there is no path here\"}")));
        open("");
        assertThat(figure("Delivered")).hasText("Delivered–not known: an older engine runs");
        assertThat(figure("Retrying").locator("b")).hasText("–");
        assertThat(figure("Pending").locator("b")).hasText(Pattern.compile("\\d"));
    }

    @Test
    void aPausedScheduleADeadLetterAndAnIdThatWasPastedWithSpacesAreFound() {
        write("{'id':'dozing','route_key':'finds','delay':'1h','paused':true}");
        write("{'id':'awake','route_key':'finds','delay':'1h'}");
        write("{'id':' awake','route_key':'finds','delay':'1h'}");
        expire(2, "finds", "gone-");
        open("#?route=finds");
        button("Paused").click();
        assertThat(page.locator("#list .link")).hasText(new String[] {"dozing"});

        search("awake ");
        assertThat(page).hasURL(servers.url + "#?id=awake");
        search(" awake");
        assertThat(page).hasURL(servers.url + "#?id=+awake");
        search(" gone-1 ");
        assertThat(page.locator("#found-letters .link")).hasText(new String[] {"gone-1"});

        page.locator("#tab-dead-letters").click();
        page.locator("#letters-id").fill("gone-0 ");
        page.keyboard().press("Enter");
        assertThat(page.locator("#letters .link")).hasText(new String[] {"gone-0"});
        button("Replay all…").click();
        assertThat(button("Replay 1")).isVisible();
    }

    @Test
    void aPageAndAnOpenDrawerAreInTheUrl() {
        writeMany(30, "{'id':'p%1$d','route_key':'pages','fire_at':19249920000%1$02d}");
        awaitCount("pages", "pending", 30);
        open("#?route=pages");
        button("Later").click();
        assertThat(page.locator("#list .pager")).containsText("Page 2");
        button("Later").click();
        button("p24").click();

        String link = page.url();
        usePhone();
        page.navigate(link);
        assertThat(page.locator("#detail h2")).hasText("p24");
        assertThat(button("Fire now")).isVisible();
        page.keyboard().press("Escape");
        assertThat(page).not().hasURL(Pattern.compile("open"));
        assertThat(page.locator("#list .pager")).containsText("Page 3");
        button("Sooner").click();
        assertThat(page.locator("#list .link").first()).hasText("p12");
    }

    @Test
    void onAPhoneTheListStartsOnTheFirstScreenAndTimesNameTheirZone() {
        write("{'id':'zoned','route_key':'zones','cron':'0 9 1 7 *','zone':'Asia/Kolkata'}");
        open("#?route=zones");
        share("home", "#stats", "Lateness");
        usePhone();
        open("#?route=zones");
        assertThat(page.locator("#stats")).containsText("Dead letters");
        assertThat(page.locator("#list [data-label=Time]")).containsText("-07-01 05:30:00 UTC+2");
        assertThat(page.locator("#list tr:has(td)").boundingBox().y).isLessThan(500);
        assertThat(page.locator("footer")).containsText("Europe/Berlin");
        button("zoned").tap();
        assertThat(page.locator("#detail")).containsText("-07-01 09:00:00 UTC+5:30");
    }

    private Locator figure(String name) {
        return page.locator("#stats [data-key='" + name + "']");
    }

    private void search(String id) {
        page.getByLabel("Find a schedule").fill(id);
        page.keyboard().press("Enter");
    }
}

package dev.tarry.http;

import static com.microsoft.playwright.assertions.PlaywrightAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThat;

import com.microsoft.playwright.Page;
import com.microsoft.playwright.Route.FulfillOptions;
import com.microsoft.playwright.options.ColorScheme;
import java.util.List;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;

/** Scheduling, finding and cancelling, and how the console is served. */
class ConsoleBasicsCases extends ConsoleTab {
    private static final String MARKUP = "<img src=x onerror=alert(1)>";

    @Test
    void anOperatorSchedulesFindsAndCancelsAndMarkupStaysText() {
        open("");
        button("New schedule").click();
        page.locator("[name=route]").fill("invoices");
        page.locator("[name=identity]").fill(MARKUP);
        page.locator("[name=payload]").fill("<b>" + MARKUP);
        chooseTiming("Cron");
        page.locator("[name=zone]").fill("America/New_York");
        page.getByLabel("Pattern").fill("0 0 30 2 *");
        assertThat(page.locator("#preview")).containsText("never");
        page.getByLabel("Pattern").fill("30 9 29 2 *");
        assertThat(page.locator("#preview li")).hasCount(5);
        assertThat(page.locator("#preview li").first()).containsText("-02-29 09:30:00 UTC-5");
        button("Schedule").click();
        assertThat(page.locator("#compose")).isHidden();
        assertThat(page.locator("#routes")).containsText("invoices");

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
        open("");
        button("New schedule").click();
        page.locator("[name=route]").fill("warned");
        page.locator("[name=delay]").fill("1800000");
        assertThat(page.locator("#preview")).containsText("milliseconds");
        button("Schedule").click();
        assertThat(page.locator("#toast")).containsText("milliseconds");
    }

    @Test
    void anOperatorSchedulesByTheCalendar() {
        open("");
        button("New schedule").click();
        page.locator("[name=route]").fill("calendar");
        chooseTiming("Cron");
        page.getByLabel("Dialect").selectOption("quartz");
        page.getByLabel("Pattern").fill("0 0 9 ? * 1");
        assertThat(page.locator("#preview li").first()).containsText(Pattern.compile("09:00:00 UTC\\+[12] Sunday"));

        chooseTiming("Every");
        page.getByLabel("Period").fill("1 month");
        page.getByLabel("Starting").fill("2031-01-31T09:00");
        assertThat(page.locator("#preview li").nth(1)).containsText("2031-02-28 09:00:00");
        button("Schedule").click();
        assertThat(page.locator("#compose")).isHidden();

        button("New schedule").click();
        page.locator("[name=identity]").fill("payday");
        chooseTiming("RRULE");
        page.locator("[name=rrule]").fill("FREQ=MONTHLY;BYDAY=-1FR");
        assertThat(page.locator("#preview li").nth(2)).containsText("2031-03-28 09:00:00 UTC+1 Friday");
        button("Schedule").click();

        page.locator("#routes").getByText("calendar").click();
        assertThat(page.locator("#list")).containsText("every month");
        button("payday").click();
        assertThat(page.locator("#detail")).containsText("FREQ=MONTHLY;BYDAY=-1FR");
        assertThat(page.locator("#detail")).containsText("Europe/Berlin");
    }

    @Test
    void behindAPlainHttpProxyItWorksUnderAListedNameAndElseSaysWhatToSet() {
        for (String id : List.of("victim", "x/../victim")) {
            write("{'id':'" + id + "','route_key':'proxied','delay':'1h'}");
        }
        page.navigate(servers.url.replace("127.0.0.1", "unlisted.example"));
        assertThat(page.locator("#health")).hasText("Ready");
        cancel("x/../victim");
        assertThat(page.locator("#detail .error")).containsText("add \"unlisted.example\" to http.hostnames");

        page.navigate(servers.url.replace("127.0.0.1", "listed.example"));
        cancel("x/../victim");
        assertThat(page.locator("#list")).containsText("No pending schedule has this id");
        assertThat(ApiCaller.ids(get("/v1/schedules?route=proxied").path("schedules")))
                .containsExactly("victim");
    }

    @Test
    void anEngineThatLacksTheQueryFormIsAskedByPathUnlessAProxyCouldRewriteTheId() {
        for (String id : List.of("old?", "old/../engine")) {
            write("{'id':'" + id + "','route_key':'fallback','delay':'1h'}");
        }
        page.route(
                url -> url.contains("/v1/routes/-/schedule"),
                request -> request.fulfill(new FulfillOptions()
                        .setStatus(404)
                        .setBody("{\"code\":\"not-found\",\"message\":\"there is no path here\"}")));
        open("");
        cancel("old/../engine");
        assertThat(page.locator("#detail .error")).containsText("too old");
        button("Close").click();
        cancel("old?");
        assertThat(page.locator("#list")).containsText("No pending schedule has this id");
    }

    @Test
    void anOperatorFiresAScheduleWithABinaryIdNow() {
        write("{'id_base64':'AP8=','route_key':'now','delay':'30m','payload':'early'}");
        open("#?route=now");
        assertThat(page.locator("#timeline .slot i")).hasCount(1);
        button("0x00ff").click();
        confirm("Fire now");
        assertThat(page.locator("#toast")).hasText("Fired 0x00ff");
        assertThat(delivered("now", 1)).containsExactly("early");
    }

    @Test
    void aBacklogOfInputIsShownAsTheWaitOfNewSchedules() {
        String health = "{\"detail\":\"catching up: input is 42 s behind\"}";
        page.route("**/health/ready", request -> request.fulfill(new FulfillOptions().setBody(health)));
        page.route(
                url -> url.contains("/v1/status"),
                request -> request.fulfill(new FulfillOptions().setBody("{\"input_lag_ms\":42000}")));
        open("");
        assertThat(page.locator("#stats")).containsText("new schedules wait 42s");
        assertThat(page.locator("#health")).hasText("Ready, catching up");
        assertThat(page.locator("#health")).hasAttribute("title", "catching up: input is 42 s behind");
    }

    @Test
    void theThemeFollowsTheSystemAndALostServerIsShownAsSuch() {
        open("");
        page.emulateMedia(new Page.EmulateMediaOptions().setColorScheme(ColorScheme.DARK));
        assertThat(page.locator("html")).hasAttribute("data-theme", "dark");
        page.context().setOffline(true);
        assertThat(page.locator("#list")).containsText("the server does not answer");
        assertThat(page.locator("#health")).hasText("No answer");
    }

    private void cancel(String id) {
        search(id);
        page.locator("#list .link").click();
        confirm("Cancel schedule");
    }

    private void search(String id) {
        page.keyboard().press("/");
        page.keyboard().insertText(id);
        page.keyboard().press("Enter");
        assertThat(page.locator("#list .link")).hasText(new String[] {id});
    }
}

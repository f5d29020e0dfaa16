package dev.tarry.http;

import static com.microsoft.playwright.assertions.PlaywrightAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.microsoft.playwright.Locator;
import com.microsoft.playwright.Route;
import com.microsoft.playwright.Route.FulfillOptions;
import com.microsoft.playwright.options.BoundingBox;
import dev.tarry.fixtures.TestKafka;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;

/** Each control does what it says and says what it did, also when the page is stale, a finger slips or an answer is lost. */
class ConsoleActionsCases extends ConsoleTab {
    private static final String ONE = "/v1/routes/-/schedule?";

    @Test
    void aPostponementCountsFromTheTimeThatTheScheduleHasWhenItArrives() {
        write("{'id':'nightly','route_key':'reports','fire_at':" + LATER + ",'every':'1d','payload':'kept'}");
        open("#?id=nightly");
        button("nightly").click();
        share("schedule", "#detail", "2031-01-01 01:00:00");
        page.route(url -> url.contains(ONE), route -> {
            call("POST /v1/routes/reports/schedules/nightly/fire?wait=true", "");
            route.fallback();
        });
        button("Postpone").click();
        assertThat(page.locator("#toast")).containsText("Moved nightly, next due 2031-01-02 02:00:00 UTC+1");
        assertThat(page.locator("#toast")).containsText("That is not 1h after 2031-01-01 01:00:00 UTC+1");
        JsonNode moved = get("/v1/routes/reports/schedules/nightly");
        assertThat(moved.path("fire_at").asLong()).isEqualTo(LATER + 25 * HOUR);
        assertThat(moved.path("payload_base64").asText()).isEqualTo("a2VwdA==");
    }

    @Test
    void aDoubleTapOnAPhoneNeitherConfirmsNorPostponesTwice() {
        write("{'id':'tapped','route_key':'taps','every':'1d','fire_at':" + LATER + "}");
        usePhone();
        open("#?id=tapped");
        button("tapped").tap();
        for (String action : List.of("Fire now", "Run extra", "Pause", "Cancel schedule")) {
            BoundingBox box = button(action).boundingBox();
            page.touchscreen().tap(box.x + box.width / 2, box.y + box.height / 2);
            page.touchscreen().tap(box.x + box.width / 2, box.y + box.height / 2);
            BoundingBox confirm = button("Confirm").boundingBox();
            assertThat(confirm.y + confirm.height).isLessThan(box.y);
            screenshot(page, "confirm-phone");
            button("Back").click();
        }
        button("Postpone").dblclick();
        assertThat(page.locator("#toast")).containsText("Moved tapped");
        assertThat(get("/v1/routes/taps/schedules/tapped").path("fire_at").asLong())
                .isEqualTo(LATER + HOUR);
    }

    @Test
    void aBulkCancelAsksAgainPastTheConfirmedCountAndStopsOnStopOrTheBrowsersBack() {
        writeMany(3, "{'id':'few-%d','route_key':'bulk','delay':'1h'}");
        awaitCount("bulk", "pending", 3);
        open("#?route=bulk");
        button("Cancel all…").click();
        button("Cancel 3").click();
        writeMany(3_000, "{'id':'many-%d','route_key':'bulk','delay':'1h'}");
        awaitCount("bulk", "pending", 3_003);
        button("Confirm").click();
        assertThat(page.locator("#detail")).containsText("More match than the 3 that you confirmedSent 0 cancels");

        List<Route> held = hold("/v1/schedules");
        int left = 3_003;
        for (Runnable stop : List.<Runnable>of(() -> button("Stop").click(), this::goBack)) {
            confirm(String.format(Locale.US, "Cancel %,d", left));
            left -= (int) stopAfterOneRequest(held, stop, "cancels, and stopped before the end")
                    .lines()
                    .count();
            awaitCount("bulk", "pending", left);
            page.locator("#toast").click();
            button("Cancel all…").click();
        }
    }

    @Test
    void aReplayOfAllStopsOnStopAndAfterALostAnswerCountsWhatIsLeft() {
        expire(600, "stopped", "s");
        open("#dead-letters?route=stopped");
        button("Replay all…").click();
        List<Route> held = hold("/v1/dead-letters/replay");
        confirm("Replay 600");
        stopAfterOneRequest(held, () -> button("Stop").click(), "and stopped before the end");
        long left = notReplayed("stopped");
        assertThat(left).isBetween(100L, 599L);

        page.unrouteAll();
        dropNextAnswer("POST", "/v1/dead-letters/replay");
        button("Replay all…").click();
        confirm("Replay " + left);
        assertThat(page.locator("#detail .doubt")).containsText("The outcome is not known");
        assertThat(page.locator("#detail"))
                .containsText(600 - notReplayed("stopped") + " replayed before will be skipped");
        assertThat(notReplayed("stopped")).isLessThan(left);
    }

    @Test
    void aLostAnswerToAChangeIsCalledUnknownAndLookedIntoAndNeverSentAgain() {
        write("{'id':'lost','route_key':'losses','fire_at':" + LATER + "}");
        open("#?id=lost");
        button("lost").click();
        AtomicInteger sent = dropNextAnswer("PATCH", ONE);
        button("Postpone").click();
        Locator doubt = page.locator("#detail .doubt");
        assertThat(doubt).containsText("The outcome is not known");
        assertThat(doubt).containsText("It is now due at 2031-01-01 02:00:00 UTC+1, so it seems to have worked");
        screenshot(page, "unknown-desktop");
        assertThat(sent).hasValue(1);

        dropNextAnswer("PATCH", ONE);
        confirm("Pause");
        assertThat(doubt).containsText("It is now paused");

        page.route(url -> url.contains(ONE), route -> route.fulfill(new FulfillOptions().setStatus(504)));
        confirm("Cancel schedule");
        assertThat(doubt).containsText("The request may still take effect. It is safe to send again.");
        assertThat(get("/v1/routes/losses/schedules/lost").path("fire_at").asLong())
                .isEqualTo(LATER + HOUR);
    }

    @Test
    void aPostponementThatTheBrowserSendsTwiceCountsOnce() {
        write("{'id':'resent','route_key':'resends','fire_at':" + LATER + "}");
        open("#?id=resent");
        button("resent").click();
        page.route(url -> url.contains(ONE), route -> {
            assertThat(route.fetch().ok()).isTrue();
            route.fallback();
        });
        button("Postpone").click();
        assertThat(page.locator("#detail .doubt"))
                .containsText("It is now due at 2031-01-01 02:00:00 UTC+1, so it seems to have worked");
        assertThat(get("/v1/routes/resends/schedules/resent").path("fire_at").asLong())
                .isEqualTo(LATER + HOUR);
    }

    @Test
    void aRefusalThatComesAfterTheDrawerWasClosedIsStillShown() {
        control("closing", "{'paused':true}");
        write("{'id':'closed','route_key':'closing','delay':'1h'}");
        open("#?id=closed");
        button("closed").click();
        List<Route> held = hold("wait=true");
        confirm("Fire now");
        stopAfterOneRequest(held, () -> button("Close").click(), "is paused, so nothing was fired");
    }

    @Test
    void aNewScheduleWhoseAnswerIsLostIsLookedForAndKeepsItsId() {
        open("#?route=once");
        dropNextAnswer("POST", "/v1/schedules");
        button("New schedule").click();
        button("Schedule").click();
        assertThat(page.locator("#toast"))
                .containsText(Pattern.compile("The answer was lost, but \\w{32} is now pending"));

        dropNextAnswer("POST", "/v1/schedules");
        page.route(url -> url.contains("/v1/schedules?route=once&id="), Route::abort);
        button("New schedule").click();
        button("Schedule").click();
        assertThat(page.locator("#compose-error")).containsText("The outcome is not known");
        assertThat(page.locator("#compose-error")).containsText("The form keeps its id");
        button("Schedule").click();
        assertThat(page.locator("#toast")).containsText("Replaced");
        assertThat(get("/v1/routes/once").path("pending").asInt()).isEqualTo(2);
    }

    @Test
    void aStaleRouteFormSavesWhatItShowsAndResumeNeverRemovesARateThatItDoesNotShow() {
        control("stale", "{'rate':'5/s'}");
        freezeRoute("stale");
        open("#route?route=stale");
        assertThat(page.locator("[name=rate]")).hasValue("5/s");
        control("stale", "{'rate':null}");
        button("Save").click();
        assertThat(page.locator("#toast")).containsText("Saved stale");
        awaitGet("/v1/routes/stale", json -> json.path("rate").asText().equals("5/s"));

        control("stale", "{'paused':true,'rate':null}");
        freezeRoute("stale");
        page.reload();
        assertThat(page.locator("#resume-hint")).containsText("all at once");
        control("stale", "{'rate':'2/s'}");
        button("Resume").click();
        assertThat(page.locator("#toast")).hasText("Resumed stale, at 2/s");

        page.unrouteAll();
        dropNextAnswer("PATCH", "/v1/routes/-?");
        button("Pause").click();
        assertThat(page.locator("#route-error")).containsText("The outcome is not known");
        assertThat(page.locator("#route-error")).containsText("The route is now paused, with the rate 2/s");
        assertThat(button("Resume")).isEnabled();
    }

    @Test
    void theFormSaysWhatAPastTimeAndAMissingTopicLeadToAndDropsAnErrorThatIsMended() {
        open("");
        button("New schedule").click();
        page.locator("[name=route]").fill("topic:elsewhere");
        assertThat(page.locator("#preview")).containsText("It will be refused");
        button("Schedule").click();
        assertThat(page.locator("#compose-error")).containsText("It was not scheduled");
        page.locator("[name=route]").fill("topic:console-missing");
        assertThat(page.locator("#compose-error")).isEmpty();

        chooseTiming("At a time");
        page.locator("[name=fire_at]").fill("2020-01-01T09:00");
        for (String where : List.of("#preview", "#toast")) {
            assertThat(page.locator(where)).containsText("ago, so it is due at once");
            assertThat(page.locator(where)).containsText("The topic console-missing does not exist");
            if (where.equals("#preview")) {
                screenshot(page, "new-schedule-desktop");
                button("Schedule").click();
            }
        }
    }

    @Test
    void aReplaySaysBeforehandWhichLettersWillBeRefusedAgainOrWait() {
        String input = servers.first.engine.installation().names().schedules();
        for (String id : List.of("unmended-0", "unmended-1")) {
            TestKafka.shared().send(input, id, "{\"route_key\":\"unmended\",\"delay\":\"soon\"}");
        }
        expire(1, "unmended", "expired-");
        awaitGet(
                "/v1/dead-letters?route=unmended",
                json -> json.path("dead_letters").size() == 3);
        control("unmended", "{'paused':true}");
        open("#dead-letters?route=unmended");
        button("Replay all…").click();
        share("replay-all", "#detail", "2 will be refused again");
        assertThat(page.locator("#detail")).containsText("1 will wait until a route is resumed");
        button("Close").click();

        button("unmended-0").click();
        share("dead-letter", "#detail .doubt", "It will be refused again");
        assertThat(get("/v1/dead-letters?route=unmended").findValues("replayed_at"))
                .hasSize(3)
                .allMatch(JsonNode::isNull);
        confirm("Replay");
        assertThat(page.locator("#toast")).containsText("1 letter will be refused again");
        awaitGet(
                "/v1/dead-letters?id=unmended-0",
                json -> json.path("dead_letters").size() == 2);
    }

    @Test
    void aFiringThatWaitsForARateAndAResumeOfAJobThatRanOutAreNotCalledPlainSuccesses() {
        write("{'id':'short','route_key':'outcomes','every':'1s','count':1,'paused':true}");
        long endsAtMs =
                get("/v1/routes/outcomes/schedules/short").path("due_at").asLong();
        control("outcomes", "{'rate':'1/h'}");
        writeMany(2, "{'id':'ahead-%d','route_key':'outcomes','delay':0}");
        write("{'id':'behind','route_key':'outcomes','delay':'1h'}");
        awaitCount("outcomes", "pending", 3);
        open("#?route=outcomes");
        button("behind").click();
        confirm("Fire now");
        assertThat(page.locator("#toast")).containsText("Queued behind: it has not been delivered yet");

        page.waitForCondition(() -> System.currentTimeMillis() > endsAtMs);
        button("short").click();
        confirm("Resume");
        assertThat(page.locator("#toast"))
                .containsText("short ran out of occurrences while it was paused, and is gone");
    }

    /** From now on the page reads the route as it is now. */
    private void freezeRoute(String route) {
        FulfillOptions asItWas =
                new FulfillOptions().setBody(get("/v1/routes/" + route).toString());
        page.route(url -> url.contains("/v1/routes/-?"), request -> {
            if (request.request().method().equals("GET")) {
                request.fulfill(asItWas);
            } else {
                request.fallback();
            }
        });
    }

    private List<Route> hold(String path) {
        List<Route> held = new ArrayList<>();
        page.route(url -> url.endsWith(path), held::add);
        return held;
    }

    private long notReplayed(String route) {
        return get("/v1/dead-letters?limit=1000&route=" + route).findValues("replayed_at").stream()
                .filter(JsonNode::isNull)
                .count();
    }

    private void goBack() {
        page.goBack();
        assertThat(page.locator("#detail")).isHidden();
    }

    /** Returns that request's body. */
    private String stopAfterOneRequest(List<Route> held, Runnable stop, String toast) {
        page.waitForCondition(() -> !held.isEmpty());
        stop.run();
        Route request = held.remove(0);
        request.resume();
        assertThat(page.locator("#toast")).containsText(toast);
        assertThat(held).isEmpty();
        return request.request().postData();
    }
}

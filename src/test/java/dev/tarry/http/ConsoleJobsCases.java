package dev.tarry.http;

import static com.microsoft.playwright.assertions.PlaywrightAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.microsoft.playwright.Locator;
import dev.tarry.fixtures.TestKafka;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;

/** The jobs of docs/on-call.md. */
class ConsoleJobsCases extends ConsoleTab {
    @Test
    void seeEachDelayTopicWithItsBacklogOrWhyItIsBroken() {
        TestKafka.shared().send(servers.delayed, "k", "v");
        awaitGet("/v1/delay-topics", json -> json.at("/delay_topics/0/backlog").asInt() == 1);
        open("#routes");
        assertThat(page.locator("#delay-topics .badge")).hasText(new String[] {"ok", "unavailable"});
        share("routes", "#delay-topics", servers.delayed + "-missing does not exist");
    }

    @Test
    void pauseARouteAndLetItsBacklogOutAtARateThatWasTypedButNotSaved() {
        control("mail", "{}");
        open("#routes");
        page.locator("#route-table")
                .getByText("mail", new Locator.GetByTextOptions().setExact(true))
                .click();
        page.getByLabel("Why").fill("<b>the mail service is down");
        button("Pause").click();
        assertThat(page.locator("#route-facts")).containsText("<b>the mail service is down");
        control("mail", "{'paused':true}");
        writeMany(30, "{'id':'m%d','route_key':'mail','fire_at':1500000000000}");
        share("route", "#resume-hint", "Resume delivers the 30 overdue all at once");

        page.locator("[name=rate]").fill("100");
        button("Resume").click();
        assertThat(page.locator("#route-error")).containsText("such as 100/s");
        assertThat(get("/v1/routes/mail").path("paused").asBoolean()).isTrue();
        page.locator("[name=rate]").fill("1/h");
        assertThat(page.locator("#route-error")).isEmpty();
        assertThat(page.locator("#resume-hint")).hasText("Resume delivers the 30 overdue at 1/h.");
        button("Resume").click();
        assertThat(page.locator("#toast")).hasText("Resumed mail, at 1/h");
        assertThat(page.locator("#route-facts .badge")).hasText("limited");
        awaitCount("mail", "pending", 29);

        page.locator("[name=rate]").fill("");
        button("Save").click();
        assertThat(delivered("mail", 30)).hasSize(30);
    }

    @Test
    void cancelEverythingOfOneTenant() {
        writeMany(
                1_200, "{'id':'tenant-7/invoice-%d','route_key':'billing','delay':'40m','payload':'payment overdue'}");
        write("{'id':'tenant-8/invoice-1','route_key':'billing','delay':'1h'}");
        awaitCount("billing", "pending", 1_201);
        open("");
        page.getByLabel("Id starts with").fill("tenant-7/");
        page.keyboard().press("Enter");
        button("Cancel all…").click();
        share("cancel-many", "#detail", "1,200 schedules match.");
        confirm("Cancel 1,200");
        assertThat(page.locator("#toast")).hasText("Sent 1,200 cancels");
        awaitCount("billing", "pending", 1);
    }

    @Test
    void seeAndEndTheRetriesOfOneIdAndOfARoute() {
        holdReplays(3, "hooks", "hook-");
        writeMany(2, "{'id':'hook-%d','route_key':'hooks','delay':'1h'}");
        awaitCount("hooks", "pending", 2);
        open("#route?route=hooks");
        page.locator("#route-facts a[href*=retrying]").click();
        assertThat(page.locator("#list [data-label=Kind]")).containsText(new String[] {"Replay", "Replay", "Replay"});
        share("retrying", "#list", "hook-2");

        button("hook-0").click();
        share("retry", "#detail", "Waiting retries and replays");
        confirm("Cancel schedule");
        assertThat(page.locator("#toast")).containsText("It still has 1 retry or replay waiting");
        button("hook-0").click();
        confirm("Cancel retries");
        assertThat(page.locator("#toast")).hasText("Cancelled hook-0");
        awaitCount("hooks", "retrying", 2);

        button("Pending").click();
        button("Cancel all…").click();
        assertThat(page.locator("#detail")).containsText("1 schedule matches. 2 ids have retries or replays waiting.");
        confirm("Cancel with retries");
        awaitCount("hooks", "retrying", 0);
        awaitCount("hooks", "pending", 0);
    }

    @Test
    void replayDeadLettersWithoutRepeatingAnyAndOnlyThoseThatWereCounted() {
        expire(3, "late", "late-");
        open("");
        Locator count = page.locator("#stats [data-key='Dead letters'] b");
        int notReplayed = get("/v1/dead-letters/count").path("not_replayed").asInt();
        assertThat(count).hasText(Integer.toString(notReplayed));
        count.click();
        page.locator("#letters-route").fill("late");
        page.keyboard().press("Enter");
        assertThat(page.locator("#letters .badge")).hasText(new String[] {"expired", "expired", "expired"});
        button("Replay…").first().click();
        confirm("Replay");
        share("dead-letters", "#letters", "Replayed");

        button("Replay all…").click();
        button("Replay 2").click();
        expire(2, "late", "since-");
        button("Confirm").click();
        assertThat(page.locator("#toast")).hasText("Sent 2 again, and skipped 1 that had been replayed");
        assertThat(delivered("late", 3)).containsExactly("again", "again", "again");
        page.locator("#tab-schedules").click();
        assertThat(count).hasText(Integer.toString(notReplayed - 1));
    }

    @Test
    void runAJobExtraAndDeclareItAgain() {
        write("{'id':'sweep','route_key':'jobs','every':'1h','payload':'run'}");
        JsonNode before = get("/v1/routes/jobs/schedules/sweep");
        open("#recurring?route=jobs");
        button("sweep").click();
        confirm("Run extra");
        assertThat(delivered("jobs", 1)).containsExactly("run");
        assertThat(get("/v1/routes/jobs/schedules/sweep")).isEqualTo(before);
        awaitGet("/v1/schedules?repeating=true&route=jobs", json -> json.findValue("last_run_at") != null);

        button("New schedule").click();
        page.locator("[name=identity]").fill("sweep");
        chooseTiming("Every");
        page.locator("[name=if_exists]").selectOption("update");
        button("Schedule").click();
        assertThat(page.locator("#toast")).containsText("Updated sweep");
        assertThat(page.locator("#recurring [data-label='Last run']")).containsText(Pattern.compile("now|ago"));
        share("recurring", "#recurring", "sweep");
    }
}

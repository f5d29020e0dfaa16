package dev.tarry.http;

import com.microsoft.playwright.Browser;
import com.microsoft.playwright.BrowserType;
import com.microsoft.playwright.Playwright;
import com.microsoft.playwright.assertions.PlaywrightAssertions;
import dev.tarry.fixtures.Programs;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;

/** The machine's own Chromium, driven by Playwright. */
final class Chromium implements AutoCloseable {
    /** On a new machine whose cores are busy, a browser has taken over ten seconds to show its first page. */
    static final int WAIT_MS = 60_000;

    final Browser browser;
    private final Playwright playwright;

    Chromium() {
        // The same engine without the browser's own windows, which take most of the CPU.
        Path chromium = Programs.lookUp("chromium-headless-shell").orElseGet(() -> Programs.find("chromium"));
        playwright = Playwright.create(new Playwright.CreateOptions()
                .setEnv(Map.of(
                        "PLAYWRIGHT_SKIP_BROWSER_DOWNLOAD",
                        "1",
                        "PLAYWRIGHT_NODEJS_PATH",
                        Programs.find("node").toString())));
        // On localhost a browser sends headers that it does not send to other plain-HTTP hosts.
        List<String> exampleIsLoopback = List.of("--host-resolver-rules=MAP *.example 127.0.0.1", "--no-proxy-server");
        browser = playwright
                .chromium()
                .launch(new BrowserType.LaunchOptions()
                        .setExecutablePath(chromium)
                        .setArgs(exampleIsLoopback));
        PlaywrightAssertions.setDefaultAssertionTimeout(WAIT_MS);
    }

    @Override
    public void close() {
        playwright.close();
    }
}

package dev.tarry.config;

import dev.tarry.error.Refusal;
import dev.tarry.schedule.Route;
import java.net.URI;
import java.net.URISyntaxException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;

/**
 * A URL to which the bridge POSTs a route's deliveries: {@code webhooks.<label>.*}.
 *
 * @param retryWaits one fewer than the attempts
 * @param headerPatterns in lower case
 */
public record Webhook(
        String label,
        Route route,
        URI url,
        Path secretFile,
        List<Duration> retryWaits,
        Duration timeout,
        int maxInFlight,
        List<String> headerPatterns,
        Optional<Path> headersFile,
        Optional<Path> caFile) {
    private static final int MAX_WEBHOOKS = 1_000;
    private static final int MAX_RETRIES = 100;
    private static final ValueType<Duration> WAIT = ValueType.duration("0s", "30d");

    static final Setting<Optional<Route>> ROUTE = new Setting<>(
            "route", new ValueType<>("a route", Route::new).optional(), "", "The route whose deliveries are POSTed.");
    static final Setting<String> URL =
            new Setting<>("url", new ValueType<>("an http:// or https:// URL", text -> text), "", "Where to.");
    public static final Setting<Optional<Path>> SECRET_FILE = new Setting<>(
            "secret.file",
            ValueType.path().optional(),
            "",
            "A file with one whsec_ secret a line. All of them sign, and it is reloaded.");
    static final Setting<List<Duration>> RETRIES = new Setting<>(
            "retries",
            new ValueType<>(
                    "up to " + MAX_RETRIES + " durations of up to 30d, separated by commas, or none",
                    Webhook::parseWaits),
            "5s,5m,30m,2h,5h,10h",
            "The waits between attempts.");
    static final Setting<Duration> TIMEOUT =
            new Setting<>("timeout", ValueType.duration("100ms", "15m"), "30s", "For a whole request and its answer.");
    static final Setting<Integer> MAX_IN_FLIGHT =
            new Setting<>("max.in.flight", ValueType.count(1, 1_000), "32", "Requests at a time, from each bridge.");
    static final Setting<List<String>> HEADERS = new Setting<>(
            "headers",
            ValueType.matching("header names with * and ?", "[!-~]{1,200}").list(),
            "",
            "Further headers of the record to pass on.");
    public static final Setting<Optional<Path>> HEADERS_FILE = new Setting<>(
            "headers.file",
            ValueType.path().optional(),
            "",
            "A file of fixed headers, each a line such as Authorization: Bearer x. It is reloaded.");
    public static final Setting<Optional<Path>> CA_FILE = new Setting<>(
            "ca.file",
            ValueType.path().optional(),
            "",
            "PEM certificates of a private authority, in place of the system's.");

    static final LabelledSettings KEYS = new LabelledSettings(
            "webhooks",
            List.of(ROUTE, URL, SECRET_FILE, RETRIES, TIMEOUT, MAX_IN_FLIGHT, HEADERS, HEADERS_FILE, CA_FILE));

    /** @throws SettingsException if they are incomplete, or contradict each other */
    static List<Webhook> readAll(Map<String, String> given) {
        List<Webhook> webhooks =
                KEYS.labelsIn(given).stream().map(label -> read(label, given)).toList();
        if (webhooks.size() > MAX_WEBHOOKS) {
            throw new SettingsException("there are " + webhooks.size() + " webhooks; set at most " + MAX_WEBHOOKS);
        }
        Map<Route, Webhook> byRoute = new HashMap<>();
        for (Webhook webhook : webhooks) {
            Webhook other = byRoute.put(webhook.route, webhook);
            if (other != null) {
                throw new SettingsException("the webhooks " + other.label + " and " + webhook.label
                        + " both have the route " + Refusal.quote(webhook.route)
                        + ", so each would get only some deliveries; give each a route of its own");
            }
        }
        return webhooks;
    }

    /** The name of one of its settings, for messages. */
    public String key(Setting<?> setting) {
        return KEYS.key(label, setting);
    }

    public boolean isHttps() {
        return url.getScheme().equalsIgnoreCase("https");
    }

    /** Without its query, which may hold a secret. */
    public String shownUrl() {
        return url.getScheme() + "://" + url.getRawAuthority() + url.getRawPath();
    }

    @Override
    public String toString() {
        return "the webhook " + label;
    }

    private static Webhook read(String label, Map<String, String> given) {
        Route route = KEYS.get(given, label, ROUTE).orElseThrow(() -> missing(label, ROUTE));
        if (route.isUserTopic() || route.isConnection()) {
            throw new SettingsException("the setting " + KEYS.key(label, ROUTE) + " cannot be " + Refusal.quote(route)
                    + "; give a route that has a topic of Tarry's");
        }
        return new Webhook(
                label,
                route,
                parseUrl(label, KEYS.get(given, label, URL)),
                KEYS.get(given, label, SECRET_FILE).orElseThrow(() -> missing(label, SECRET_FILE)),
                KEYS.get(given, label, RETRIES),
                KEYS.get(given, label, TIMEOUT),
                KEYS.get(given, label, MAX_IN_FLIGHT),
                KEYS.get(given, label, HEADERS).stream()
                        .map(pattern -> pattern.toLowerCase(Locale.ROOT))
                        .toList(),
                KEYS.get(given, label, HEADERS_FILE),
                KEYS.get(given, label, CA_FILE));
    }

    /** No message repeats it, since it may hold a secret. */
    private static URI parseUrl(String label, String text) {
        if (text.isEmpty()) {
            throw missing(label, URL);
        }
        String problem = "is not a URL such as https://mail.internal/hooks/due";
        try {
            URI url = new URI(new URI(text).toASCIIString());
            if (url.getRawUserInfo() != null) {
                problem = "has a user or a password; put an Authorization header into " + KEYS.key(label, HEADERS_FILE)
                        + " instead";
            } else if (url.getRawFragment() != null) {
                problem = "has a #, which no request carries; remove it, or write it as %23";
            } else if (url.getHost() != null
                    && url.getPort() != 0
                    && url.getPort() <= 65_535
                    && String.valueOf(url.getScheme()).matches("(?i)https?")) {
                return url;
            }
        } catch (URISyntaxException e) {
            problem += "; percent-encode spaces and the like";
        }
        throw new SettingsException("the setting " + KEYS.key(label, URL) + " " + problem);
    }

    private static List<Duration> parseWaits(String text) {
        List<Duration> waits = text.equalsIgnoreCase("none")
                ? List.of()
                : Arrays.stream(text.split(","))
                        .map(String::strip)
                        .map(WAIT.parser())
                        .toList();
        if (waits.size() > MAX_RETRIES) {
            throw new IllegalArgumentException();
        }
        return waits;
    }

    private static SettingsException missing(String label, Setting<?> setting) {
        return new SettingsException("the webhook " + label + " needs the setting " + KEYS.key(label, setting));
    }
}

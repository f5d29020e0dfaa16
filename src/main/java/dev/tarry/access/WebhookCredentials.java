package dev.tarry.access;

import dev.tarry.config.Webhook;
import dev.tarry.schedule.ByteString;
import java.nio.charset.StandardCharsets;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.Base64;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A webhook's secrets, fixed headers and certificate authority, from their files. No message repeats what a file holds. For any thread. */
public final class WebhookCredentials {
    /** A header's name. */
    public static final Pattern TOKEN = Pattern.compile("[-!#$%&'*+.^_`|~0-9A-Za-z]+");

    /** The headers that frame, direct or sign a request. Only Tarry sets them. */
    public static final Pattern RESERVED = Pattern.compile(
            "(?i)host|content-length|transfer-encoding|connection|keep-alive|upgrade|te|trailer|expect|proxy-.*|webhook-.*");

    private static final Logger LOG = LoggerFactory.getLogger(WebhookCredentials.class);
    private static final String PREFIX = "whsec_";
    private static final int MAX_SECRETS = 10;
    private static final int MIN_SECRET_BYTES = 24;
    private static final int MAX_HEADER_CHARS = 16 << 10;

    private final Webhook webhook;
    private final List<X509Certificate> authorities;
    private volatile List<ByteString> secrets;
    private volatile Map<String, String> headers;
    private volatile @Nullable String problem;

    /** @throws AccessException if a file is wrong */
    public WebhookCredentials(Webhook webhook) {
        this.webhook = webhook;
        authorities = webhook.caFile()
                .map(path -> new PemFile(new CredentialFile(webhook.key(Webhook.CA_FILE), path)).certificates())
                .orElse(List.of());
        secrets = readSecrets();
        headers = readHeaders();
    }

    public List<ByteString> secrets() {
        return secrets;
    }

    /** By their names in lower case. */
    public Map<String, String> headers() {
        return headers;
    }

    /** Empty for the system's. */
    public List<X509Certificate> authorities() {
        return authorities;
    }

    /** What the last {@link #reload} found wrong, or null. */
    public @Nullable String problem() {
        return problem;
    }

    /** A file that is wrong keeps its earlier content, and does not hold back the other. */
    public void reload() {
        List<String> faults = new ArrayList<>();
        List<ByteString> newSecrets = readOrKeep(this::readSecrets, secrets, faults);
        Map<String, String> newHeaders = readOrKeep(this::readHeaders, headers, faults);
        if (!newSecrets.equals(secrets) || !newHeaders.equals(headers)) {
            LOG.info("Reloaded the files of {}, which has {} secret(s).", webhook, newSecrets.size());
        }
        secrets = newSecrets;
        headers = newHeaders;
        String message = faults.isEmpty() ? null : String.join(". ", faults);
        if (message != null && !message.equals(problem)) {
            LOG.warn("{}.", message);
        }
        problem = message;
    }

    private static <T> T readOrKeep(Supplier<T> read, T earlier, List<String> faults) {
        try {
            return read.get();
        } catch (AccessException e) {
            faults.add(e.getMessage() + "; its earlier content is still used");
            return earlier;
        }
    }

    private List<ByteString> readSecrets() {
        CredentialFile file = new CredentialFile(webhook.key(Webhook.SECRET_FILE), webhook.secretFile());
        List<ByteString> read = new ArrayList<>();
        linesOf(file).forEach((number, line) -> {
            byte[] secret = line.startsWith(PREFIX) ? decode(line.substring(PREFIX.length())) : new byte[0];
            if (secret.length < MIN_SECRET_BYTES) {
                throw file.fault("has no secret in line " + number + "; write whsec_ and at least " + MIN_SECRET_BYTES
                        + " random bytes in base64: echo whsec_$(openssl rand -base64 32)");
            }
            read.add(ByteString.wrap(secret));
        });
        if (read.isEmpty() || read.size() > MAX_SECRETS) {
            throw file.fault("has " + read.size() + " secrets; give 1 to " + MAX_SECRETS);
        }
        return List.copyOf(read);
    }

    private Map<String, String> readHeaders() {
        Map<String, String> read = new HashMap<>();
        webhook.headersFile()
                .map(path -> new CredentialFile(webhook.key(Webhook.HEADERS_FILE), path))
                .ifPresent(file -> linesOf(file).forEach((number, line) -> {
                    String[] parts = line.split(":", 2);
                    String name = parts[0].strip().toLowerCase(Locale.ROOT);
                    if (parts.length < 2 || !TOKEN.matcher(name).matches() || !line.matches("[ -~\t]*")) {
                        throw file.fault("has no header in line " + number + "; write Name: value, in ASCII");
                    } else if (RESERVED.matcher(name).matches() || read.put(name, parts[1].strip()) != null) {
                        throw file.fault("has a header in line " + number
                                + " that Tarry sets itself, or that it has twice; remove it");
                    } else if (read.entrySet().stream()
                                    .mapToInt(header -> header.toString().length())
                                    .sum()
                            > MAX_HEADER_CHARS) {
                        throw file.fault("has over " + MAX_HEADER_CHARS + " characters of headers");
                    }
                }));
        return Map.copyOf(read);
    }

    /** By their numbers, without blank lines and comments. */
    private static Map<Integer, String> linesOf(CredentialFile file) {
        Map<Integer, String> lines = new TreeMap<>();
        List<String> all = new String(file.read(), StandardCharsets.UTF_8)
                .replace("\uFEFF", "")
                .lines()
                .map(String::strip)
                .toList();
        IntStream.range(0, all.size())
                .filter(index -> !all.get(index).isEmpty() && !all.get(index).startsWith("#"))
                .forEach(index -> lines.put(index + 1, all.get(index)));
        return lines;
    }

    private static byte[] decode(String base64) {
        try {
            return Base64.getDecoder().decode(base64);
        } catch (IllegalArgumentException notBase64) {
            return new byte[0];
        }
    }
}

package dev.tarry.bridge.webhook;

import dev.tarry.access.WebhookCredentials;
import dev.tarry.config.Glob;
import dev.tarry.config.Version;
import dev.tarry.config.Webhook;
import dev.tarry.error.Refusal;
import dev.tarry.format.BinaryWriter;
import dev.tarry.format.DeliveryRecords;
import dev.tarry.format.TraceHeaders;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Delivery;
import io.netty.buffer.Unpooled;
import io.netty.handler.codec.http.DefaultFullHttpRequest;
import io.netty.handler.codec.http.FullHttpRequest;
import io.netty.handler.codec.http.HttpHeaders;
import io.netty.handler.codec.http.HttpMethod;
import io.netty.handler.codec.http.HttpVersion;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.util.Arrays;
import java.util.Base64;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Collectors;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;
import org.jspecify.annotations.Nullable;

/** Makes a delivery into a request that is signed by Standard Webhooks. A record decides its body and some headers, and nothing else. */
final class WebhookRequests {
    static final int MAX_HEADER_BYTES = 16 << 10;

    private static final String HMAC = "HmacSHA256";
    private static final int ID_BYTES = 18;
    private static final Set<String> ALWAYS_PASSED = Set.of("content-type", TraceHeaders.PARENT, TraceHeaders.STATE);

    private final String installation;
    private final Webhook webhook;
    private final WebhookCredentials credentials;
    private final String target;

    WebhookRequests(String installation, Webhook webhook, WebhookCredentials credentials) {
        this.installation = installation;
        this.webhook = webhook;
        this.credentials = credentials;
        URI url = webhook.url();
        target = (url.getRawPath().isEmpty() ? "/" : url.getRawPath())
                + (url.getRawQuery() == null ? "" : "?" + url.getRawQuery());
    }

    /** @throws Refusal if the headers to pass on are too large */
    FullHttpRequest create(Delivery delivery, long nowMs) {
        byte[] body = Objects.requireNonNullElse(delivery.message().payload(), ByteString.EMPTY)
                .array();
        FullHttpRequest request =
                new DefaultFullHttpRequest(HttpVersion.HTTP_1_1, HttpMethod.POST, target, Unpooled.wrappedBuffer(body));
        HttpHeaders headers = request.headers()
                .set("host", webhook.url().getRawAuthority())
                .set("user-agent", "Tarry/" + Version.CURRENT)
                .set("content-type", "application/octet-stream");
        passOn(delivery, headers);
        credentials.headers().forEach(headers::set);
        String id = idOf(delivery, body);
        String timestamp = Long.toString(nowMs / 1_000);
        String signatures = credentials.secrets().stream()
                .map(secret -> sign(secret, id + "." + timestamp + ".", body))
                .collect(Collectors.joining(" "));
        headers.set("webhook-id", id)
                .set("webhook-timestamp", timestamp)
                .set("webhook-signature", signatures)
                .setInt("content-length", body.length);
        return request;
    }

    /** Of a header that is repeated, the last counts. */
    private void passOn(Delivery delivery, HttpHeaders into) {
        Map<String, String> passed = new LinkedHashMap<>();
        for (var header : DeliveryRecords.headers(delivery)
                .add("tarry-route", delivery.route().key().getBytes(StandardCharsets.UTF_8))) {
            String name = nameToPass(header.key().toLowerCase(Locale.ROOT));
            if (name != null && header.value() != null) {
                passed.put(name, encode(header.value(), name.startsWith("ce-") || name.startsWith("tarry-")));
            }
        }
        passed.put("tarry-attempt", Integer.toString(delivery.attempt()));
        long bytes = passed.entrySet().stream()
                .mapToLong(
                        header -> header.getKey().length() + header.getValue().length() + 4L)
                .sum();
        if (bytes > MAX_HEADER_BYTES) {
            throw Refusal.tooLarge("the headers that " + webhook + " passes on take " + bytes
                    + " bytes, and a request may have " + MAX_HEADER_BYTES + "; put the data into the payload");
        }
        passed.forEach(into::set);
    }

    private @Nullable String nameToPass(String name) {
        if (!WebhookCredentials.TOKEN.matcher(name).matches()
                || WebhookCredentials.RESERVED.matcher(name).matches()) {
            return null;
        } else if (name.startsWith("ce_")) {
            return "ce-" + name.substring("ce_".length());
        }
        // A delivery's own tarry- headers are never its sender's.
        return ALWAYS_PASSED.contains(name)
                        || name.startsWith("tarry-")
                        || webhook.headerPatterns().stream().anyMatch(pattern -> Glob.matches(pattern, name))
                ? name
                : null;
    }

    /**
     * Percent-encodes what a header cannot hold.
     *
     * @param reversibly whether to do so with spaces, quotes and the percent sign too, as CloudEvents requires
     */
    private static String encode(byte[] value, boolean reversibly) {
        StringBuilder text = new StringBuilder(value.length);
        for (int i = 0; i < value.length; i++) {
            byte each = value[i];
            boolean isPlain = each == ' '
                    ? !reversibly && i > 0 && i < value.length - 1
                    : each > ' ' && each < 0x7f && !(reversibly && (each == '%' || each == '"'));
            if (isPlain) {
                text.append((char) each);
            } else {
                text.append('%').append(HexFormat.of().withUpperCase().toHexDigits(each));
            }
        }
        return text.toString();
    }

    /** From all that tells one occurrence from another, and nothing that differs between its attempts. */
    private String idOf(Delivery delivery, byte[] body) {
        try {
            MessageDigest digest = MessageDigest.getInstance("SHA-256");
            digest.update(new BinaryWriter(128)
                    .text(installation)
                    .text(delivery.route().key())
                    .sized(delivery.id().array())
                    .number(delivery.dueAtMs())
                    .number(delivery.occurrence())
                    .toArray());
            return "msg_" + Base64.getUrlEncoder().encodeToString(Arrays.copyOf(digest.digest(body), ID_BYTES));
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException("every JVM has SHA-256", e);
        }
    }

    private static String sign(ByteString secret, String prefix, byte[] body) {
        try {
            Mac mac = Mac.getInstance(HMAC);
            mac.init(new SecretKeySpec(secret.array(), HMAC));
            mac.update(prefix.getBytes(StandardCharsets.US_ASCII));
            return "v1," + Base64.getEncoder().encodeToString(mac.doFinal(body));
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException("every JVM has " + HMAC, e);
        }
    }
}

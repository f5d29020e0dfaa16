package dev.tarry.http.server;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.tarry.error.Refusal;
import dev.tarry.schedule.ByteString;
import java.io.ByteArrayOutputStream;
import java.net.URLEncoder;
import java.util.HexFormat;

/** Percent-encoding of bytes, for path segments and query values. */
public final class PercentEncoding {
    private PercentEncoding() {}

    /** Dots are encoded too, so that nothing on the way takes an id of {@code ..} for a step up. */
    public static String encode(ByteString bytes) {
        // Latin-1 has one character for each byte.
        String form = URLEncoder.encode(new String(bytes.array(), ISO_8859_1), ISO_8859_1);
        return form.replace("+", "%20").replace("*", "%2A").replace(".", "%2E");
    }

    public static String encode(String text) {
        return encode(ByteString.utf8(text));
    }

    /** Each character of {@code encoded} is one byte of the request line. */
    public static ByteString decode(String encoded) {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        int at = 0;
        while (at < encoded.length()) {
            char c = encoded.charAt(at);
            if (c != '%') {
                bytes.write(c);
                at++;
            } else if (at + 2 < encoded.length()
                    && HexFormat.isHexDigit(encoded.charAt(at + 1))
                    && HexFormat.isHexDigit(encoded.charAt(at + 2))) {
                bytes.write(HexFormat.fromHexDigits(encoded, at + 1, at + 3));
                at += 3;
            } else {
                throw Refusal.malformed(
                        Refusal.quote(encoded) + " has a % without two hex digits; write a percent sign as %25");
            }
        }
        return ByteString.wrap(bytes.toByteArray());
    }
}

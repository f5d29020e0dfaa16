package dev.tarry.format;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertThrows;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Limits;
import java.util.Arrays;
import java.util.List;
import org.apache.kafka.common.header.Headers;
import org.apache.kafka.common.header.internals.RecordHeaders;
import org.junit.jupiter.api.function.Executable;

/** Short ways to write records and to read them back as text. */
final class Samples {
    static final Limits LIMITS = new Limits(2000, 3650 * 86_400_000L, 100);
    static final long T0 = 1_893_456_000_000L;
    static final ByteString BINARY = ByteString.wrap(new byte[] {0, (byte) 0xff, (byte) 0xfe});

    private Samples() {}

    static byte[] bytes(String text) {
        return text == null ? null : text.getBytes(UTF_8);
    }

    /** From {@code name=value;name=value}. A name alone has a null value. */
    static Headers headers(String pairs) {
        Headers headers = new RecordHeaders();
        for (String pair : pairs.isEmpty() ? new String[0] : pairs.split(";")) {
            String[] parts = pair.split("=", 2);
            headers.add(parts[0], parts.length == 1 ? null : bytes(parts[1]));
        }
        return headers;
    }

    static List<String> show(Headers headers) {
        return Arrays.stream(headers.toArray())
                .map(header -> header.key() + "=" + ByteString.wrapNullable(header.value()))
                .toList();
    }

    static void assertRefused(Executable reading, ErrorCode code, String cause) {
        Refusal refusal = assertThrows(Refusal.class, reading);
        assertThat(refusal).hasMessageContaining(cause);
        assertThat(refusal.code()).isEqualTo(code);
    }
}

package dev.tarry.format;

import dev.tarry.error.Refusal;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Header;
import dev.tarry.schedule.Route;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A record of the dead-letter topic, read back.
 *
 * @param code as users see it; empty on a record that Tarry did not write
 * @param source where a refused record was read; null for a delivery that failed later
 * @param input the label of the team input that refused it, if one did
 * @param original a refused record as it first came, or a failed delivery with its route among the headers
 */
public record DeadLetter(
        String code,
        String message,
        @Nullable String source,
        @Nullable String input,
        boolean valueOmitted,
        RecordParts original) {

    /** Whether to replay it by submitting {@link #original} again, rather than by sending {@link #delivery}. */
    public boolean wasRefused() {
        return source != null;
    }

    /** Throws a {@link Refusal} if there is not enough here to send again. */
    public void checkReplayable() {
        if (code.isEmpty()) {
            throw Refusal.malformed("this record has no tarry-error header, so it is not a dead letter");
        }
        if (valueOmitted) {
            throw Refusal.tooLarge("this dead letter's value was too large to keep; send it again from where it came");
        }
    }

    /** The delivery that failed, as a first attempt. Throws a {@link Refusal} if this record holds none. */
    public Delivery delivery() {
        checkReplayable();
        Route route = DeliveryRecords.namedRoute(original.headers());
        ByteString id = ByteString.wrapNullable(DeliveryRecords.last(original.headers(), CommandField.ID.header));
        if (id == null) {
            throw Refusal.malformed("this dead letter has no tarry-id header, so it is not a failed delivery");
        }
        Delivery failed = DeliveryRecords.read(route, id, original.key(), original.value(), original.headers(), 0);
        return new Delivery(route, id, failed.message(), failed.dueAtMs(), failed.occurrence(), 1);
    }

    /** The original's headers, for showing. */
    public List<Header> headers() {
        return Arrays.stream(original.headers().toArray())
                .map(header -> new Header(header.key(), ByteString.wrapNullable(header.value())))
                .toList();
    }

    /** The route that it named, valid or not, if that can be told. */
    public @Nullable String routeKey() {
        if (isHeaderForm()) {
            return CommandHeaders.text(CommandField.ROUTE, header(CommandField.ROUTE));
        }
        return fields().builder.get(CommandField.ROUTE);
    }

    /** The same, if it is valid. */
    public @Nullable Route route() {
        String key = routeKey();
        try {
            return key == null ? null : new Route(key);
        } catch (Refusal notARoute) {
            return null;
        }
    }

    /** The id that it named, if that can be told. */
    public @Nullable ByteString id() {
        ByteString named = isHeaderForm() ? ByteString.wrapNullable(header(CommandField.ID)) : fields().knownId();
        return CommandFieldRules.firstId(named, ByteString.wrapNullable(original.key()));
    }

    private boolean isHeaderForm() {
        return Arrays.stream(original.headers().toArray()).anyMatch(header -> CommandField.isReserved(header.key()));
    }

    private byte @Nullable [] header(CommandField field) {
        byte[] value = null;
        for (var header : original.headers()) {
            if (CommandField.ofHeader(header.key()) == field) {
                value = header.value();
            }
        }
        return value;
    }

    private JsonFields fields() {
        byte[] value = original.value();
        return JsonFields.parse(value == null ? new byte[0] : value, JsonDialect.STANDARD, List.of());
    }
}

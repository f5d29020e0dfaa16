package dev.tarry.format;

import dev.tarry.config.TeamInput;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.error.SpellingSuggestions;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Header;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.Route;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.UUID;
import java.util.function.Consumer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.header.Headers;
import org.apache.kafka.common.header.internals.RecordHeaders;
import org.jspecify.annotations.Nullable;

/** A command as a record of the input topic. Safe to share between threads. */
public final class CommandHeaders {
    private final Limits limits;
    private final CommandJson json;
    private final JsonDialect dialect;
    private final @Nullable Route defaultRoute;

    public CommandHeaders(Limits limits) {
        this(limits, null);
    }

    /** @param input null for the schedules topic */
    CommandHeaders(Limits limits, @Nullable TeamInput input) {
        this.limits = limits;
        json = new CommandJson(limits);
        dialect = input != null && input.ignoresUnknownFields()
                ? JsonDialect.IGNORING_UNKNOWN_FIELDS
                : JsonDialect.STANDARD;
        defaultRoute = input == null ? null : input.defaultRoute();
    }

    /**
     * Whether a record is no more than the deletion of its key. Other headers do not count, since a connector may add
     * the same ones to every record.
     */
    public static boolean isTombstone(byte @Nullable [] value, Headers headers) {
        return value == null
                && Arrays.stream(headers.toArray())
                        .map(header -> CommandField.ofHeader(header.key()))
                        .noneMatch(field -> field == CommandField.ID || field == CommandField.KIND);
    }

    /** The route that these headers name, if it is valid and they are not those of a delivery or a dead letter. */
    public static @Nullable Route routeOfCommand(Headers headers) {
        var named = headers.lastHeader(CommandField.ROUTE.header);
        boolean hasTime = Arrays.stream(headers.toArray())
                .map(header -> CommandField.ofHeader(header.key()))
                .anyMatch(field -> field != null && field.givesTime());
        boolean wasDelivered = !hasTime && headers.lastHeader(CommandField.DUE_AT.header) != null;
        String key = named == null || wasDelivered ? null : text(CommandField.ROUTE, named.value());
        try {
            return key == null ? null : new Route(key);
        } catch (Refusal notARoute) {
            return null;
        }
    }

    /**
     * Reads the header form or, if no header starts with {@code tarry-}, the JSON form.
     *
     * @throws Refusal and nothing else, whatever the bytes
     */
    public Command read(byte @Nullable [] key, byte @Nullable [] value, Headers headers) {
        return read(key, value, headers, null, quotedId -> {});
    }

    /**
     * @param warnings receives a text for each input that is accepted but often means something else. Null if none is wanted
     * @param quotedId receives the id as it was written, if Spring wrote it as a JSON string and the command is accepted.
     *     Release 0.1 stored such a schedule under that id, quotes included
     */
    Command read(
            byte @Nullable [] key,
            byte @Nullable [] value,
            Headers headers,
            @Nullable Consumer<String> warnings,
            Consumer<ByteString> quotedId) {
        CommandFieldRules builder = new CommandFieldRules(false);
        builder.wantsWarnings = warnings != null;
        List<Header> passedOn = List.of();
        byte[] givenId = null;
        boolean headerForm = false;
        for (var header : headers) {
            String name = header.key();
            if (!CommandField.isReserved(name)) {
                passedOn = passedOn.isEmpty() ? new ArrayList<>(4) : passedOn;
                passedOn.add(new Header(name, ByteString.wrapNullable(header.value())));
                continue;
            }
            headerForm = true;
            CommandField field = CommandField.ofHeader(name);
            if (field == null) {
                throw Refusal.malformed("the header " + Refusal.quote(name) + " is unknown; the nearest known one is "
                        + SpellingSuggestions.nearest(name, CommandField.HEADERS));
            } else if (field == CommandField.ID) {
                givenId = header.value();
            } else {
                builder.set(field, text(field, header.value()));
            }
        }
        ByteString recordKey = ByteString.wrapNullable(key);
        if (!headerForm && value != null) {
            return json.readRecord(recordKey, value, passedOn, dialect, defaultRoute, warnings);
        }
        refuseBrokenRoute(builder, headers);
        ByteString writtenId = ByteString.wrapNullable(givenId);
        ByteString unquotedId = null;
        if (!passedOn.isEmpty()) {
            SpringHeaders.addUnitsToDurations(builder, passedOn);
            unquotedId = SpringHeaders.unquoteId(writtenId, headers, passedOn);
        }
        ByteString id = CommandFieldRules.firstId(unquotedId != null ? unquotedId : writtenId, recordKey);
        String kind = builder.kind();
        Command command = switch (kind != null
                ? kind
                : value == null && !builder.mentionsTime() ? "cancel" : "schedule") {
            case "schedule" ->
                builder.submit(
                        defaultRoute, id, builder.message(recordKey, ByteString.wrapNullable(value), passedOn), limits);
            case "cancel" -> builder.cancel(defaultRoute, id);
            case "change" -> ChangeReader.read(builder, defaultRoute, id, value != null && value.length > 0);
            default -> throw builder.unknownKind();
        };
        if (unquotedId != null && writtenId != null && writtenId.size() <= Command.MAX_ID_BYTES) {
            quotedId.accept(writtenId);
        }
        return builder.report(command, warnings);
    }

    /**
     * Writes the header form, which {@link #read} turns back into the same command. One with a key but no id is given
     * a random id, since the key would otherwise become its id.
     */
    public static ProducerRecord<byte[], byte[]> write(Command command, String topic, @Nullable Integer partition) {
        Headers headers = new RecordHeaders();
        CommandFieldWriter<RuntimeException> sink =
                (field, value) -> headers.add(field.header, bytes(value.toString()));
        if (command instanceof Command.Cancel cancel) {
            if (cancel.route() != null) {
                sink.put(CommandField.ROUTE, cancel.route().key());
            }
            if (cancel.retries()) {
                sink.put(CommandField.RETRIES, true);
            }
            // The key alone would not do: a JSON key serializer changes it.
            headers.add(CommandField.ID.header, cancel.id().array());
            return new ProducerRecord<>(topic, partition, cancel.id().array(), null, headers);
        }
        if (command instanceof Command.Change change) {
            sink.put(CommandField.KIND, "change");
            sink.put(CommandField.ROUTE, change.route().key());
            headers.add(CommandField.ID.header, change.id().array());
            sink.putChange(change);
            return new ProducerRecord<>(topic, partition, change.id().array(), null, headers);
        }
        Command.Submit submit = (Command.Submit) command;
        Message message = submit.message();
        ByteString id = submit.id();
        if (id == null && message.key() != null) {
            id = ByteString.utf8(UUID.randomUUID().toString());
        }
        sink.put(CommandField.ROUTE, submit.route().key());
        if (id != null) {
            headers.add(CommandField.ID.header, id.array());
            if (SpringHeaders.wouldUnquote(id, message.headers())) {
                headers.add(CommandField.ID.header, id.array());
            }
        }
        sink.putOptions(submit);
        addUsers(headers, message.headers());
        byte[] key = ByteString.unwrap(message.key() != null ? message.key() : id);
        return new ProducerRecord<>(topic, partition, key, ByteString.unwrap(message.payload()), headers);
    }

    /** Adds the user's headers. None of them may ever be read as a command. */
    static void addUsers(Headers to, List<Header> headers) {
        for (Header header : headers) {
            if (!CommandField.isReserved(header.name())) {
                to.add(header.name(), ByteString.unwrap(header.value()));
            }
        }
    }

    /** A header's value, quoted if reading would otherwise trim it or drop its own quotes. */
    static byte[] bytes(String text) {
        boolean needsQuotes = text.startsWith(" ") || text.endsWith(" ") || text.startsWith("\"");
        return (needsQuotes ? '"' + text + '"' : text).getBytes(StandardCharsets.UTF_8);
    }

    static @Nullable String text(CommandField field, byte @Nullable [] value) {
        if (value == null) {
            return null;
        }
        if (value.length == Long.BYTES
                && (value[0] == 0 ? field.isNumeric() : value[0] == -1 && field == CommandField.DELAY)) {
            return Long.toString(ByteBuffer.wrap(value).getLong());
        }
        int from = 0;
        int to = value.length;
        while (from < to && isSpace(value[from])) {
            from++;
        }
        while (from < to && isSpace(value[to - 1])) {
            to--;
        }
        if (to - from >= 2 && value[from] == '"' && value[to - 1] == '"') {
            from++;
            to--;
        }
        return new String(value, from, to - from, StandardCharsets.UTF_8);
    }

    /** Decoding turns bytes that are not UTF-8 into U+FFFD, which would quietly name another route. */
    private static void refuseBrokenRoute(CommandFieldRules builder, Headers headers) {
        String route = builder.get(CommandField.ROUTE);
        if (route == null || route.indexOf('\uFFFD') < 0) {
            return;
        }
        byte[] raw = Arrays.stream(headers.toArray())
                .filter(header -> CommandField.ofHeader(header.key()) == CommandField.ROUTE)
                .reduce((earlier, later) -> later)
                .orElseThrow()
                .value();
        if (ByteString.wrap(raw).text() == null) {
            throw new Refusal(
                    ErrorCode.BAD_ROUTE, "the route " + Refusal.quote(route) + " is not UTF-8; send it as UTF-8 text");
        }
    }

    private static boolean isSpace(byte b) {
        return b == ' ' || b == '\t' || b == '\r' || b == '\n';
    }
}

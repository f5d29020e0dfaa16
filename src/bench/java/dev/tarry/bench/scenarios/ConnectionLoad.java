package dev.tarry.bench.scenarios;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.SelectionKey;
import java.nio.channels.Selector;
import java.nio.channels.SocketChannel;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import org.HdrHistogram.Histogram;

/** Thousands of connections to a bridge, on the caller's one thread. Each acknowledges what it is sent. */
final class ConnectionLoad implements AutoCloseable {
    private static final ObjectMapper JSON = new ObjectMapper();
    private static final long WAIT_SECONDS = 40;

    final Set<String> deliveredIds = new HashSet<>();
    final Histogram latenessMs = new Histogram(3);

    private final Selector selector = Selector.open();
    private final List<SocketChannel> channels = new ArrayList<>();
    private final Map<String, Integer> counts = new HashMap<>();
    private final ByteBuffer buffer = ByteBuffer.allocate(64 << 10);

    ConnectionLoad(InetSocketAddress address, int size) throws IOException {
        for (int i = 0; i < size; i++) {
            SocketChannel channel = SocketChannel.open(address).setOption(StandardSocketOptions.TCP_NODELAY, true);
            channel.configureBlocking(false).register(selector, SelectionKey.OP_READ, new StringBuilder());
            channels.add(channel);
        }
    }

    /** In the text, ' stands for ". */
    void send(int connection, String text) throws IOException {
        write(channels.get(connection), text.replace('\'', '"').getBytes(ISO_8859_1));
    }

    void send(int connection, byte[] bytes) throws IOException {
        write(channels.get(connection), bytes);
    }

    /** How many lines of this kind have come; for errors, of this code. */
    int count(String kind) {
        return counts.getOrDefault(kind, 0);
    }

    void readUntil(BooleanSupplier done) throws IOException {
        long deadline = System.nanoTime() + TimeUnit.SECONDS.toNanos(WAIT_SECONDS);
        while (!done.getAsBoolean()) {
            if (System.nanoTime() - deadline > 0) {
                throw new IllegalStateException("Gave up after " + WAIT_SECONDS + " s, having read " + counts);
            }
            selector.select(1);
            for (SelectionKey key : selector.selectedKeys()) {
                read((SocketChannel) key.channel(), (StringBuilder) key.attachment());
            }
            selector.selectedKeys().clear();
        }
    }

    @Override
    public void close() throws IOException {
        selector.close();
        for (SocketChannel channel : channels) {
            channel.close();
        }
    }

    private void read(SocketChannel channel, StringBuilder text) throws IOException {
        if (channel.read(buffer.clear()) < 0) {
            throw new IOException("the bridge closed a connection");
        }
        text.append(new String(buffer.array(), 0, buffer.position(), ISO_8859_1));
        for (int end = text.indexOf("\n"); end >= 0; end = text.indexOf("\n")) {
            JsonNode line = JSON.readTree(text.substring(0, end));
            text.delete(0, end + 1);
            counts.merge(line.path(line.has("code") ? "code" : "kind").asText(), 1, Integer::sum);
            if (line.has("receipt")) {
                latenessMs.recordValue(
                        System.currentTimeMillis() - line.get("fire_at").asLong());
                deliveredIds.add(line.get("id").asText());
                write(channel, ("{\"kind\":\"ack\",\"receipt\":" + line.get("receipt") + "}\n").getBytes(ISO_8859_1));
            }
        }
    }

    private static void write(SocketChannel channel, byte[] bytes) throws IOException {
        long deadline = System.nanoTime() + TimeUnit.SECONDS.toNanos(WAIT_SECONDS);
        for (ByteBuffer rest = ByteBuffer.wrap(bytes); rest.hasRemaining(); ) {
            if (channel.write(rest) == 0) {
                if (System.nanoTime() - deadline > 0) {
                    throw new IOException("the bridge has stopped reading");
                }
                Thread.yield();
            }
        }
    }
}

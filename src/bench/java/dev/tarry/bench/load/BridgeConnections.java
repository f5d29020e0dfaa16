package dev.tarry.bench.load;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.tarry.bench.BenchmarkFailure;
import dev.tarry.bench.Waiting;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.SelectionKey;
import java.nio.channels.Selector;
import java.nio.channels.SocketChannel;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;

/** Many connections to a bridge, spread over routes. They schedule, and acknowledge what they are sent. */
public final class BridgeConnections implements SystemUnderTest, AutoCloseable {
    private static final ObjectMapper JSON = new ObjectMapper();
    private static final Duration WAIT = Duration.ofSeconds(120);

    private final Selector selector = Selector.open();
    private final List<SocketChannel> channels = new ArrayList<>();
    private final ByteBuffer buffer = ByteBuffer.allocate(64 << 10);
    private final AtomicInteger registered = new AtomicInteger();
    private final Future<?> reading;
    private volatile Arrivals arrivals = new Arrivals(new Load(0));
    private volatile boolean closed;

    /** Returns once all are registered. */
    public BridgeConnections(InetSocketAddress address, int count, List<String> routes) throws Exception {
        for (int number = 0; number < count; number++) {
            SocketChannel channel = SocketChannel.open(address).setOption(StandardSocketOptions.TCP_NODELAY, true);
            channel.configureBlocking(false).register(selector, SelectionKey.OP_READ, new StringBuilder());
            channels.add(channel);
            write(channel, "{\"kind\":\"register\",\"route_key\":\"" + routes.get(number % routes.size()) + "\"}");
        }
        reading = Waiting.inBackground("connections", this::readUntilClosed);
        Waiting.until("the connections to register", 50, WAIT, () -> reading.isDone() || registered.get() == count);
        if (reading.isDone()) {
            reading.get();
        }
    }

    @Override
    public Session open(Load load, Arrivals into) {
        arrivals = into;
        return new Session() {
            @Override
            public void send(int index, int delaySeconds) throws IOException {
                write(
                        channels.get(index % channels.size()),
                        "{\"kind\":\"schedule\",\"id\":\"" + load.id(index) + "\",\"fire_at\":" + load.dueMs(index)
                                + ",\"payload_base64\":\"" + Base64.getEncoder().encodeToString(load.payload(index))
                                + "\"}");
            }

            @Override
            public void flush() {
                // Each line has been written.
            }

            @Override
            public void finish() throws Exception {
                into.awaitAll(List.of(reading));
            }

            @Override
            public void close() {
                // The connections serve the next run too.
            }
        };
    }

    @Override
    public void close() throws IOException {
        closed = true;
        selector.close();
        for (SocketChannel channel : channels) {
            channel.close();
        }
    }

    private boolean readUntilClosed() throws IOException {
        while (!closed) {
            selector.select(100);
            for (SelectionKey key : selector.selectedKeys()) {
                read((SocketChannel) key.channel(), (StringBuilder) key.attachment());
            }
            selector.selectedKeys().clear();
        }
        return true;
    }

    private void read(SocketChannel channel, StringBuilder text) throws IOException {
        if (channel.read(buffer.clear()) < 0) {
            throw new BenchmarkFailure("the bridge closed a connection");
        }
        long nowMicros = Waiting.nowMicros();
        text.append(new String(buffer.array(), 0, buffer.position(), StandardCharsets.US_ASCII));
        for (int end = text.indexOf("\n"); end >= 0; end = text.indexOf("\n")) {
            String line = text.substring(0, end);
            text.delete(0, end + 1);
            if (!line.startsWith("{\"kind\":\"ack\"")) {
                handle(channel, JSON.readTree(line), nowMicros);
            }
        }
    }

    private void handle(SocketChannel channel, JsonNode line, long nowMicros) throws IOException {
        switch (line.path("kind").asText()) {
            case "registered" -> registered.incrementAndGet();
            case "delivery" -> {
                arrivals.arrive(
                        line.get("id").asText(), line.get("payload_base64").binaryValue(), nowMicros);
                write(channel, "{\"kind\":\"ack\",\"receipt\":" + line.get("receipt") + "}");
            }
            default -> throw new BenchmarkFailure("the bridge answered " + line);
        }
    }

    /** The sender and the reader both write, each a whole line at a time. */
    private static void write(SocketChannel channel, String line) throws IOException {
        ByteBuffer rest = ByteBuffer.wrap((line + "\n").getBytes(StandardCharsets.US_ASCII));
        long deadline = System.nanoTime() + WAIT.toNanos();
        synchronized (channel) {
            while (rest.hasRemaining()) {
                if (channel.write(rest) == 0) {
                    if (System.nanoTime() - deadline > 0) {
                        throw new BenchmarkFailure("the bridge has stopped reading");
                    }
                    Thread.yield();
                }
            }
        }
    }
}

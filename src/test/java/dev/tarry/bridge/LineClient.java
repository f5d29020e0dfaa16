package dev.tarry.bridge;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.SocketException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A bare socket that speaks JSON lines. In what it sends, ' stands for ". */
public final class LineClient implements AutoCloseable {
    private static final ObjectMapper JSON = new ObjectMapper();
    private static final int WAIT_MS = 25_000;

    private final Socket socket;
    private final BufferedReader in;
    private final ArrayDeque<JsonNode> deliveries = new ArrayDeque<>();
    private final ArrayDeque<JsonNode> replies = new ArrayDeque<>();

    public LineClient(Socket socket) throws IOException {
        this.socket = socket;
        socket.setSoTimeout(WAIT_MS);
        socket.setTcpNoDelay(true);
        in = new BufferedReader(new InputStreamReader(socket.getInputStream(), UTF_8));
    }

    public static LineClient to(InetSocketAddress address) {
        try {
            return new LineClient(new Socket(address.getAddress(), address.getPort()));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    public static String payload(JsonNode delivery) {
        return new String(
                Base64.getDecoder().decode(delivery.get("payload_base64").asText()), UTF_8);
    }

    public static List<String> ids(List<JsonNode> lines) {
        return lines.stream().map(line -> line.get("id").asText()).toList();
    }

    public void send(String line, Object... arguments) {
        write((line.formatted(arguments).replace('\'', '"') + "\n").getBytes(UTF_8));
    }

    public synchronized void write(byte[] bytes) {
        try {
            socket.getOutputStream().write(bytes);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    public JsonNode ask(String line, Object... arguments) {
        send(line, arguments);
        return reply();
    }

    public LineClient register(String route) {
        assertThat(ask("{'kind':'register','route_key':'%s'}", route).toString())
                .isEqualTo("{\"kind\":\"registered\",\"route_key\":\"" + route + "\"}");
        return this;
    }

    /** Schedules for now, with the id as the payload, and waits for the ack. */
    public void fire(String route, String id) {
        JsonNode reply = ask("{'kind':'schedule','route_key':'%s','id':'%s','delay':0,'payload':'%s'}", route, id, id);
        assertThat(reply.get("kind").asText()).as(reply.toString()).isEqualTo("ack");
    }

    public void ack(JsonNode delivery) {
        send("{'kind':'ack','receipt':'%s'}", delivery.get("receipt").asText());
    }

    /** Returns once the bridge has dealt with all that was sent, and tells how many deliveries wait here. */
    public int sync() {
        assertThat(ask("{'kind':'ping'}").toString()).isEqualTo("{\"kind\":\"pong\"}");
        return deliveries.size();
    }

    public JsonNode reply() {
        return next(replies);
    }

    public JsonNode delivery() {
        return next(deliveries);
    }

    public List<JsonNode> takeAndAck(int count) {
        List<JsonNode> taken = new ArrayList<>();
        while (taken.size() < count) {
            taken.add(delivery());
            ack(taken.get(taken.size() - 1));
        }
        return taken;
    }

    /** The next line of either sort, or null at the end. */
    public @Nullable JsonNode read() {
        try {
            String line = in.readLine();
            return line == null ? null : JSON.readTree(line);
        } catch (SocketException reset) {
            return null;
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Waits for the bridge to close the connection, and returns what it sent before. */
    public List<JsonNode> rest() {
        List<JsonNode> rest = new ArrayList<>();
        for (JsonNode line = read(); line != null; line = read()) {
            rest.add(line);
        }
        return rest;
    }

    /** From now on reads all that comes and settles nothing, like a worker whose handlers hang. */
    public void discardInBackground() {
        Thread reader = new Thread(() -> {
            try {
                socket.setSoTimeout(0);
                socket.getInputStream().transferTo(OutputStream.nullOutputStream());
            } catch (IOException closed) {
                close();
            }
        });
        reader.setDaemon(true);
        reader.start();
    }

    public Socket socket() {
        return socket;
    }

    @Override
    public void close() {
        try {
            socket.close();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private JsonNode next(ArrayDeque<JsonNode> wanted) {
        while (wanted.isEmpty()) {
            JsonNode line = read();
            assertThat(line).as("a line before the end of the connection").isNotNull();
            (line.get("kind").asText().equals("delivery") ? deliveries : replies).add(line);
        }
        return wanted.remove();
    }
}

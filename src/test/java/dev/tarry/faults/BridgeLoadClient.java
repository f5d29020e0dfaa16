package dev.tarry.faults;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.tarry.guarantees.History;
import dev.tarry.guarantees.Request;
import dev.tarry.guarantees.RequestKind;
import java.io.BufferedReader;
import java.io.BufferedWriter;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.OutputStreamWriter;
import java.io.Writer;
import java.net.InetAddress;
import java.net.Socket;
import java.time.Duration;
import java.util.Base64;
import java.util.Queue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** A plain client of the bridge: it sends requests, receives one route, and connects again whenever it is cut off. */
final class BridgeLoadClient implements AutoCloseable {
    private static final int MAX_UNANSWERED = 500;

    private final ObjectMapper json = new ObjectMapper();
    private final History history;
    private final int port;
    private final String route;
    private volatile @Nullable Connection connection;
    private volatile boolean closed;

    BridgeLoadClient(History history, int port, String route) {
        this.history = history;
        this.port = port;
        this.route = route;
        history.servedOverTcp(route);
        daemon(this::run);
    }

    /** False if the bridge is away or behind, and the request has not been made. For one thread. */
    boolean offer(String toRoute, String id, RequestKind requestKind) {
        Connection current = connection;
        if (current == null || current.unansweredCount.get() >= MAX_UNANSWERED) {
            return false;
        }
        Request request = history.sent(toRoute, id, requestKind, System.currentTimeMillis());
        current.unansweredCount.incrementAndGet();
        current.unanswered.add(request);
        current.lines.add(request.toJson());
        return true;
    }

    /** Whether every request has had its answer, or lost its connection. */
    boolean isQuiet() {
        Connection current = connection;
        return current == null || current.unanswered.isEmpty();
    }

    @Override
    public void close() {
        closed = true;
    }

    private void run() {
        while (!closed) {
            try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), port)) {
                new Connection(socket).read();
            } catch (IOException cutOff) {
                Waits.sleep(Duration.ofMillis(200));
            } finally {
                connection = null;
            }
        }
    }

    private static void daemon(Runnable task) {
        Thread thread = new Thread(task, "bridge-load-client");
        thread.setDaemon(true);
        thread.start();
    }

    private final class Connection {
        final Queue<Request> unanswered = new ConcurrentLinkedQueue<>();
        final AtomicInteger unansweredCount = new AtomicInteger();
        final BlockingQueue<String> lines = new LinkedBlockingQueue<>();
        private final Socket socket;

        Connection(Socket socket) {
            this.socket = socket;
        }

        void read() throws IOException {
            lines.add("{\"kind\":\"register\",\"route_key\":\"" + route + "\"}");
            daemon(this::write);
            BufferedReader in = new BufferedReader(new InputStreamReader(socket.getInputStream(), UTF_8));
            for (String line = in.readLine(); line != null && !closed; line = in.readLine()) {
                JsonNode message = json.readTree(line);
                String kind = message.path("kind").asText();
                if (kind.equals("delivery")) {
                    byte[] payload = Base64.getDecoder()
                            .decode(message.path("payload_base64").asText());
                    history.receivedOverTcp(
                            Integer.parseInt(new String(payload, UTF_8)),
                            message.path("occurrence").asInt());
                    lines.add("{\"kind\":\"ack\",\"id\":" + message.get("id") + ",\"receipt\":" + message.get("receipt")
                            + "}");
                } else if (kind.equals("registered")) {
                    connection = this;
                } else {
                    answered(kind, message);
                }
            }
        }

        private void answered(String kind, JsonNode message) throws IOException {
            Request request = unanswered.peek();
            if (connection != this) {
                throw new IOException("not registered: " + message);
            }
            if (request == null || !request.id.equals(message.path("id").asText())) {
                System.out.println("The bridge said, out of turn: " + message);
                return;
            }
            if (!kind.equals("error")) {
                request.stored(System.currentTimeMillis());
            } else if (!message.path("code").asText().equals("unavailable")) {
                System.out.println("The bridge refused " + request + ": " + message);
            }
            unanswered.remove();
            unansweredCount.decrementAndGet();
        }

        private void write() {
            try (Writer out = new BufferedWriter(new OutputStreamWriter(socket.getOutputStream(), UTF_8))) {
                while (!socket.isClosed()) {
                    for (String line = lines.poll(100, TimeUnit.MILLISECONDS); line != null; line = lines.poll()) {
                        out.write(line + "\n");
                    }
                    out.flush();
                }
            } catch (IOException | InterruptedException cutOff) {
                // The socket is closed now, so the reader ends too, and connects again.
                lines.clear();
            }
        }
    }
}

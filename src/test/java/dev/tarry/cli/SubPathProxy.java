package dev.tarry.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.io.InputStream;
import java.net.HttpURLConnection;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.net.URISyntaxException;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** Serves an engine under {@code /tarry}. As nginx does there, it decodes the path and resolves {@code ..} in it. */
final class SubPathProxy implements AutoCloseable {
    private static final String PREFIX = "/tarry";

    private final String engineUrl;
    private final HttpServer server;
    private final Set<String> paths = ConcurrentHashMap.newKeySet();
    private volatile boolean hidesNewPaths;
    private volatile int maxBodyBytes = Integer.MAX_VALUE;

    SubPathProxy(String engineUrl) throws IOException {
        this.engineUrl = engineUrl;
        server = HttpServer.create(new InetSocketAddress(InetAddress.getByName("127.0.0.1"), 0), 0);
        server.createContext(PREFIX, this::forward);
        server.start();
    }

    String url() {
        return "http://127.0.0.1:" + server.getAddress().getPort() + PREFIX;
    }

    /** The paths that were asked for. */
    Set<String> paths() {
        return Set.copyOf(paths);
    }

    /** Makes the engine answer as the first release does to the paths that it lacks. */
    void hideNewPaths() {
        hidesNewPaths = true;
    }

    void limitBodies(int bytes) {
        maxBodyBytes = bytes;
    }

    @Override
    public void close() {
        server.stop(0);
    }

    private void forward(HttpExchange exchange) throws IOException {
        String path = rewrite(exchange.getRequestURI().getPath().substring(PREFIX.length()));
        paths.add(path);
        byte[] body = exchange.getRequestBody().readAllBytes();
        if (body.length > maxBodyBytes) {
            answer(exchange, 413, "text/html", "<h1>Too large</h1>".getBytes(UTF_8));
            return;
        }
        boolean hidden = hidesNewPaths && (path.endsWith("/schedule") || path.equals("/v1/status"));
        String query = exchange.getRequestURI().getRawQuery();
        URI target = URI.create(engineUrl + (hidden ? "/missing" : path) + (query == null ? "" : "?" + query));
        HttpURLConnection call = (HttpURLConnection) target.toURL().openConnection();
        call.setRequestMethod(exchange.getRequestMethod());
        if (body.length > 0) {
            call.setRequestProperty("Content-Type", exchange.getRequestHeaders().getFirst("Content-Type"));
            call.setDoOutput(true);
            call.getOutputStream().write(body);
        }
        int status = call.getResponseCode();
        try (InputStream in = status < 400 ? call.getInputStream() : call.getErrorStream()) {
            answer(exchange, status, call.getContentType(), in.readAllBytes());
        }
    }

    private static String rewrite(String decodedPath) throws IOException {
        try {
            return new URI(null, null, decodedPath, null).normalize().toASCIIString();
        } catch (URISyntaxException e) {
            throw new IOException(e);
        }
    }

    private static void answer(HttpExchange exchange, int status, String type, byte[] body) throws IOException {
        exchange.getResponseHeaders().set("Content-Type", type);
        exchange.getResponseHeaders().set("Connection", "close");
        exchange.sendResponseHeaders(status, body.length);
        exchange.getResponseBody().write(body);
        exchange.close();
    }
}

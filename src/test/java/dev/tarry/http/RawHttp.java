package dev.tarry.http;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.tarry.fixtures.TestKafka;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import javax.net.SocketFactory;

/** Connections to a loopback port that send exact bytes, and read only when asked to. Closing it closes them all. */
public final class RawHttp implements AutoCloseable {
    private final SocketFactory factory;
    private final int port;
    private final List<Socket> sockets = new ArrayList<>();

    RawHttp(SocketFactory factory, int port) {
        this.factory = factory;
        this.port = port;
    }

    public RawHttp(int port) {
        this(SocketFactory.getDefault(), port);
    }

    /** On a new connection, whose receive buffer is small so that a response which is not read stays in the server. */
    public Socket send(String text) throws IOException {
        Socket socket = factory.createSocket();
        sockets.add(socket);
        socket.setReceiveBufferSize(16 << 10);
        socket.setTcpNoDelay(true);
        socket.setSoTimeout((int) TestKafka.WAIT.toMillis());
        socket.connect(new InetSocketAddress(InetAddress.getLoopbackAddress(), port));
        socket.getOutputStream().write(text.getBytes(ISO_8859_1));
        return socket;
    }

    /** All that the server sends until it closes the connection. */
    String exchange(String requests) throws IOException {
        return new String(send(requests).getInputStream().readAllBytes(), ISO_8859_1);
    }

    /** Reads only as far as the status code. */
    public static String status(Socket socket) throws IOException {
        return new String(socket.getInputStream().readNBytes(12), ISO_8859_1).replace("HTTP/1.1 ", "");
    }

    static List<String> statuses(String responses) {
        return Pattern.compile("HTTP/1.1 (\\d+)")
                .matcher(responses)
                .results()
                .map(match -> match.group(1))
                .toList();
    }

    @Override
    public void close() throws IOException {
        for (Socket socket : sockets) {
            if (!socket.isClosed()) {
                // TLS would otherwise wait for the server's goodbye.
                socket.setSoTimeout(1);
                socket.close();
            }
        }
    }
}

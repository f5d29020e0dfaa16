package dev.tarry.client;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.BufferedOutputStream;
import java.io.ByteArrayOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.util.List;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLParameters;
import javax.net.ssl.SSLSocket;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One connection to a bridge, as lines. One thread may read while another writes, and any may close it. */
final class BridgeSocket implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(BridgeSocket.class);
    private static final int CONNECT_MS = 5000;
    private static final int SILENT_PERIODS = 3;
    private static final int BUFFER_BYTES = 16 << 10;
    /** Twice the largest record that a server can be set to take. */
    private static final int MAX_LINE_BYTES = 128 << 20;

    private static final ObjectMapper JSON = new ObjectMapper(JsonFactory.builder()
            .streamReadConstraints(StreamReadConstraints.builder()
                    .maxStringLength(MAX_LINE_BYTES)
                    .build())
            .build());

    private final Socket tcp = new Socket();
    private final byte[] buffer = new byte[BUFFER_BYTES];
    private InputStream in = InputStream.nullInputStream();
    private OutputStream out = OutputStream.nullOutputStream();
    private int start;
    private int end;

    void connect(ClientOptions options) throws IOException {
        tcp.connect(new InetSocketAddress(options.host(), options.port()), CONNECT_MS);
        tcp.setTcpNoDelay(true);
        tcp.setSoTimeout(SILENT_PERIODS * options.heartbeatMs());
        SSLContext tls = options.tls();
        Socket socket = tls == null ? tcp : secure(tls, options);
        in = socket.getInputStream();
        out = new BufferedOutputStream(socket.getOutputStream(), BUFFER_BYTES);
    }

    void write(List<byte[]> lines) throws IOException {
        for (byte[] line : lines) {
            out.write(line);
            out.write('\n');
        }
        out.flush();
    }

    /** Throws at the end of the connection, and after three silent heartbeat periods. */
    JsonNode read() throws IOException {
        ByteArrayOutputStream line = new ByteArrayOutputStream(256);
        while (line.size() <= MAX_LINE_BYTES) {
            for (int at = start; at < end; at++) {
                if (buffer[at] == '\n') {
                    line.write(buffer, start, at - start);
                    start = at + 1;
                    return JSON.readTree(line.toByteArray());
                }
            }
            line.write(buffer, start, end - start);
            start = 0;
            end = in.read(buffer);
            if (end < 0) {
                end = 0;
                throw new EOFException("the bridge closed the connection");
            }
        }
        throw new IOException("a line is longer than " + MAX_LINE_BYTES + " bytes; is this a Tarry bridge?");
    }

    boolean isClosed() {
        return tcp.isClosed();
    }

    /** Closes the TCP socket directly, because closing a TLS socket would wait for a blocked write. */
    @Override
    public void close() {
        try {
            tcp.close();
        } catch (IOException e) {
            LOG.debug("Closing the socket failed", e);
        }
    }

    private Socket secure(SSLContext tls, ClientOptions options) throws IOException {
        SSLSocket socket = (SSLSocket) tls.getSocketFactory().createSocket(tcp, options.host(), options.port(), true);
        SSLParameters parameters = socket.getSSLParameters();
        parameters.setEndpointIdentificationAlgorithm("HTTPS");
        socket.setSSLParameters(parameters);
        socket.startHandshake();
        return socket;
    }
}

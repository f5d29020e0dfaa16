package dev.tarry.bench.peers;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.tarry.bench.BenchmarkFailure;
import dev.tarry.bench.Waiting;
import dev.tarry.bench.load.Arrivals;
import dev.tarry.bench.load.Load;
import dev.tarry.bench.processes.EngineProcess;
import dev.tarry.bench.processes.Workspace;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Scratch;
import java.io.BufferedOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.Socket;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.Future;

/** beanstalkd with its binlog. Puts are pipelined on one connection, and reserves and deletes on another. */
public final class Beanstalkd implements Peer {
    private static final int OPEN_RESERVES = 256;
    private static final int TIME_TO_RUN_SECONDS = 600;
    private static final int BUFFER_BYTES = 64 << 10;

    private final int port = Scratch.port();
    private final String version;
    private final ChildProcess server;
    private int tubes;

    public Beanstalkd(Workspace workspace) throws Exception {
        String program = PeerPrograms.find("beanstalkd", "beanstalkd");
        version = PeerPrograms.version(workspace, program, "-v");
        String binlog = workspace.folder("beanstalkd").toString();
        server = workspace.start(
                "beanstalkd", List.of(program, "-l", "127.0.0.1", "-p", "" + port, "-b", binlog, "-f", "1000"));
        Waiting.until("beanstalkd to listen", 50, EngineProcess.WAIT, () -> {
            server.requireAlive();
            try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), port)) {
                return socket.isConnected();
            } catch (IOException e) {
                return false;
            }
        });
    }

    @Override
    public String description() {
        return "beanstalkd " + version + "; binlog, synced once a second";
    }

    @Override
    public Session open(Load load, Arrivals arrivals) throws IOException {
        String tube = "tube" + ++tubes;
        Link producer = new Link(port);
        Link consumer = new Link(port);
        producer.write("use " + tube);
        consumer.write("watch " + tube);
        List<Future<?>> readers = List.of(
                Waiting.inBackground("beanstalkd-replies", () -> readReplies(producer)),
                Waiting.inBackground("beanstalkd-jobs", () -> readJobs(consumer, arrivals)));
        return new Session() {
            @Override
            public void send(int index, int delaySeconds) throws IOException {
                byte[] id = load.id(index).getBytes(US_ASCII);
                byte[] payload = load.payload(index);
                producer.write(
                        "put 0 " + delaySeconds + " " + TIME_TO_RUN_SECONDS + " " + (id.length + payload.length));
                producer.out.write(id);
                producer.out.write(payload);
                producer.write("");
            }

            @Override
            public void flush() throws IOException {
                producer.out.flush();
            }

            @Override
            public void finish() throws Exception {
                arrivals.awaitAll(readers);
            }

            @Override
            public void close() throws IOException {
                producer.socket.close();
                consumer.socket.close();
            }
        };
    }

    @Override
    public void close() {
        server.kill();
    }

    private static boolean readReplies(Link link) throws IOException {
        while (!link.socket.isClosed()) {
            expect(link.readLine(), "INSERTED", "USING");
        }
        return true;
    }

    private static boolean readJobs(Link link, Arrivals arrivals) throws IOException {
        for (int i = 0; i < OPEN_RESERVES; i++) {
            link.write("reserve");
        }
        while (!link.socket.isClosed()) {
            if (link.isDrained()) {
                link.out.flush();
            }
            String line = link.readLine();
            if (line.startsWith("RESERVED")) {
                String[] words = line.split(" ");
                byte[] body = link.read(Integer.parseInt(words[2]));
                link.readLine();
                String id = new String(body, 0, Load.ID_BYTES, US_ASCII);
                arrivals.arrive(id, Arrays.copyOfRange(body, Load.ID_BYTES, body.length), Waiting.nowMicros());
                link.write("delete " + words[1] + "\r\nreserve");
            } else {
                expect(line, "DELETED", "WATCHING");
            }
        }
        return true;
    }

    private static void expect(String line, String usual, String first) {
        if (!line.startsWith(usual) && !line.startsWith(first)) {
            throw new BenchmarkFailure("beanstalkd answered " + line);
        }
    }

    private static final class Link {
        private final Socket socket;
        private final OutputStream out;
        private final byte[] buffer = new byte[BUFFER_BYTES];
        private int from;
        private int to;

        Link(int port) throws IOException {
            socket = new Socket(InetAddress.getLoopbackAddress(), port);
            socket.setTcpNoDelay(true);
            out = new BufferedOutputStream(socket.getOutputStream(), BUFFER_BYTES);
        }

        void write(String line) throws IOException {
            out.write((line + "\r\n").getBytes(US_ASCII));
        }

        boolean isDrained() {
            return from == to;
        }

        String readLine() throws IOException {
            StringBuilder line = new StringBuilder();
            for (byte next; (next = next()) != '\n'; ) {
                line.append((char) next);
            }
            return line.toString().strip();
        }

        byte[] read(int length) throws IOException {
            byte[] bytes = new byte[length];
            for (int i = 0; i < length; i++) {
                bytes[i] = next();
            }
            return bytes;
        }

        private byte next() throws IOException {
            if (isDrained()) {
                from = 0;
                to = socket.getInputStream().read(buffer);
                if (to < 0) {
                    throw new EOFException("beanstalkd closed the connection");
                }
            }
            return buffer[from++];
        }
    }
}

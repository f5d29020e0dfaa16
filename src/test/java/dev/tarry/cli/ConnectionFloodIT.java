package dev.tarry.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Programs;
import dev.tarry.fixtures.ResourceLimit;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** More idle connections than the process may have open files. */
@Tag("slow")
class ConnectionFloodIT {
    private static final int LIMIT = 1_024;

    private final List<Socket> sockets = new ArrayList<>();
    private final int http = Scratch.port();
    private final int tcp = Scratch.port();
    private final int health = Scratch.port();

    @AfterEach
    void close() throws IOException {
        for (Socket socket : sockets) {
            socket.close();
        }
    }

    @Test
    void standaloneAnswersProbesAndDeliversOnANewRouteWhileAllItsPortsAreFull() throws IOException {
        assumeTrue(ResourceLimit.isAvailable());
        try (ChildProcess tarry = startStandalone().awaitReady()) {
            Socket worker = connect(tcp);
            BufferedReader replies = linesOf(worker);
            send(worker, "{\"kind\":\"ping\"}\n");
            assertThat(replies.readLine()).contains("pong");

            for (int port : List.of(tcp, http, health)) {
                for (int i = 0; i < LIMIT / 2; i++) {
                    connect(port);
                }
            }

            assertThat(linesOf(connect(tcp)).readLine()).contains("unavailable", "limit on open files");
            for (int port : List.of(http, health)) {
                Socket probe = connect(port);
                send(probe, "GET /health/live HTTP/1.1\r\nHost: localhost\r\n\r\n");
                assertThat(linesOf(probe).readLine()).contains("200");
            }
            send(worker, "{\"kind\":\"register\",\"route_key\":\"new\"}\n");
            send(worker, "{\"kind\":\"schedule\",\"id\":\"a\",\"delay\":\"10ms\"}\n");
            assertThat(List.of(replies.readLine(), replies.readLine(), replies.readLine()))
                    .anyMatch(line -> line.contains("\"attempt\":1"));
            assertThat(tarry.output() + tarry.errors())
                    .contains("may open only 1024 files", "Raise the limit to 32768")
                    .doesNotContain("Too many open files");
        }
    }

    private ChildProcess startStandalone() {
        List<String> command = new ArrayList<>(List.of(
                Programs.find("prlimit").toString(),
                "--nofile=" + LIMIT,
                Path.of(System.getProperty("java.home"), "bin", "java").toString()));
        command.addAll(ChildProcess.QUICK_JVM);
        command.addAll(List.of("-Djava.io.tmpdir=" + Scratch.folder("jvm"), Main.class.getName(), "standalone"));
        Map.of(
                        "data.dir", Scratch.folder("standalone").toString(),
                        "http.bind", "127.0.0.1:" + http,
                        "bridge.bind", "127.0.0.1:" + tcp,
                        "bridge.http.bind", "127.0.0.1:" + health,
                        "standalone.kafka.port", String.valueOf(Scratch.port()))
                .forEach((key, value) -> command.addAll(List.of("--set", key + "=" + value)));
        ProcessBuilder builder = new ProcessBuilder(command);
        builder.environment().keySet().removeIf(name -> name.startsWith("TARRY_"));
        builder.environment().put("CLASSPATH", System.getProperty("java.class.path"));
        return ChildProcess.start(builder, Scratch.folder("process").resolve("tarry"));
    }

    private Socket connect(int port) throws IOException {
        Socket socket = new Socket();
        sockets.add(socket);
        socket.setSoTimeout((int) TestKafka.WAIT.toMillis());
        socket.connect(new InetSocketAddress(InetAddress.getLoopbackAddress(), port), socket.getSoTimeout());
        return socket;
    }

    private static void send(Socket socket, String text) throws IOException {
        socket.getOutputStream().write(text.getBytes(UTF_8));
    }

    private static BufferedReader linesOf(Socket socket) throws IOException {
        return new BufferedReader(new InputStreamReader(socket.getInputStream(), UTF_8));
    }
}

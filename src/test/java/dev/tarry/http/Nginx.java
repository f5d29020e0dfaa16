package dev.tarry.http;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Programs;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import java.io.IOException;
import java.net.ConnectException;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.api.Assumptions;

/** The machine's nginx as one process, with a configuration and a folder of its own. */
final class Nginx implements AutoCloseable {
    private static final Path STREAM_MODULE = Path.of("/usr/lib/nginx/modules/ngx_stream_module.so");

    final int port;
    private final ChildProcess process;

    /**
     * @param servers the content of the {@code http} block
     * @param stream a whole {@code stream} block, or nothing
     * @param port one on which they listen
     */
    Nginx(String servers, String stream, int port) throws IOException {
        this.port = port;
        Path nginx = Programs.find("nginx");
        Assumptions.assumeTrue(
                stream.isEmpty() || Files.exists(STREAM_MODULE) || System.getenv("CI") != null,
                "libnginx-mod-stream is not installed");
        Path folder = Scratch.folder("nginx");
        Files.writeString(folder.resolve("nginx.conf"), """
                %s
                daemon off; master_process off; pid nginx.pid; error_log stderr;
                events {}
                http {
                    access_log off;
                    client_body_temp_path body; proxy_temp_path proxy;
                    fastcgi_temp_path fastcgi; scgi_temp_path scgi; uwsgi_temp_path uwsgi;
                    %s
                }
                %s
                """.formatted(
                        stream.isEmpty() ? "" : "load_module " + STREAM_MODULE + ";", servers, stream));
        process = ChildProcess.start(
                new ProcessBuilder(nginx.toString(), "-p", folder + "/", "-c", "nginx.conf", "-e", "stderr"),
                folder.resolve("log"));
        await().atMost(TestKafka.WAIT)
                .pollDelay(Duration.ZERO)
                .ignoreException(ConnectException.class)
                .until(() -> {
                    assertThat(process.isAlive()).as(process::errors).isTrue();
                    new Socket(InetAddress.getLoopbackAddress(), port).close();
                    return true;
                });
    }

    /** The usual way to serve a sub-path. It decodes %2F and resolves .. in the path, and replaces Host. */
    static String rewritingProxy(int port, ApiCaller engine) {
        return "server { listen 127.0.0.1:%d; location /tarry/ { proxy_pass %s/; } }\n".formatted(port, engine.url);
    }

    @Override
    public void close() {
        process.close();
    }
}

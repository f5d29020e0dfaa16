package dev.tarry.bench.peers;

import dev.tarry.bench.processes.Workspace;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Scratch;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;

/** A PostgreSQL server in a temporary folder. It refuses to run as root, so root runs it as the user postgres. */
final class Postgres implements AutoCloseable {
    private static final boolean ROOT = "root".equals(System.getProperty("user.name"));
    private static final List<String> SETTINGS = List.of(
            "listen_addresses=127.0.0.1",
            "unix_socket_directories=",
            "synchronous_commit=off",
            "shared_buffers=1GB",
            "max_wal_size=4GB");

    private final int port = Scratch.port();
    private final String password = UUID.randomUUID().toString();
    private final String version;
    private final ChildProcess server;

    Postgres(Workspace workspace) throws Exception {
        String postgres = PeerPrograms.find("postgres", "postgresql");
        version = PeerPrograms.version(workspace, postgres, "--version");
        Path home = workspace.folder("postgres");
        Files.writeString(home.resolve("password"), password);
        if (ROOT) {
            var owner = home.getFileSystem().getUserPrincipalLookupService().lookupPrincipalByName("postgres");
            Files.setOwner(home.resolve("password"), owner);
            Files.setOwner(home, owner);
        }
        List<String> init = List.of(
                PeerPrograms.find("initdb", "postgresql"),
                "-D",
                "data",
                "-U",
                "benchmark",
                "-A",
                "scram-sha-256",
                "--pwfile=password",
                "--locale=C",
                "--no-sync");
        workspace.start("initdb", in(home, init)).awaitSuccess();
        List<String> command = new ArrayList<>(List.of(postgres, "-D", "data", "-p", "" + port));
        SETTINGS.forEach(setting -> command.addAll(List.of("-c", setting)));
        server = workspace.start("postgres", in(home, command)).awaitOutput("ready to accept connections");
    }

    String url() {
        return "jdbc:postgresql://127.0.0.1:" + port + "/postgres?user=benchmark&reWriteBatchedInserts=true";
    }

    String password() {
        return password;
    }

    String description() {
        return "PostgreSQL " + version + "; write-ahead log, with `synchronous_commit=off`";
    }

    @Override
    public void close() {
        server.stop(Duration.ofSeconds(30));
    }

    private static ProcessBuilder in(Path home, List<String> program) {
        List<String> command = new ArrayList<>();
        if (ROOT) {
            command.addAll(List.of(
                    PeerPrograms.find("setpriv", "util-linux"),
                    "--reuid=postgres",
                    "--regid=postgres",
                    "--clear-groups"));
        }
        command.addAll(program);
        return new ProcessBuilder(command).directory(home.toFile());
    }
}

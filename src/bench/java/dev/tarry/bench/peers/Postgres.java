package dev.tarry.bench.peers;

import dev.tarry.bench.processes.Workspace;
import dev.tarry.fixtures.PostgresServer;
import java.io.IOException;

/** The PostgreSQL server of db-scheduler. */
final class Postgres implements AutoCloseable {
    private final PostgresServer server;

    Postgres(Workspace workspace) throws IOException {
        server = new PostgresServer(
                workspace.folder("postgres"), "synchronous_commit=off", "shared_buffers=1GB", "max_wal_size=4GB");
    }

    String url() {
        return "jdbc:postgresql://127.0.0.1:" + server.port + "/postgres?user=" + PostgresServer.USER
                + "&reWriteBatchedInserts=true";
    }

    String password() {
        return server.password;
    }

    String description() {
        return "PostgreSQL " + server.sql("show server_version").split(" ", 2)[0]
                + "; write-ahead log, with `synchronous_commit=off`";
    }

    @Override
    public void close() {
        server.close();
    }
}

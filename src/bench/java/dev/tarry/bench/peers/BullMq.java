package dev.tarry.bench.peers;

import static java.nio.charset.StandardCharsets.US_ASCII;

import com.fasterxml.jackson.databind.ObjectMapper;
import dev.tarry.bench.Waiting;
import dev.tarry.bench.load.Arrivals;
import dev.tarry.bench.load.Load;
import dev.tarry.bench.processes.Workspace;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Scratch;
import java.io.BufferedWriter;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.concurrent.Future;

/** BullMQ on Redis. A producer and a worker run in Node, each in its own process, and talk to the driver by pipes. */
public final class BullMq implements Peer {
    private static final List<String> FILES = List.of("package.json", "producer.js", "worker.js");

    private final int port = Scratch.port();
    private final String description;
    private final ChildProcess redis;
    private final ChildProcess producer;
    private final ChildProcess worker;
    private final BufferedWriter jobs;
    private final Future<?> reading;
    private volatile Arrivals current = new Arrivals(new Load(0));

    public BullMq(Workspace workspace) throws Exception {
        String server = PeerPrograms.find("redis-server", "redis-server");
        String node = PeerPrograms.find("node", "nodejs");
        Path scripts = install(workspace);
        description = NumberFormats.format(
                "BullMQ %s on Node %s and Redis %s; append-only file, synced once a second",
                new ObjectMapper()
                        .readTree(scripts.resolve("node_modules/bullmq/package.json")
                                .toFile())
                        .path("version")
                        .asText(),
                PeerPrograms.version(workspace, node, "--version"),
                PeerPrograms.version(workspace, server, "--version"));
        List<String> command = new ArrayList<>(
                List.of(server, "--dir", workspace.folder("redis").toString(), "--save", ""));
        command.addAll(List.of(("--bind 127.0.0.1 --port " + port
                        + " --appendonly yes --appendfsync everysec --maxmemory-policy noeviction")
                .split(" ")));
        redis = workspace.start("redis", command).awaitOutput("Ready to accept connections");
        producer = script(workspace, node, scripts, "producer");
        worker = script(workspace, node, scripts, "worker");
        jobs = producer.process().outputWriter(US_ASCII);
        reading = Waiting.inBackground("bullmq-jobs", this::read);
    }

    @Override
    public String description() {
        return description;
    }

    /** The worker stays warm from one session to the next, where any late duplicate would show as never scheduled. */
    @Override
    public Session open(Load load, Arrivals arrivals) {
        current = arrivals;
        return new Session() {
            @Override
            public void send(int index, int delaySeconds) throws IOException {
                String payload = Base64.getEncoder().encodeToString(load.payload(index));
                jobs.write(
                        load.id(index) + " " + load.dueMs(index) + " " + 1_000 * delaySeconds + " " + payload + "\n");
            }

            @Override
            public void flush() throws IOException {
                jobs.flush();
            }

            @Override
            public void finish() throws Exception {
                arrivals.awaitAll(List.of(reading));
            }

            @Override
            public void close() {
                producer.requireAlive();
            }
        };
    }

    @Override
    public void close() {
        List.of(producer, worker, redis).forEach(ChildProcess::kill);
    }

    private boolean read() {
        worker.process()
                .inputReader(US_ASCII)
                .lines()
                .map(line -> line.split(" "))
                .forEach(words ->
                        current.arrive(words[0], Base64.getDecoder().decode(words[2]), Long.parseLong(words[1])));
        return true;
    }

    private ChildProcess script(Workspace workspace, String node, Path scripts, String name) throws Exception {
        ProcessBuilder builder =
                new ProcessBuilder(node, scripts.resolve(name + ".js").toString(), "" + port);
        return workspace.startPiped("bullmq-" + name, builder).awaitOutput("ready");
    }

    private static Path install(Workspace workspace) throws Exception {
        Path folder = Files.createDirectories(workspace.home().resolve("target/benchmark-bullmq"));
        for (String file : FILES) {
            Path source = workspace.home().resolve("src/bench/bullmq").resolve(file);
            Files.copy(source, folder.resolve(file), StandardCopyOption.REPLACE_EXISTING);
        }
        ProcessBuilder npm = new ProcessBuilder(
                PeerPrograms.find("npm", "npm"),
                "install",
                "--prefer-offline",
                "--ignore-scripts",
                "--no-audit",
                "--no-fund");
        workspace.start("npm", npm.directory(folder.toFile())).awaitSuccess();
        return folder;
    }
}

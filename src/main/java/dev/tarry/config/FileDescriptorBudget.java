package dev.tarry.config;

import com.sun.management.UnixOperatingSystemMXBean;
import java.lang.management.ManagementFactory;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Divides the process's limit on open files, so that connections cannot take what the stores and Kafka's clients need.
 *
 * <p>The JVM, Kafka's clients and standalone's broker get an eighth, but at least 512. RocksDB gets a quarter. The
 * listening ports and webhooks share the rest, in proportion to what each asks for. A limit of 4,096 thus gives 512, 1,024 and 2,560.
 * Any thread may call.
 */
public final class FileDescriptorBudget {
    private static final Logger LOG = LoggerFactory.getLogger(FileDescriptorBudget.class);
    private static final int MIN_FOR_CLIENTS = 512;

    /** RocksDB raises a lower {@code max_open_files} to this. */
    private static final int MIN_FOR_DATABASE = 20;

    /** The history's index, and the adapters'. */
    private static final int OTHER_DATABASES = 2;

    /** Enough for health probes and one user, however low the limit is. */
    private static final int MIN_FOR_PORT = 8;

    private static final FileDescriptorBudget PROCESS = new FileDescriptorBudget(limitOfProcess());

    private final int limit;
    private final List<Port> ports = new ArrayList<>();
    private int databases = OTHER_DATABASES + 1;

    /** A listening port's share, or a webhook's. It changes when another port opens or closes. */
    public final class Port implements AutoCloseable {
        private final String name;
        private final int wanted;
        private volatile int connections;

        private Port(String name, int wanted) {
            this.name = name;
            this.wanted = wanted;
        }

        /** How many connections it may hold now. */
        public int connections() {
            return connections;
        }

        /** Whether that is fewer than it asked for. */
        public boolean isLowered() {
            return connections < wanted;
        }

        @Override
        public void close() {
            remove(this);
        }
    }

    FileDescriptorBudget(int limit) {
        this.limit = limit;
    }

    public static FileDescriptorBudget ofProcess() {
        return PROCESS;
    }

    /** @param name for the log, such as "the HTTP port 7080" */
    public synchronized Port openPort(String name, int wantedConnections) {
        Port port = new Port(name, wantedConnections);
        ports.add(port);
        divideAndWarn();
        return port;
    }

    /** Makes room for a store of each partition, since one engine may come to have them all. */
    public synchronized void reserveStores(int partitions) {
        int before = forDatabases();
        databases = Math.max(databases, partitions + OTHER_DATABASES);
        if (forDatabases() > before) {
            divideAndWarn();
        }
    }

    /** RocksDB's {@code max_open_files}, for each database. */
    public synchronized int filesPerDatabase() {
        return forDatabases() / databases;
    }

    private synchronized void remove(Port port) {
        ports.remove(port);
        divide();
    }

    private int forDatabases() {
        return Math.max(limit / 4, MIN_FOR_DATABASE * databases);
    }

    private long wantedByPorts() {
        return ports.stream().mapToLong(port -> port.wanted).sum();
    }

    private long forPorts(long total) {
        return total - Math.max(MIN_FOR_CLIENTS, total / 8) - Math.max(total / 4, (long) MIN_FOR_DATABASE * databases);
    }

    private void divide() {
        long wanted = wantedByPorts();
        long shared = Math.max(0, forPorts(limit) - (long) MIN_FOR_PORT * ports.size());
        for (Port port : ports) {
            port.connections = (int) Math.min(port.wanted, MIN_FOR_PORT + shared * port.wanted / wanted);
        }
    }

    private void divideAndWarn() {
        divide();
        String lowered = ports.stream()
                .filter(Port::isLowered)
                .map(port -> port.name + " holds " + port.connections + " connections, not " + port.wanted)
                .collect(Collectors.joining(", and "));
        if (!lowered.isEmpty()) {
            LOG.warn(
                    "This process may open only {} files, so {}. Raise the limit to {}: with ulimit -n, systemd's"
                            + " LimitNOFILE, or Docker's --ulimit nofile.",
                    limit,
                    lowered,
                    sufficientLimit());
        }
    }

    /** A power of two. */
    private long sufficientLimit() {
        long needed = wantedByPorts() + (long) MIN_FOR_PORT * ports.size();
        long sufficient = MIN_FOR_CLIENTS;
        while (forPorts(sufficient) < needed) {
            sufficient *= 2;
        }
        return sufficient;
    }

    /** Windows has no such limit, and a trimmed Java runtime may not be able to report it. */
    private static int limitOfProcess() {
        if (ModuleLayer.boot().findModule("jdk.management").isPresent()
                && ManagementFactory.getOperatingSystemMXBean() instanceof UnixOperatingSystemMXBean unix
                && unix.getMaxFileDescriptorCount() > 0) {
            return (int) Math.min(Integer.MAX_VALUE, unix.getMaxFileDescriptorCount());
        }
        return Integer.MAX_VALUE;
    }
}

package dev.tarry.faults;

import dev.tarry.fixtures.BrokerName;
import dev.tarry.fixtures.Disk;
import dev.tarry.fixtures.KafkaProxy;
import dev.tarry.fixtures.ProcessClock;
import dev.tarry.fixtures.Scratch;
import java.nio.file.Path;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** One process's clock, disk and name service. Each is the real one, unless the run has a fault that needs it. */
final class Machine implements AutoCloseable {
    private final @Nullable ProcessClock clock;
    private final @Nullable Disk disk;
    private final @Nullable BrokerName brokerName;

    Machine(Collection<Fault> faults) {
        clock = faults.stream().anyMatch(Fault::stepsClock) ? new ProcessClock() : null;
        disk = faults.contains(Fault.DISK_FULL) ? new Disk() : null;
        brokerName = faults.contains(Fault.NAME_DOES_NOT_RESOLVE) ? new BrokerName() : null;
    }

    static Machine real() {
        return new Machine(List.of());
    }

    ProcessClock clock() {
        return Objects.requireNonNull(clock);
    }

    Disk disk() {
        return Objects.requireNonNull(disk);
    }

    BrokerName brokerName() {
        return Objects.requireNonNull(brokerName);
    }

    List<String> jvm(List<String> options) {
        return brokerName == null ? options : brokerName.jvm(options);
    }

    Map<String, String> environment() {
        return clock == null ? Map.of() : clock.environment();
    }

    Path newDataDir(String name) {
        return disk == null ? Scratch.folder(name) : disk.dataDir();
    }

    KafkaProxy newProxy(String brokers) {
        return brokerName == null ? new KafkaProxy(brokers) : new KafkaProxy(brokers, BrokerName.HOST);
    }

    @Override
    public void close() {
        if (disk != null) {
            disk.close();
        }
    }
}

package dev.tarry.store;

import dev.tarry.schedule.Schedule;
import dev.tarry.store.entry.Entry;
import dev.tarry.store.entry.EntryKind;
import dev.tarry.store.entry.QueuePosition;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Stream;

/** Reads the state directories of stopped engines, for when the changelog is gone and they are the last copy. */
public final class StateExportReader implements AutoCloseable {
    private final SharedRocksOptions options = new SharedRocksOptions(1);

    /**
     * One engine's copy of one partition.
     *
     * @param changelogOffset how far the copy had got; -1 if that is not known
     */
    public record Copy(Path folder, int partition, String changelogId, long changelogOffset, long pending) {}

    /** @throws StoreException if a copy cannot be opened, as when its engine is still running */
    public List<Copy> find(Path dataDir) {
        List<Copy> copies = new ArrayList<>();
        try (Stream<Path> paths = Files.walk(dataDir.resolve("state"), 3)) {
            for (Path folder : paths.filter(StateExportReader::isStore).sorted().toList()) {
                try (RocksDatabase database = new RocksDatabase(folder, options)) {
                    Manifest manifest = Manifest.read(database);
                    if (manifest != null) {
                        Long offset = manifest.changelogOffset;
                        copies.add(new Copy(
                                folder,
                                Integer.parseInt(taskOf(folder).substring("0_".length())),
                                manifest.changelogId,
                                offset == null ? -1 : offset,
                                StateFolders.countPending(manifest, database)));
                    }
                }
            }
        } catch (IOException e) {
            throw new StoreException("cannot read the state directory in " + dataDir, e);
        }
        return copies;
    }

    /** Shows every pending schedule of a copy, one route after another. */
    public void forEachSchedule(Copy copy, Consumer<Schedule> visitor) {
        try (RocksDatabase database = new RocksDatabase(copy.folder(), options)) {
            Manifest manifest = Manifest.read(database);
            for (DueQueue queue : manifest == null ? List.<DueQueue>of() : manifest.readQueues(database)) {
                if (queue.kind() == EntryKind.SCHEDULE) {
                    byte[] from = RocksKeys.row(queue.number, queue.from());
                    database.scanValues(from, RocksKeys.row(queue.number, QueuePosition.END), value -> {
                        visitor.accept(
                                ((Entry.Pending) Row.ofStored(value, queue).entry()).schedule());
                        return true;
                    });
                }
            }
        }
    }

    @Override
    public void close() {
        options.close();
    }

    private static boolean isStore(Path path) {
        return path.endsWith(StateFolders.STORE_NAME) && taskOf(path).matches("0_\\d{1,9}");
    }

    private static String taskOf(Path folder) {
        return folder.getName(folder.getNameCount() - 2).toString();
    }
}

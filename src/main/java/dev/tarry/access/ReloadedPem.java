package dev.tarry.access;

import dev.tarry.error.Refusal;
import java.time.Duration;
import java.util.List;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A value made from PEM files, and made again when their content changes. Files that cannot be used, such as a new
 * certificate whose key is not yet written, leave the last good value in force.
 *
 * <p>The files are read when the value is asked for, at most twice a second, so there is no thread to stop.
 */
final class ReloadedPem<T> {
    private static final Logger LOG = LoggerFactory.getLogger(ReloadedPem.class);
    private static final long RECHECK_NANOS = Duration.ofMillis(500).toNanos();

    private final List<CredentialFile> files;
    private final Function<List<PemFile>, T> parser;
    private List<PemFile> lastRead;
    private T value;
    private long checkedAtNanos = System.nanoTime();
    private String lastFault = "";

    /** @throws AccessException if the files cannot be used now */
    ReloadedPem(List<CredentialFile> files, Function<List<PemFile>, T> parser) {
        this.files = files;
        this.parser = parser;
        lastRead = files.stream().map(PemFile::new).toList();
        value = parser.apply(lastRead);
    }

    synchronized T get() {
        return System.nanoTime() - checkedAtNanos < RECHECK_NANOS ? value : reload();
    }

    /** Reads the files however recently they were read. */
    synchronized T reload() {
        checkedAtNanos = System.nanoTime();
        try {
            List<PemFile> latest = files.stream().map(PemFile::new).toList();
            if (IntStream.range(0, latest.size()).anyMatch(i -> !latest.get(i).hasSameContentAs(lastRead.get(i)))) {
                lastRead = latest;
                value = parser.apply(latest);
                LOG.info(
                        "Reloaded {} from {}",
                        files.get(0).setting(),
                        Refusal.quote(files.get(0).path()));
            }
            lastFault = "";
        } catch (AccessException e) {
            String fault = String.valueOf(e.getMessage());
            if (!fault.equals(lastFault)) {
                LOG.error("{}. What was read before stays in force", fault);
            }
            lastFault = fault;
        }
        return value;
    }
}

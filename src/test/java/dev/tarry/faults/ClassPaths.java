package dev.tarry.faults;

import dev.tarry.fixtures.Scratch;
import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.spi.ToolProvider;
import java.util.stream.Collectors;
import java.util.zip.ZipFile;

/** The class paths from which engines run. */
final class ClassPaths {
    private ClassPaths() {}

    /**
     * Packs each folder into a jar, as in a release. A class in a folder takes a descriptor to load, and one that has
     * failed to load stays missing, so a shortage of descriptors would do lasting harm that no user can meet.
     */
    static String packed(String classPath) {
        return entries(classPath).stream()
                .map(entry -> (Files.isDirectory(entry) ? pack(entry) : entry).toString())
                .collect(Collectors.joining(File.pathSeparator));
    }

    static boolean contains(String classPath, String resource) {
        return entries(classPath).stream().anyMatch(entry -> contains(entry, resource));
    }

    private static boolean contains(Path entry, String resource) {
        if (!Files.isRegularFile(entry)) {
            return Files.exists(entry.resolve(resource));
        }
        try (ZipFile jar = new ZipFile(entry.toFile())) {
            return jar.getEntry(resource) != null;
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static List<Path> entries(String classPath) {
        return Arrays.stream(classPath.split(File.pathSeparator))
                .filter(entry -> !entry.isBlank())
                .map(Path::of)
                .toList();
    }

    private static Path pack(Path folder) {
        Path jar = Scratch.folder("jar").resolve("classes.jar");
        int status = ToolProvider.findFirst("jar")
                .orElseThrow()
                .run(System.out, System.err, "-c0Mf", jar.toString(), "-C", folder.toString(), ".");
        if (status != 0) {
            throw new IllegalStateException("Cannot pack " + folder);
        }
        return jar;
    }
}

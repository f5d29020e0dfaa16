package dev.tarry.access;

import dev.tarry.error.Refusal;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;

/** A file of tokens, certificates or a key, with the setting that names it. */
record CredentialFile(String setting, Path path) {
    private static final int MAX_BYTES = 4 << 20;

    byte[] read() {
        try (InputStream in = Files.newInputStream(path)) {
            byte[] bytes = in.readNBytes(MAX_BYTES + 1);
            if (bytes.length > MAX_BYTES) {
                throw fault("is larger than " + MAX_BYTES + " bytes");
            }
            return bytes;
        } catch (NoSuchFileException e) {
            throw fault("does not exist");
        } catch (AccessDeniedException e) {
            throw fault("may not be read by this user");
        } catch (IOException e) {
            throw fault("cannot be read: " + e.getMessage());
        }
    }

    AccessException fault(String what) {
        return new AccessException(setting + " " + Refusal.quote(path) + " " + what);
    }
}

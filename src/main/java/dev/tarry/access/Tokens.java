package dev.tarry.access;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.loop.SupervisedLoop;
import dev.tarry.loop.Supervisor;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The tokens of {@code auth.tokens.file}, kept up to date with it. Safe for any thread, and no method blocks.
 *
 * <p>The file is compared by content, since a mounted secret changes by a swap of links that neither a watch nor a
 * modification time reliably shows. A version that cannot be used leaves the last good one in force.
 */
public final class Tokens implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(Tokens.class);
    private static final long RELOAD_NANOS = TimeUnit.MILLISECONDS.toNanos(500);

    private final @Nullable CredentialFile file;
    private final List<Runnable> listeners = new CopyOnWriteArrayList<>();
    private @Nullable SupervisedLoop reloader;
    private volatile List<TokenFileParser.Entry> entries = List.of();
    private byte[] content = new byte[0];
    private String lastFault = "";

    private Tokens(@Nullable CredentialFile file) {
        this.file = file;
    }

    /**
     * With no file, everybody may do everything.
     *
     * @throws AccessException if the file cannot be used
     */
    public static Tokens load(Optional<Path> path) {
        if (path.isEmpty()) {
            return new Tokens(null);
        }
        CredentialFile file = new CredentialFile("auth.tokens.file", path.get());
        Tokens tokens = new Tokens(file);
        tokens.adopt(file, file.read());
        return tokens;
    }

    /** Follows the file from now on, until this is closed. */
    public void keepReloading(Supervisor supervisor) {
        CredentialFile source = file;
        if (source != null) {
            reloader = supervisor
                    .loop("tarry-tokens", () -> {
                        reload(source);
                        return RELOAD_NANOS;
                    })
                    .start();
        }
    }

    /** Whether a request needs a token. */
    public boolean required() {
        return file != null;
    }

    /**
     * What this token may do. Takes the same time whichever token it is, and however nearly right.
     *
     * @throws Refusal {@code unauthorized}, if tokens are required and this is none of them
     */
    public TokenGrant authenticate(@Nullable String token) {
        if (!required()) {
            return TokenGrant.EVERYTHING;
        }
        if (token == null) {
            throw new Refusal(ErrorCode.UNAUTHORIZED, "this server needs a token; send one with the request");
        }
        byte[] sha256 = TokenFileParser.sha256(token);
        TokenGrant found = null;
        for (TokenFileParser.Entry entry : entries) {
            if (MessageDigest.isEqual(entry.sha256(), sha256)) {
                found = entry.grant();
            }
        }
        if (found == null) {
            throw new Refusal(ErrorCode.UNAUTHORIZED, "the token is wrong or has been withdrawn; send a current one");
        }
        return found;
    }

    /** Runs {@code listener} after each reload, so that whoever keeps a grant can ask for it again. */
    public void onChange(Runnable listener) {
        listeners.add(listener);
    }

    @Override
    public void close() {
        if (reloader != null) {
            reloader.close();
        }
    }

    private void adopt(CredentialFile source, byte[] latest) {
        entries = new TokenFileParser(source).parse(latest);
        content = latest;
    }

    private void reload(CredentialFile source) {
        try {
            byte[] latest = source.read();
            if (!Arrays.equals(latest, content)) {
                adopt(source, latest);
                LOG.info("Reloaded {} tokens from {}", entries.size(), Refusal.quote(source.path()));
                listeners.forEach(Runnable::run);
            }
            lastFault = "";
        } catch (AccessException e) {
            String fault = String.valueOf(e.getMessage());
            if (!fault.equals(lastFault)) {
                LOG.error("{}. The tokens read before stay in force", fault);
            }
            lastFault = fault;
        }
    }
}

package dev.tarry.bridge.tcp;

import dev.tarry.loop.MonotonicClock;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * What one connection sends. Replies leave in the order of their requests, however Kafka's answers come; deliveries and
 * pings do not wait for them. Lines from one turn of the event loop go out in one write.
 */
@SuppressWarnings("FutureReturnValueIgnored") // Listeners hear the outcomes.
final class ReplyWriter {
    /** What a waiting request costs in objects, here and in the producer. */
    private static final int REQUEST_OVERHEAD_BYTES = 600;

    static final Runnable NOTHING = () -> {};

    private record Reply(CompletableFuture<byte[]> line, int bytes, Runnable then) {}

    private final Channel channel;
    private final ConnectionBudget budget;
    private final Runnable onProgress;
    private final ArrayDeque<Reply> replies = new ArrayDeque<>(2);
    private final AtomicBoolean flushDue = new AtomicBoolean();
    private @Nullable ByteBuf batch;
    private List<Runnable> afterBatch = new ArrayList<>();
    private long waitingBytes;
    private long unsentBytes;
    private long movedAtMs;
    private boolean closed;

    /** @param onProgress runs whenever this holds less than before */
    ReplyWriter(Channel channel, ConnectionBudget budget, Runnable onProgress) {
        this.channel = channel;
        this.budget = budget;
        this.onProgress = onProgress;
    }

    void reply(byte[] line) {
        reply(line, NOTHING);
    }

    /** {@code then} runs when the line's turn comes, so whatever it sends follows the line. */
    void reply(byte[] line, Runnable then) {
        if (replies.isEmpty()) {
            send(line);
            then.run();
        } else {
            queue(new Reply(CompletableFuture.completedFuture(line), line.length + REQUEST_OVERHEAD_BYTES, then));
        }
    }

    /** {@code line} may complete on any thread, and must not fail. */
    void replyLater(CompletableFuture<byte[]> line, int requestBytes, Runnable then) {
        queue(new Reply(line, requestBytes + REQUEST_OVERHEAD_BYTES, then));
        line.thenRun(this::flushSoon);
    }

    /** {@code onWritten} runs once the operating system has the whole line. */
    void send(byte[] line, Runnable onWritten) {
        afterBatch.add(onWritten);
        send(line);
    }

    void send(byte[] line) {
        if (closed) {
            return;
        }
        if (batch == null) {
            batch = channel.alloc().ioBuffer(line.length + 1);
            flushSoon();
        }
        if (unsentBytes == 0) {
            movedAtMs = MonotonicClock.nowMs();
        }
        batch.ensureWritable(line.length + 1).writeBytes(line).writeByte('\n');
        unsentBytes += line.length + 1;
        budget.take(line.length + 1L);
    }

    /** Of the requests that wait for Kafka, and the replies behind them. */
    long waitingBytes() {
        return waitingBytes;
    }

    long unsentBytes() {
        return unsentBytes;
    }

    /** How long the client has taken nothing of what there is to send. */
    long stuckForMs(long nowMs) {
        return unsentBytes == 0 ? 0 : nowMs - movedAtMs;
    }

    void close() {
        closed = true;
        replies.clear();
        budget.release(waitingBytes);
        waitingBytes = 0;
        if (batch != null) {
            sent(batch.readableBytes());
            batch.release();
            batch = null;
        }
    }

    private void queue(Reply reply) {
        if (!closed) {
            replies.add(reply);
            waitingBytes += reply.bytes();
            budget.take(reply.bytes());
        }
    }

    private void flushSoon() {
        if (flushDue.compareAndSet(false, true)) {
            try {
                channel.eventLoop().execute(this::flush);
            } catch (RejectedExecutionException stopped) {
                flushDue.set(false);
            }
        }
    }

    private void flush() {
        flushDue.set(false);
        while (!replies.isEmpty() && replies.element().line().isDone()) {
            Reply reply = replies.remove();
            waitingBytes -= reply.bytes();
            budget.release(reply.bytes());
            send(reply.line().join());
            reply.then().run();
        }
        ByteBuf lines = batch;
        if (lines == null) {
            return;
        }
        List<Runnable> after = afterBatch;
        int bytes = lines.readableBytes();
        batch = null;
        afterBatch = new ArrayList<>();
        channel.writeAndFlush(lines).addListener(write -> {
            sent(bytes);
            if (write.isSuccess()) {
                after.forEach(Runnable::run);
                onProgress.run();
            } else {
                channel.close();
            }
        });
        if (unsentBytes > 0) {
            onProgress.run();
        }
    }

    private void sent(int bytes) {
        unsentBytes -= bytes;
        budget.release(bytes);
        movedAtMs = MonotonicClock.nowMs();
    }
}

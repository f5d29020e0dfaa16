package dev.tarry.bridge.tcp;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.loop.MonotonicClock;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.channel.socket.SocketChannel;
import io.netty.handler.codec.DecoderException;
import io.netty.handler.ssl.SslCloseCompletionEvent;
import io.netty.handler.ssl.SslHandler;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.function.Function;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One client's socket: when it is read, and how it ends. {@link ClientSession} gives the lines their meaning.
 *
 * <p>It is read only while its unanswered requests and its unsent output are within their shares of the budget, and for
 * a bounded number of lines a turn. Otherwise TCP holds the client back.
 */
@SuppressWarnings("FutureReturnValueIgnored") // Every outcome ends in channelInactive.
public final class ClientChannelHandler extends ChannelInboundHandlerAdapter implements LineFramer.Lines {
    private static final Logger LOG = LoggerFactory.getLogger(ClientChannelHandler.class);
    private static final int LINES_A_TURN = 256;
    private static final long MAX_WAITING_BYTES = 2 << 20;
    private static final long MAX_UNSENT_BYTES = 8 << 20;
    private static final long STALLED_BYTES = 16 << 10;
    private static final long STALLED_MS = 3000;
    private static final long FINISH_WAIT_MS = 30_000;
    private static final long LINGER_MS = 1000;

    private enum State {
        OPEN,
        /** Takes no more requests and gets no more deliveries, but is still owed replies. */
        FINISHING,
        /** All is sent. Closing over unread input would reset the socket, and could destroy the last reply. */
        LINGERING,
        CLOSED
    }

    private final SocketChannel channel;
    private final ConnectionBudget budget;
    private final BooleanSupplier writerCrowded;
    private final ReplyWriter output;
    private final LineFramer framer;
    private final ClientSession session;
    private final ArrayDeque<ByteBuf> input = new ArrayDeque<>(2);
    private State state = State.OPEN;
    private boolean inputEnded;
    private boolean turnScheduled;

    ClientChannelHandler(
            SocketChannel channel,
            int lineBytes,
            ConnectionBudget budget,
            BooleanSupplier writerCrowded,
            Function<ReplyWriter, ClientSession> sessionFor) {
        this.channel = channel;
        this.budget = budget;
        this.writerCrowded = writerCrowded;
        output = new ReplyWriter(channel, budget, this::onProgress);
        framer = new LineFramer(lineBytes, budget, this);
        session = sessionFor.apply(output);
    }

    @Override
    public void channelRead(ChannelHandlerContext context, Object message) {
        ByteBuf bytes = (ByteBuf) message;
        if (state != State.OPEN) {
            bytes.release();
            return;
        }
        session.heartbeat.heard(MonotonicClock.nowMs());
        input.add(bytes);
        if (!turnScheduled) {
            takeTurn();
        }
    }

    @Override
    public void userEventTriggered(ChannelHandlerContext context, Object event) {
        if (event instanceof ChannelInputShutdownEvent || event instanceof SslCloseCompletionEvent) {
            inputEnded = true;
            if (state == State.LINGERING) {
                close();
            } else {
                scheduleTurn();
            }
        }
    }

    @Override
    public void channelInactive(ChannelHandlerContext context) {
        finish();
        state = State.CLOSED;
        output.close();
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
        fail(cause);
    }

    @Override
    public void line(byte[] line) {
        session.handle(line);
        if (session.hasGuessedTooOften()) {
            finish();
        }
    }

    @Override
    public void refused(Refusal refusal) {
        session.refuse(refusal, null);
    }

    @Override
    public void httpRequest() {
        refuseAndFinish(
                new Refusal(ErrorCode.MALFORMED, "this port takes JSON lines, not HTTP; the HTTP API is at http.bind"));
    }

    /** Whether {@link #tick} has nothing to do. Every way out of that state runs the {@link #whenBusy} listener. */
    boolean isIdle() {
        return budget.holdsNothing()
                && session.heartbeat.isOff()
                && channel.config().isAutoRead();
    }

    /** A heartbeat begins with a reply, and reading is held back only by what is held, so the budget sees them all. */
    void whenBusy(Runnable listener) {
        budget.whenFirstHeld(listener);
    }

    /** Applies every timeout. */
    void tick(long nowMs) {
        long stuckMs = output.stuckForMs(nowMs);
        boolean mustRead = budget.isAnonymous() || (output.unsentBytes() > STALLED_BYTES && budget.isTight());
        if ((stuckMs > STALLED_MS && mustRead) || (stuckMs > FINISH_WAIT_MS && state != State.OPEN)) {
            LOG.info("Closing the connection from {}, which does not read", channel.remoteAddress());
            close();
        } else if (state == State.OPEN) {
            session.expire(nowMs);
            framer.dropIfStalled(nowMs);
            if (state == State.OPEN) {
                session.heartbeat.check(channel, output, nowMs);
            }
            resumeReading();
        }
    }

    public void checkTokens() {
        try {
            session.checkTokens();
        } catch (Refusal withdrawn) {
            refuseAndFinish(withdrawn);
        }
    }

    /** Whether tokens are required and this connection has presented none. */
    boolean isAnonymous() {
        return budget.isAnonymous();
    }

    int inFlight() {
        return session.inFlight();
    }

    /** Sends the replies that it owes, and then closes. */
    public void finish() {
        if (state != State.OPEN) {
            return;
        }
        state = State.FINISHING;
        input.forEach(ByteBuf::release);
        input.clear();
        framer.release();
        session.end();
        channel.config().setAutoRead(true);
        onProgress();
    }

    void close() {
        channel.close();
    }

    private void refuseAndFinish(Refusal why) {
        if (state == State.OPEN) {
            session.refuse(why, null);
            finish();
        }
    }

    private void takeTurn() {
        for (int lines = 0; lines < LINES_A_TURN && !input.isEmpty() && mayRead(); lines++) {
            // Out of the queue meanwhile, since a line can finish the connection.
            ByteBuf bytes = input.remove();
            try {
                framer.read(bytes);
            } finally {
                if (bytes.isReadable() && state == State.OPEN) {
                    input.addFirst(bytes);
                } else {
                    bytes.release();
                }
            }
        }
        if (state != State.OPEN) {
            return;
        }
        if (inputEnded && input.isEmpty()) {
            framer.endLine();
            finish();
            return;
        }
        session.refill();
        boolean mayRead = mayRead();
        channel.config().setAutoRead(mayRead && input.isEmpty());
        if (mayRead && !input.isEmpty()) {
            scheduleTurn();
        }
    }

    /** As a timer and not a task, so that it comes after every other socket has been looked at. */
    private void scheduleTurn() {
        if (turnScheduled) {
            return;
        }
        turnScheduled = true;
        Runnable turn = () -> {
            turnScheduled = false;
            try {
                takeTurn();
            } catch (RuntimeException e) {
                fail(e);
            }
        };
        channel.eventLoop().schedule(turn, 0, TimeUnit.NANOSECONDS);
    }

    private boolean mayRead() {
        long waiting = output.waitingBytes();
        long unsent = output.unsentBytes();
        long share = budget.free() / 16;
        return (waiting == 0 || (waiting < Math.min(MAX_WAITING_BYTES, share) && !writerCrowded.getAsBoolean()))
                && (unsent == 0 || unsent < Math.min(MAX_UNSENT_BYTES, share));
    }

    private void resumeReading() {
        if (!channel.config().isAutoRead() && mayRead()) {
            scheduleTurn();
        }
    }

    private void onProgress() {
        if (state == State.OPEN) {
            session.refill();
            resumeReading();
        } else if (state == State.FINISHING && output.waitingBytes() + output.unsentBytes() == 0) {
            linger();
        }
    }

    private void linger() {
        state = State.LINGERING;
        SslHandler tls = channel.pipeline().get(SslHandler.class);
        if (inputEnded || !channel.isActive()) {
            close();
            return;
        }
        if (tls != null) {
            tls.closeOutbound().addListener(done -> channel.shutdownOutput());
        } else {
            channel.shutdownOutput();
        }
        channel.eventLoop().schedule(this::close, LINGER_MS, TimeUnit.MILLISECONDS);
    }

    private void fail(Throwable cause) {
        if (cause instanceof IOException || cause instanceof DecoderException) {
            // A TLS error's message can hold the bytes that were read, and with them a token.
            LOG.debug("The connection from {} broke: {}", channel.remoteAddress(), cause.getClass());
        } else {
            LOG.error("Closing the connection from {} after a fault in the bridge", channel.remoteAddress(), cause);
        }
        close();
    }
}

package dev.tarry.http.server;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.http.DefaultHttpContent;
import io.netty.handler.codec.http.DefaultHttpResponse;
import io.netty.handler.codec.http.DefaultLastHttpContent;
import io.netty.handler.codec.http.HttpResponse;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.HttpUtil;
import io.netty.handler.codec.http.HttpVersion;

/**
 * Writes one response, each piece after the socket has taken the one before. So TLS and the socket copy one piece and
 * not the whole body, and a client that has stopped reading can be told from a slow one. For the event loop only.
 */
@SuppressWarnings("FutureReturnValueIgnored") // A failed write closes the connection.
final class ResponseWriter {
    private static final int PIECE_BYTES = 32 << 10;
    private static final byte[] NOTHING = new byte[0];
    private static final String CONTENT_POLICY = "default-src 'none'; script-src 'self'; style-src 'self';"
            + " connect-src 'self'; img-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

    private final ChannelHandlerContext context;
    private final OverloadBudget.Reservation reservation;
    private final Runnable onWritten;
    private byte[] body = NOTHING;
    private int written;
    private long progressAtNanos = System.nanoTime();
    private boolean released;

    ResponseWriter(ChannelHandlerContext context, OverloadBudget.Reservation reservation, Runnable onWritten) {
        this.context = context;
        this.reservation = reservation;
        this.onWritten = onWritten;
    }

    /** @param withBody false in answer to HEAD */
    void start(ApiResponse response, boolean keepAlive, boolean withBody) {
        HttpResponse head =
                new DefaultHttpResponse(HttpVersion.HTTP_1_1, HttpResponseStatus.valueOf(response.status()));
        response.headers().forEach(head.headers()::set);
        head.headers()
                .set("Content-Length", response.body().length)
                .set("Cache-Control", "no-store")
                .set("X-Content-Type-Options", "nosniff")
                .set("Content-Security-Policy", CONTENT_POLICY);
        HttpUtil.setKeepAlive(head, keepAlive);
        body = withBody ? response.body() : NOTHING;
        context.write(head);
        writePiece();
    }

    long progressAtNanos() {
        return progressAtNanos;
    }

    /** Drops the body, written or not. */
    void release() {
        released = true;
        body = NOTHING;
        reservation.release();
    }

    private void writePiece() {
        if (released) {
            return;
        }
        int length = Math.min(PIECE_BYTES, body.length - written);
        ByteBuf piece = context.alloc().buffer(length).writeBytes(body, written, length);
        written += length;
        boolean last = written == body.length;
        context.writeAndFlush(last ? new DefaultLastHttpContent(piece) : new DefaultHttpContent(piece))
                .addListener(result -> {
                    progressAtNanos = System.nanoTime();
                    reservation.progressed();
                    if (!result.isSuccess()) {
                        context.close();
                    } else if (last) {
                        release();
                        onWritten.run();
                    } else {
                        // As a task, so that other connections get their turn.
                        context.executor().execute(this::writePiece);
                    }
                });
    }
}

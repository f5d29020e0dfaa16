package dev.tarry.http.server;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.http.HttpContent;
import io.netty.handler.codec.http.HttpDecoderConfig;
import io.netty.handler.codec.http.HttpRequestDecoder;
import io.netty.util.AsciiString;
import java.util.List;
import java.util.Objects;

/**
 * Netty's decoder, made to stop after each request. Pipelined requests then wait as bytes, at most one read of them
 * here and the rest in the socket, so a client may send any number.
 */
final class PausingRequestDecoder extends HttpRequestDecoder {
    /** The objects of one parsed header, beyond its text. */
    private static final int HEADER_OVERHEAD_BYTES = 128;

    private boolean paused;
    private long headBytes;
    private long largestHeadBytes;

    PausingRequestDecoder() {
        super(new HttpDecoderConfig()
                .setMaxInitialLineLength(HttpLimits.MAX_HEAD_BYTES)
                .setMaxHeaderSize(HttpLimits.MAX_HEAD_BYTES));
    }

    void pause(ChannelHandlerContext context) {
        paused = true;
        context.channel().config().setAutoRead(false);
    }

    /** Decodes what has already arrived, and reads from the socket only if that was not a whole request. */
    void resume(ChannelHandlerContext context) {
        paused = false;
        if (actualReadableBytes() > 0) {
            try {
                channelRead(Objects.requireNonNull(context.pipeline().context(this)), Unpooled.EMPTY_BUFFER);
            } catch (Exception e) {
                context.pipeline().fireExceptionCaught(e);
            }
        }
        context.channel().config().setAutoRead(!paused);
    }

    /** An estimate of the memory held here. Netty keeps the buffer that it grew for the largest head so far. */
    long heldBytes() {
        return largestHeadBytes + internalBuffer().capacity();
    }

    @Override
    public void channelReadComplete(ChannelHandlerContext context) throws Exception {
        if (paused) {
            // The superclass would take a read that yielded no message as a reason to read more.
            context.fireChannelReadComplete();
        } else {
            super.channelReadComplete(context);
        }
    }

    @Override
    protected void decode(ChannelHandlerContext context, ByteBuf in, List<Object> out) throws Exception {
        if (paused) {
            return;
        }
        int consumed = in.readableBytes();
        super.decode(context, in, out);
        consumed -= in.readableBytes();
        for (Object message : out) {
            consumed -= message instanceof HttpContent piece ? piece.content().readableBytes() : 0;
        }
        // Once in the parser's buffer, and once as text.
        headBytes += 2L * consumed;
        largestHeadBytes = Math.max(largestHeadBytes, headBytes);
        if (!out.isEmpty()) {
            headBytes = 0;
        }
    }

    @Override
    protected AsciiString splitHeaderName(byte[] line, int start, int length) {
        headBytes += HEADER_OVERHEAD_BYTES;
        return super.splitHeaderName(line, start, length);
    }
}

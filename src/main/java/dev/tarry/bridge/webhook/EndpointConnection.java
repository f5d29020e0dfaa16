package dev.tarry.bridge.webhook;

import dev.tarry.loop.Causes;
import dev.tarry.loop.MonotonicClock;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.handler.codec.http.FullHttpRequest;
import io.netty.handler.codec.http.HttpClientCodec;
import io.netty.handler.codec.http.HttpDecoderConfig;
import io.netty.handler.codec.http.HttpObject;
import io.netty.handler.codec.http.HttpResponse;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.HttpUtil;
import io.netty.handler.codec.http.LastHttpContent;
import java.net.ConnectException;
import java.net.UnknownHostException;
import java.security.cert.CertificateException;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/** One connection to an endpoint, which carries one request at a time. An answer's body is thrown away. For its event loop only. */
@SuppressWarnings("FutureReturnValueIgnored") // A failed write or a close ends the request through the pipeline.
final class EndpointConnection extends SimpleChannelInboundHandler<HttpObject> {
    /** Of a longer answer only the status counts, and its connection is closed. */
    private static final int MAX_ANSWER_BYTES = 128 << 10;

    private static final int MAX_ANSWER_HEADER_BYTES = 32 << 10;

    private final Channel channel;
    private java.util.function.@Nullable Consumer<Answer> onEnd;
    private @Nullable Answer answer;
    private boolean keepAlive;
    private boolean isWritten;
    private boolean isClosed;
    private long receivedBytes;
    private long endedAtMs;

    EndpointConnection(Channel channel) {
        this.channel = channel;
        channel.pipeline()
                .addLast(
                        new ByteCounter(),
                        new HttpClientCodec(
                                new HttpDecoderConfig().setMaxHeaderSize(MAX_ANSWER_HEADER_BYTES), false, false),
                        this);
    }

    void send(FullHttpRequest request, java.util.function.Consumer<Answer> whenEnded) {
        onEnd = whenEnded;
        answer = null;
        receivedBytes = 0;
        isWritten = false;
        channel.writeAndFlush(request).addListener(written -> {
            isWritten = written.isSuccess();
            if (!isWritten) {
                // Later, so that the reason for a failed TLS handshake, or an early answer, comes first.
                channel.eventLoop().execute(() -> abort(describe(written.cause())));
            }
        });
    }

    boolean isOpen() {
        return !isClosed && channel.isActive();
    }

    /** When its last request ended, by the monotonic clock. */
    long endedAtMs() {
        return endedAtMs;
    }

    boolean hasReceivedAnything() {
        return receivedBytes > 0;
    }

    void close() {
        abort("the bridge closed the connection");
    }

    /** Closes it. A request whose status has come ends with that, and any other with this failure. */
    void abort(String failure) {
        isClosed = true;
        end(answer != null ? answer : Answer.none(failure));
        channel.close();
    }

    /** Only the JDK's own words, and never bytes that the endpoint has sent. */
    static String describe(Throwable error) {
        if (Causes.include(error, CertificateException.class)) {
            return "its certificate is not trusted, has expired or is for another name; see the setting ca.file";
        } else if (Causes.include(error, SSLException.class)) {
            return "the TLS handshake failed";
        } else if (Causes.include(error, UnknownHostException.class)) {
            return "its host name does not resolve";
        }
        return Causes.include(error, ConnectException.class)
                ? "the connection was refused"
                : "the connection failed or was closed before an answer";
    }

    @Override
    protected void channelRead0(ChannelHandlerContext context, HttpObject part) {
        if (onEnd == null || part.decoderResult().isFailure()) {
            abort("the answer is not valid HTTP");
            return;
        } else if (part instanceof HttpResponse head && head.status().code() >= HttpResponseStatus.OK.code()) {
            answer = Answer.of(head.status().code(), head.headers().get("retry-after"), System.currentTimeMillis());
            keepAlive = HttpUtil.isKeepAlive(head);
        }
        if (part instanceof LastHttpContent && answer != null) {
            // With a part of the request unsent, the next one could not follow.
            if (!keepAlive || !isWritten) {
                close();
            } else {
                end(answer);
            }
        }
    }

    @Override
    public void channelInactive(ChannelHandlerContext context) {
        abort("the connection was closed before an answer");
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext context, Throwable error) {
        abort(describe(error));
    }

    private void end(Answer result) {
        java.util.function.Consumer<Answer> waiting = onEnd;
        onEnd = null;
        if (waiting != null) {
            endedAtMs = MonotonicClock.nowMs();
            waiting.accept(result);
        }
    }

    private final class ByteCounter extends ChannelInboundHandlerAdapter {
        @Override
        public void channelRead(ChannelHandlerContext context, Object message) {
            receivedBytes += ((ByteBuf) message).readableBytes();
            context.fireChannelRead(message);
            if (receivedBytes > MAX_ANSWER_BYTES && onEnd != null) {
                abort("the answer is too long");
            }
        }
    }
}

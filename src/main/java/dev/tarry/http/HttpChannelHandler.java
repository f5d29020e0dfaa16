package dev.tarry.http;

import dev.tarry.schedule.ErrorCode;
import dev.tarry.schedule.Refusal;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.handler.codec.TooLongFrameException;
import io.netty.handler.codec.http.DefaultFullHttpResponse;
import io.netty.handler.codec.http.FullHttpResponse;
import io.netty.handler.codec.http.HttpContent;
import io.netty.handler.codec.http.HttpObject;
import io.netty.handler.codec.http.HttpRequest;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.HttpUtil;
import io.netty.handler.codec.http.HttpVersion;
import io.netty.handler.codec.http.LastHttpContent;
import io.netty.util.ReferenceCountUtil;
import java.io.ByteArrayOutputStream;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One connection, serving one request at a time. All of its state belongs to its event loop.
 *
 * <p>It stops reading from a request's end until its answer is written, so a client that pipelines or never reads
 * holds one request and one answer. A request that is refused before its body has come is answered at once; the
 * body is then read and dropped, since closing on a client that is still sending would lose the answer.
 */
@SuppressWarnings("FutureReturnValueIgnored") // A failed write or close ends in channelInactive.
final class HttpChannelHandler extends SimpleChannelInboundHandler<HttpObject> {
    private static final Logger LOG = LoggerFactory.getLogger(HttpChannelHandler.class);
    private static final long EXCHANGE_SECONDS = 60;
    private static final String CONTENT_POLICY = "default-src 'none'; script-src 'self'; style-src 'self';"
            + " connect-src 'self'; img-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

    private final Router router;
    private final int maxBodyBytes;
    private final Semaphore bodyBudget;
    /** What came in the same read as the end of the request in hand. */
    private final Queue<HttpObject> pipelined = new ArrayDeque<>();

    private Router.@Nullable Admitted admitted;
    private ByteArrayOutputStream body = new ByteArrayOutputStream();
    private int heldBytes;
    private boolean keepAlive;
    private boolean received;
    private boolean answered;
    private @Nullable Future<?> deadline;

    /** The budget is in bytes of request bodies, and shared by all connections. */
    HttpChannelHandler(Router router, int maxBodyBytes, Semaphore bodyBudget) {
        this.router = router;
        this.maxBodyBytes = maxBodyBytes;
        this.bodyBudget = bodyBudget;
    }

    @Override
    public void channelActive(ChannelHandlerContext context) {
        restartDeadline(context);
    }

    @Override
    public void channelInactive(ChannelHandlerContext context) {
        dropBody();
        pipelined.forEach(ReferenceCountUtil::release);
        pipelined.clear();
        if (deadline != null) {
            deadline.cancel(false);
        }
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
        LOG.debug("Closing the HTTP connection of {}", context.channel().remoteAddress(), cause);
        context.close();
    }

    @Override
    protected void channelRead0(ChannelHandlerContext context, HttpObject message) {
        if (received || !pipelined.isEmpty()) {
            pipelined.add(ReferenceCountUtil.retain(message));
        } else {
            take(context, message);
        }
    }

    private void take(ChannelHandlerContext context, HttpObject message) {
        if (message.decoderResult().isFailure()) {
            keepAlive = false;
            endOfRequest(context);
            refuse(
                    context,
                    message.decoderResult().cause() instanceof TooLongFrameException
                            ? new Refusal(ErrorCode.TOO_LARGE, "the request line or its headers are too long")
                            : new Refusal(ErrorCode.MALFORMED, "this is not an HTTP request"));
            return;
        }
        if (message instanceof HttpRequest head) {
            begin(context, head);
        }
        if (message instanceof HttpContent content && admitted != null) {
            append(context, content);
        }
        if (message instanceof LastHttpContent) {
            endOfRequest(context);
            dispatch(context);
            proceed(context);
        }
    }

    private void endOfRequest(ChannelHandlerContext context) {
        received = true;
        context.channel().config().setAutoRead(false);
    }

    private void begin(ChannelHandlerContext context, HttpRequest head) {
        restartDeadline(context);
        keepAlive = HttpUtil.isKeepAlive(head) && head.protocolVersion().equals(HttpVersion.HTTP_1_1);
        boolean waitsForConsent = HttpUtil.is100ContinueExpected(head);
        Router.Outcome outcome = router.route(head);
        if (outcome instanceof Router.Admitted && HttpUtil.getContentLength(head, 0L) > maxBodyBytes) {
            outcome = new Router.Answered(ApiResponse.refused(tooLarge()));
        }
        if (outcome instanceof Router.Answered early) {
            keepAlive &= !waitsForConsent;
            send(context, early.response());
            return;
        }
        admitted = (Router.Admitted) outcome;
        if (waitsForConsent) {
            context.writeAndFlush(new DefaultFullHttpResponse(HttpVersion.HTTP_1_1, HttpResponseStatus.CONTINUE));
        }
    }

    private void append(ChannelHandlerContext context, HttpContent content) {
        int bytes = content.content().readableBytes();
        if (bytes > maxBodyBytes - heldBytes) {
            refuse(context, tooLarge());
        } else if (!bodyBudget.tryAcquire(bytes)) {
            refuse(context, busy());
        } else {
            heldBytes += bytes;
            body.writeBytes(ByteBufUtil.getBytes(content.content()));
        }
    }

    private void dispatch(ChannelHandlerContext context) {
        Router.Admitted call = admitted;
        if (call == null) {
            return;
        }
        ApiRequest request = call.request().withBody(body.toByteArray());
        int bytes = heldBytes;
        heldBytes = 0;
        dropBody();
        try {
            call.endpoint().executor().execute(() -> {
                ApiResponse response;
                try {
                    response = answer(call.endpoint(), request);
                } finally {
                    bodyBudget.release(bytes);
                }
                send(context, response);
            });
        } catch (RejectedExecutionException e) {
            bodyBudget.release(bytes);
            refuse(context, busy());
        }
    }

    private static ApiResponse answer(Endpoint endpoint, ApiRequest request) {
        try {
            return endpoint.handler().apply(request);
        } catch (Refusal refusal) {
            return ApiResponse.refused(refusal);
        } catch (RuntimeException e) {
            LOG.error("{} {} failed", endpoint.method(), endpoint.template(), e);
            return ApiResponse.json(
                    500, ApiJson.error(new Refusal(ErrorCode.UNAVAILABLE, "the server failed; its log has the cause")));
        }
    }

    private void refuse(ChannelHandlerContext context, Refusal refusal) {
        dropBody();
        send(context, ApiResponse.refused(refusal));
    }

    /** The one method that another thread may call, while the event loop waits for it. */
    private void send(ChannelHandlerContext context, ApiResponse response) {
        FullHttpResponse out = new DefaultFullHttpResponse(
                HttpVersion.HTTP_1_1,
                HttpResponseStatus.valueOf(response.status()),
                Unpooled.wrappedBuffer(response.body()));
        response.headers().forEach(out.headers()::set);
        out.headers()
                .set("Content-Length", response.body().length)
                .set("Cache-Control", "no-store")
                .set("X-Content-Type-Options", "nosniff")
                .set("Content-Security-Policy", CONTENT_POLICY);
        HttpUtil.setKeepAlive(out, keepAlive);
        context.writeAndFlush(out).addListener(written -> {
            answered = true;
            proceed(context);
        });
    }

    private void proceed(ChannelHandlerContext context) {
        if (!received || !answered) {
            return;
        }
        answered = false;
        if (keepAlive) {
            restartDeadline(context);
            // As a task, so that a run of pipelined requests does not deepen the stack.
            context.executor().execute(() -> resume(context));
        } else {
            context.close();
        }
    }

    private void resume(ChannelHandlerContext context) {
        received = false;
        while (!received && !pipelined.isEmpty()) {
            HttpObject message = pipelined.remove();
            try {
                take(context, message);
            } finally {
                ReferenceCountUtil.release(message);
            }
        }
        context.channel().config().setAutoRead(!received);
    }

    private void dropBody() {
        admitted = null;
        body = new ByteArrayOutputStream();
        bodyBudget.release(heldBytes);
        heldBytes = 0;
    }

    /** Ends a connection that idles, sends slowly or does not take its answer. */
    private void restartDeadline(ChannelHandlerContext context) {
        if (deadline != null) {
            deadline.cancel(false);
        }
        deadline = context.executor().schedule(() -> context.close(), EXCHANGE_SECONDS, TimeUnit.SECONDS);
    }

    private Refusal tooLarge() {
        return new Refusal(ErrorCode.TOO_LARGE, "the body is over " + maxBodyBytes + " bytes; send smaller batches");
    }

    private static Refusal busy() {
        return new Refusal(ErrorCode.UNAVAILABLE, "the server is overloaded or stopping; try again");
    }
}

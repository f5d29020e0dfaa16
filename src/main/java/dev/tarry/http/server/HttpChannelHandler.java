package dev.tarry.http.server;

import dev.tarry.error.Refusal;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOption;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.channel.socket.SocketChannel;
import io.netty.handler.codec.TooLongFrameException;
import io.netty.handler.codec.http.DefaultFullHttpResponse;
import io.netty.handler.codec.http.HttpContent;
import io.netty.handler.codec.http.HttpMethod;
import io.netty.handler.codec.http.HttpObject;
import io.netty.handler.codec.http.HttpRequest;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.HttpUtil;
import io.netty.handler.codec.http.HttpVersion;
import io.netty.handler.codec.http.LastHttpContent;
import java.util.concurrent.RejectedExecutionException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One connection, serving one request at a time. All of its state belongs to its event loop.
 *
 * <p>It stops reading from a request's end until its response is written, so a client that pipelines or never reads
 * holds one request and one response. A request that is refused before its body has come is answered at once; the
 * body is then read and dropped, since closing on a client that is still sending would lose the response.
 */
@SuppressWarnings("FutureReturnValueIgnored") // A failed write or close ends in channelInactive.
final class HttpChannelHandler extends SimpleChannelInboundHandler<HttpObject> {
    private static final Logger LOG = LoggerFactory.getLogger(HttpChannelHandler.class);

    private final SocketChannel channel;
    private final PausingRequestDecoder decoder;
    private final Router router;
    private final OpenConnections connections;
    private final String address;

    private String client = ApiRequest.NO_TOKEN;
    private long deadlineNanos = System.nanoTime() + HttpLimits.EXCHANGE.toNanos();

    // The current request. At most one of admitted, queued and writer is set, in that order.
    private Router.@Nullable Admitted admitted;
    private HandlerExecutor.@Nullable Queued queued;
    private @Nullable ResponseWriter writer;
    private @Nullable RequestBody body;
    private long bodyBytes;
    private boolean keepAlive;
    private boolean headOnly;
    private boolean received;
    private boolean answered;

    HttpChannelHandler(
            SocketChannel channel, PausingRequestDecoder decoder, Router router, OpenConnections connections) {
        this.channel = channel;
        this.decoder = decoder;
        this.router = router;
        this.connections = connections;
        address = channel.remoteAddress().getAddress().getHostAddress();
    }

    /** Who sent the latest request that was admitted. */
    String client() {
        return client;
    }

    long deadlineNanos() {
        return deadlineNanos;
    }

    boolean isBeingServed() {
        return queued != null;
    }

    /** Ends a connection that idles, sends slowly or does not take its response. */
    void closeIfOverdue(long nowNanos) {
        long stalledNanos = writer == null ? 0 : nowNanos - writer.progressAtNanos();
        if (writer == null && nowNanos - deadlineNanos > 0) {
            channel.close();
        } else if (nowNanos - deadlineNanos > 0
                || stalledNanos > connections.limits.stalledReader().toNanos()) {
            abort();
        }
    }

    /** Closes at once. An orderly close would hold the unsent bytes for as long as the client does not read. */
    void abort() {
        if (writer != null) {
            writer.release();
            if (channel.isOpen()) {
                channel.config().setOption(ChannelOption.SO_LINGER, 0);
            }
        }
        ChannelHandlerContext nearestToSocket = channel.pipeline().firstContext();
        if (nearestToSocket != null) {
            nearestToSocket.close();
        }
    }

    @Override
    public void channelInactive(ChannelHandlerContext context) {
        connections.remove(this);
        if (queued == null || queued.withdraw()) {
            dropBody();
        }
        if (writer != null) {
            writer.release();
        }
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
        LOG.debug("Closing the HTTP connection of {}", address, cause);
        context.close();
    }

    @Override
    public void channelReadComplete(ChannelHandlerContext context) {
        connections.setHeadBytes(this, decoder.heldBytes());
    }

    @Override
    protected void channelRead0(ChannelHandlerContext context, HttpObject message) {
        if (received || !channel.isActive()) {
            return;
        }
        if (message.decoderResult().isFailure()) {
            keepAlive = false;
            endOfRequest(context);
            refuse(
                    context,
                    message.decoderResult().cause() instanceof TooLongFrameException
                            ? Refusal.tooLarge("the request line or its headers are too long")
                            : Refusal.malformed("this is not an HTTP request"));
            finishIfDone(context);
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
            finishIfDone(context);
        }
    }

    private void begin(ChannelHandlerContext context, HttpRequest head) {
        restartDeadline();
        keepAlive = HttpUtil.isKeepAlive(head) && head.protocolVersion().equals(HttpVersion.HTTP_1_1);
        headOnly = head.method().equals(HttpMethod.HEAD);
        bodyBytes = 0;
        boolean expectsContinue = HttpUtil.is100ContinueExpected(head);
        long maxBytes = HttpUtil.getContentLength(head, (long) connections.limits.maxBodyBytes());
        Router.Outcome outcome = router.route(head, address);
        if (outcome instanceof Router.Admitted && maxBytes > connections.limits.maxBodyBytes()) {
            outcome = new Router.Answered(ApiResponse.refused(tooLarge()));
        }
        if (outcome instanceof Router.Answered early) {
            keepAlive &= !expectsContinue;
            send(context, early.response());
            return;
        }
        Router.Admitted call = (Router.Admitted) outcome;
        admitted = call;
        client = call.request().client();
        if (call.endpoint().takesBody()) {
            body = new RequestBody(connections.bodies.open(client, () -> refuse(context, noRoom())), (int) maxBytes);
        }
        if (expectsContinue) {
            context.writeAndFlush(new DefaultFullHttpResponse(HttpVersion.HTTP_1_1, HttpResponseStatus.CONTINUE));
        }
    }

    private void append(ChannelHandlerContext context, HttpContent content) {
        bodyBytes += content.content().readableBytes();
        if (bodyBytes > connections.limits.maxBodyBytes()) {
            refuse(context, tooLarge());
        } else if (body != null && !body.tryAppend(content.content())) {
            refuse(context, noRoom());
        }
    }

    private void endOfRequest(ChannelHandlerContext context) {
        received = true;
        decoder.pause(context);
    }

    private void dispatch(ChannelHandlerContext context) {
        Router.Admitted call = admitted;
        if (call == null) {
            return;
        }
        admitted = null;
        ApiRequest request = body == null ? call.request() : call.request().withBody(body.finish());
        try {
            queued = call.endpoint().executor().submit(request, () -> handle(context, call.endpoint(), request));
        } catch (RejectedExecutionException e) {
            refuse(context, Refusal.unavailable("the server is overloaded or stopping; try again"));
        }
    }

    /** The one method that runs on a handler's thread. */
    private void handle(ChannelHandlerContext context, Endpoint endpoint, ApiRequest request) {
        ApiResponse response = respond(endpoint, request);
        try {
            context.executor().execute(() -> {
                queued = null;
                dropBody();
                send(context, response);
            });
        } catch (RejectedExecutionException e) {
            LOG.debug("The HTTP port closed before a response was ready", e);
        }
    }

    private static ApiResponse respond(Endpoint endpoint, ApiRequest request) {
        try {
            return endpoint.handler().apply(request);
        } catch (Refusal refusal) {
            request.auditIfDenied(refusal);
            return ApiResponse.refused(refusal);
        } catch (RuntimeException | Error e) {
            // An Error too, or the body's reservation would never be released.
            LOG.error("{} {} failed", endpoint.method(), endpoint.template(), e);
            return ApiResponse.json(
                    500, ApiJson.error(Refusal.unavailable("the server failed; its log has the cause")));
        }
    }

    private void refuse(ChannelHandlerContext context, Refusal refusal) {
        dropBody();
        send(context, ApiResponse.refused(refusal));
    }

    private void send(ChannelHandlerContext context, ApiResponse wanted) {
        if (writer != null || answered || !channel.isActive()) {
            return;
        }
        OverloadBudget.Reservation reservation = connections.responses.open(client, this::abort);
        ApiResponse response = headOnly || reservation.tryGrowTo(wanted.body().length)
                ? wanted
                : ApiResponse.refused(Refusal.unavailable(
                        "there is no room for the response, because too many large ones are waiting to be read;"
                                + " try again. A write may have been stored, so keep its id"));
        writer = new ResponseWriter(context, reservation, () -> {
            writer = null;
            answered = true;
            finishIfDone(context);
        });
        writer.start(response, keepAlive, !headOnly);
    }

    private void finishIfDone(ChannelHandlerContext context) {
        if (!received || !answered) {
            return;
        }
        answered = false;
        if (!keepAlive) {
            context.close();
            return;
        }
        restartDeadline();
        // As a task, so that a run of pipelined requests does not deepen the stack.
        context.executor().execute(() -> {
            if (channel.isActive()) {
                received = false;
                headOnly = false;
                decoder.resume(context);
                connections.setHeadBytes(this, decoder.heldBytes());
            }
        });
    }

    private void dropBody() {
        admitted = null;
        if (body != null) {
            body.release();
            body = null;
        }
    }

    private void restartDeadline() {
        deadlineNanos = System.nanoTime() + HttpLimits.EXCHANGE.toNanos();
    }

    private Refusal tooLarge() {
        return Refusal.tooLarge(
                "the body is over " + connections.limits.maxBodyBytes() + " bytes; send smaller batches");
    }

    private static Refusal noRoom() {
        return Refusal.unavailable(
                "too many large bodies are being received, so this one was dropped and nothing of it was stored;"
                        + " try again, with fewer at once");
    }
}

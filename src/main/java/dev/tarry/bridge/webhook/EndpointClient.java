package dev.tarry.bridge.webhook;

import dev.tarry.config.Webhook;
import dev.tarry.loop.MonotonicClock;
import dev.tarry.schedule.text.Durations;
import dev.tarry.topics.StartupException;
import io.netty.bootstrap.Bootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoop;
import io.netty.channel.socket.nio.NioSocketChannel;
import io.netty.handler.codec.http.FullHttpRequest;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslHandler;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.security.cert.X509Certificate;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/** Sends one webhook's requests, over connections that it keeps alive. For its event loop only, which it never blocks. */
@SuppressWarnings("FutureReturnValueIgnored") // Each outcome ends its request.
final class EndpointClient {
    /** A NAT or load balancer may drop an idle connection unannounced, and a request on it would then time out. */
    private static final long MAX_IDLE_MS = 30_000;

    private final Webhook webhook;
    private final EventLoop loop;
    private final Executor lookUps;
    private final String host;
    private final int port;
    private final @Nullable SslContext tls;
    private final Deque<EndpointConnection> idle = new ArrayDeque<>();

    /** The requests that wait for the host's address. One look-up serves them all, so a hung one takes one thread. */
    private final Set<Exchange> unresolved = new LinkedHashSet<>();

    private boolean isLookingUp;
    private int addressIndex;

    /** @param lookUps where a host's name may be resolved, which blocks */
    EndpointClient(Webhook webhook, List<X509Certificate> authorities, EventLoop loop, Executor lookUps) {
        this.webhook = webhook;
        this.loop = loop;
        this.lookUps = lookUps;
        host = webhook.url().getHost().replaceAll("[\\[\\]]", "");
        port = webhook.url().getPort() > 0 ? webhook.url().getPort() : webhook.isHttps() ? 443 : 80;
        try {
            tls = !webhook.isHttps()
                    ? null
                    : SslContextBuilder.forClient()
                            .endpointIdentificationAlgorithm("HTTPS")
                            .trustManager(authorities.isEmpty() ? null : authorities.toArray(X509Certificate[]::new))
                            .build();
        } catch (SSLException e) {
            throw new StartupException("Cannot set up TLS for " + webhook + ": " + e.getMessage(), e);
        }
    }

    /** Calls {@code onAnswer} once, within the webhook's timeout. */
    void post(FullHttpRequest request, java.util.function.Consumer<Answer> onAnswer) {
        new Exchange(request, onAnswer).start();
    }

    void closeIdle() {
        long oldestMs = MonotonicClock.nowMs() - MAX_IDLE_MS;
        while (!idle.isEmpty() && idle.getFirst().endedAtMs() < oldestMs) {
            idle.removeFirst().close();
        }
    }

    private void resolve(Exchange exchange) {
        unresolved.add(exchange);
        if (!isLookingUp) {
            isLookingUp = true;
            CompletableFuture.supplyAsync(this::lookUp, lookUps)
                    .whenCompleteAsync(
                            (addresses, error) -> {
                                isLookingUp = false;
                                List<Exchange> waiting = List.copyOf(unresolved);
                                unresolved.clear();
                                for (Exchange each : waiting) {
                                    if (error == null) {
                                        each.connect(addresses, addresses.size());
                                    } else {
                                        each.end(Answer.none(EndpointConnection.describe(error)));
                                    }
                                }
                            },
                            loop);
        }
    }

    private List<InetAddress> lookUp() {
        try {
            return List.of(InetAddress.getAllByName(host));
        } catch (UnknownHostException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** One request, from the search for a connection to its answer. */
    private final class Exchange {
        private final FullHttpRequest request;
        private final java.util.function.Consumer<Answer> onAnswer;
        private final Future<?> deadline;
        private @Nullable Channel connecting;
        private @Nullable EndpointConnection connection;
        private boolean isOverdue;
        private boolean hasEnded;

        Exchange(FullHttpRequest request, java.util.function.Consumer<Answer> onAnswer) {
            this.request = request;
            this.onAnswer = onAnswer;
            deadline = loop.schedule(this::timeOut, webhook.timeout().toMillis(), TimeUnit.MILLISECONDS);
        }

        void start() {
            EndpointConnection kept = idle.pollLast();
            while (kept != null && !kept.isOpen()) {
                kept = idle.pollLast();
            }
            if (kept == null) {
                resolve(this);
            } else {
                send(kept, true);
            }
        }

        /** Tries the host's addresses in turn, from the last that worked. */
        void connect(List<InetAddress> addresses, int triesLeft) {
            int index = Math.floorMod(addressIndex, addresses.size());
            ChannelFuture opening = new Bootstrap()
                    .group(loop)
                    .channel(NioSocketChannel.class)
                    .option(ChannelOption.TCP_NODELAY, true)
                    .option(ChannelOption.CONNECT_TIMEOUT_MILLIS, (int)
                            (webhook.timeout().toMillis() / addresses.size()))
                    .handler(new ChannelInboundHandlerAdapter())
                    .connect(addresses.get(index), port);
            connecting = opening.channel();
            opening.addListener(opened -> {
                if (hasEnded) {
                    return;
                } else if (opened.isSuccess()) {
                    if (tls != null) {
                        SslHandler handler = tls.newHandler(opening.channel().alloc(), host, port);
                        handler.setHandshakeTimeoutMillis(0);
                        opening.channel().pipeline().addLast(handler);
                    }
                    send(new EndpointConnection(opening.channel()), false);
                    return;
                }
                addressIndex = index + 1;
                if (triesLeft > 1) {
                    connect(addresses, triesLeft - 1);
                } else {
                    end(Answer.none(
                            opened.cause() instanceof io.netty.channel.ConnectTimeoutException
                                    ? overdue()
                                    : EndpointConnection.describe(opened.cause())));
                }
            });
        }

        void end(Answer answer) {
            if (!hasEnded) {
                hasEnded = true;
                deadline.cancel(false);
                request.release();
                onAnswer.accept(answer);
            }
        }

        private void send(EndpointConnection over, boolean wasIdle) {
            connection = over;
            over.send(request.retainedDuplicate(), answer -> {
                connection = null;
                if (over.isOpen()) {
                    idle.addLast(over);
                }
                // An endpoint may close an idle connection just as it is used again. That is no failed attempt.
                if (wasIdle && !isOverdue && !over.hasReceivedAnything()) {
                    resolve(this);
                } else {
                    end(answer);
                }
            });
        }

        private void timeOut() {
            isOverdue = true;
            unresolved.remove(this);
            if (connection != null) {
                connection.abort(overdue());
            }
            end(Answer.none(overdue()));
            if (connecting != null) {
                connecting.close();
            }
        }

        private String overdue() {
            return "no answer within " + Durations.format(webhook.timeout().toMillis());
        }
    }
}

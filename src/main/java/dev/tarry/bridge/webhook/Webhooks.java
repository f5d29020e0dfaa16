package dev.tarry.bridge.webhook;

import dev.tarry.access.WebhookCredentials;
import dev.tarry.config.FileDescriptorBudget;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.config.Webhook;
import dev.tarry.controls.ControlsFollower;
import dev.tarry.error.Refusal;
import dev.tarry.kafka.CloseStack;
import dev.tarry.loop.Supervisor;
import dev.tarry.loop.TracingAgent;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.setup.Installation;
import dev.tarry.topics.setup.OnDemandAdmin;
import io.micrometer.core.instrument.MeterRegistry;
import io.netty.channel.EventLoop;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.nio.NioIoHandler;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.UUID;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** All the webhooks of one bridge. Their requests are signed and sent on a thread of their own, so they hold up no TCP client. */
@SuppressWarnings("FutureReturnValueIgnored") // The timers last as long as their threads.
public final class Webhooks implements AutoCloseable {
    private static final long RELOAD_NANOS = TimeUnit.SECONDS.toNanos(1);
    private static final long TICK_MS = 200;
    private static final long CLOSE_IDLE_EVERY_SECONDS = 5;

    private final CloseStack resources;
    private final List<WebhookCredentials> credentials;
    private final List<WebhookSubscriber> subscribers = new ArrayList<>();
    private volatile boolean isClosed;

    private Webhooks(
            Settings settings,
            List<WebhookCredentials> credentials,
            Installation installation,
            BridgeServices bridge,
            MeterRegistry registry,
            Supervisor supervisor,
            CloseStack resources) {
        this.resources = resources;
        this.credentials = credentials;
        if (credentials.isEmpty()) {
            return;
        }
        OnDemandAdmin admin = resources.add(new OnDemandAdmin(settings, installation));
        ControlsFollower controls = new ControlsFollower(settings, installation.names(), admin);
        resources.add(supervisor.loop("tarry-webhook-controls", controls).start());
        EventLoopGroup group = new MultiThreadIoEventLoopGroup(
                1, new DefaultThreadFactory("tarry-webhooks", true), NioIoHandler.newFactory());
        resources.onClose(
                () -> group.shutdownGracefully(0, 1, TimeUnit.SECONDS).awaitUninterruptibly(2, TimeUnit.SECONDS));
        EventLoop requests = group.next();
        requests.execute(TracingAgent::suppressOnThisThread);
        ExecutorService lookUps = Executors.newCachedThreadPool(new DefaultThreadFactory("tarry-webhook-names", true));
        resources.onClose(lookUps::shutdown);
        for (int i = 0; i < credentials.size(); i++) {
            Webhook webhook = settings.webhooks().get(i);
            admit(webhook, bridge);
            EndpointClient client =
                    new EndpointClient(webhook, credentials.get(i).authorities(), requests, lookUps);
            requests.scheduleWithFixedDelay(client::closeIdle, 0, CLOSE_IDLE_EVERY_SECONDS, TimeUnit.SECONDS);
            WebhookSubscriber.Poster poster = poster(
                    new WebhookRequests(installation.names().name(), webhook, credentials.get(i)),
                    client,
                    requests,
                    bridge.loop(),
                    supervisor);
            FileDescriptorBudget.Port sockets =
                    resources.add(FileDescriptorBudget.ofProcess().openPort(webhook.toString(), webhook.maxInFlight()));
            subscribers.add(new WebhookSubscriber(
                    webhook, bridge, controls, poster, sockets, settings.get(SettingKeys.ROUTE_RETENTION), registry));
        }
        bridge.loop()
                .execute(() -> subscribers.forEach(
                        subscriber -> bridge.balancer().join(subscriber.webhook.route(), subscriber)));
        bridge.loop()
                .scheduleWithFixedDelay(
                        () -> subscribers.forEach(WebhookSubscriber::tick), 0, TICK_MS, TimeUnit.MILLISECONDS);
        resources.add(supervisor
                .loop(
                        "tarry-webhook-reports",
                        new WebhookReporter(
                                UUID.randomUUID().toString(),
                                installation.names().webhooks(),
                                subscribers,
                                admin,
                                bridge.writer()))
                .start());
        resources.add(supervisor
                .loop("tarry-webhook-secrets", () -> {
                    credentials.forEach(WebhookCredentials::reload);
                    return RELOAD_NANOS;
                })
                .start());
    }

    /** @param credentials of each of the settings' webhooks */
    public static Webhooks start(
            Settings settings,
            List<WebhookCredentials> credentials,
            Installation installation,
            BridgeServices bridge,
            MeterRegistry registry,
            Supervisor supervisor) {
        return CloseStack.start(resources ->
                new Webhooks(settings, credentials, installation, bridge, registry, supervisor, resources));
    }

    /** Whether no request waits for its answer. For any thread, as the next is. */
    public boolean areIdle() {
        return subscribers.stream().allMatch(WebhookSubscriber::isEmpty);
    }

    public @Nullable String describeProblem() {
        return Stream.concat(
                        subscribers.stream()
                                .map(subscriber -> subscriber.report("").reason()),
                        credentials.stream().map(WebhookCredentials::problem))
                .filter(Objects::nonNull)
                .findFirst()
                .orElse(null);
    }

    /** A request that has no answer yet stays unsettled, for the next bridge. */
    @Override
    public void close() {
        isClosed = true;
        resources.close();
    }

    private static void admit(Webhook webhook, BridgeServices bridge) {
        try {
            bridge.routes().admit(webhook.route());
        } catch (Refusal refusal) {
            throw new StartupException(
                    "The route of " + webhook + " cannot be used: " + refusal.getMessage() + ".", refusal);
        }
        bridge.metrics().registered(webhook.route());
    }

    private WebhookSubscriber.Poster poster(
            WebhookRequests requests, EndpointClient client, EventLoop own, EventLoop bridge, Supervisor supervisor) {
        return (delivery, onAnswer, onRefusal) -> {
            if (isClosed) {
                return;
            }
            own.execute(() -> {
                try {
                    client.post(requests.create(delivery, System.currentTimeMillis()), answer -> {
                        // A request that closing has cut off is no failed attempt.
                        if (!isClosed) {
                            bridge.execute(() -> onAnswer.accept(answer));
                        }
                    });
                } catch (Refusal refusal) {
                    bridge.execute(() -> onRefusal.accept(refusal));
                } catch (RuntimeException unexpected) {
                    supervisor.fail(unexpected);
                }
            });
        };
    }
}

package dev.tarry.bridge.tcp;

import dev.tarry.access.Tokens;
import dev.tarry.audit.AuditLog;
import dev.tarry.bridge.common.ByteBudget;
import dev.tarry.bridge.dispatch.DeliveryBalancer;
import dev.tarry.bridge.kafka.RetryPublisher;
import dev.tarry.config.Settings;
import io.netty.channel.socket.SocketChannel;

/** Creates the objects that serve one connection. For the event loop only. */
public final class ClientHandlerFactory {
    private final ConnectionSettings connectionSettings;
    private final Tokens tokens;
    private final AuditLog auditLog;
    private final ClientMemoryLimits shares;
    private final CommandSubmitter submitter;
    private final DeliveryBalancer balancer;
    private final RetryPublisher retryPublisher;

    public ClientHandlerFactory(
            Settings settings,
            Tokens tokens,
            AuditLog auditLog,
            ByteBudget budget,
            CommandSubmitter submitter,
            DeliveryBalancer balancer,
            RetryPublisher retryPublisher) {
        connectionSettings = ConnectionSettings.of(settings);
        shares = new ClientMemoryLimits(budget, tokens.required(), connectionSettings.lineBytes());
        this.tokens = tokens;
        this.auditLog = auditLog;
        this.submitter = submitter;
        this.balancer = balancer;
        this.retryPublisher = retryPublisher;
    }

    ClientChannelHandler create(SocketChannel channel) {
        ConnectionBudget budget = shares.newConnection();
        String address = channel.remoteAddress().getAddress().getHostAddress();
        ConnectionAuth auth = new ConnectionAuth(tokens, auditLog, address, token -> budget.moveTo(shares.of(token)));
        return new ClientChannelHandler(
                channel,
                connectionSettings.lineBytes(),
                budget,
                submitter::isWriterCrowded,
                output -> new ClientSession(
                        connectionSettings, output, budget, auth, submitter, balancer, retryPublisher));
    }
}

package dev.tarry.bridge.webhook;

import dev.tarry.bridge.common.BridgeMetrics;
import dev.tarry.bridge.common.ByteBudget;
import dev.tarry.bridge.dispatch.DeliveryBalancer;
import dev.tarry.bridge.kafka.RetryPublisher;
import dev.tarry.topics.routes.RouteTopics;
import dev.tarry.topics.writer.CommandWriter;
import io.netty.channel.EventLoop;

/**
 * The parts of a bridge that its webhooks share with its TCP clients.
 *
 * @param loop the bridge's event loop, on which the balancer runs
 */
public record BridgeServices(
        EventLoop loop,
        DeliveryBalancer balancer,
        RetryPublisher retries,
        ByteBudget budget,
        CommandWriter writer,
        RouteTopics routes,
        BridgeMetrics metrics) {}

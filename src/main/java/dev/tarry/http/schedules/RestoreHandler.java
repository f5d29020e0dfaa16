package dev.tarry.http.schedules;

import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.error.Refusal;
import dev.tarry.format.InternalCommand;
import dev.tarry.format.JsonLines;
import dev.tarry.http.cluster.RollingUpgradeCheck;
import dev.tarry.http.server.ApiJson;
import dev.tarry.http.server.ApiRequest;
import dev.tarry.http.server.ApiResponse;
import dev.tarry.http.server.WriteFutures;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Route;
import dev.tarry.topics.routes.RouteTopics;
import dev.tarry.topics.writer.CommandWriter;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.apache.kafka.clients.producer.RecordMetadata;

/** Takes the retries and remembered ids of a backup, as JSON Lines. It answers as for a batch of schedules. */
public record RestoreHandler(Limits limits, CommandWriter writer, RouteTopics routes, RollingUpgradeCheck upgrade) {
    public ApiResponse restore(ApiRequest request) {
        upgrade.requireCurrentEngines("importing retries and remembered ids");
        CommandBatch batch = CommandBatch.of(request);
        return batch.response(
                batch.lines().stream().map(line -> send(line, request)).toList(), request);
    }

    private Supplier<ObjectNode> send(JsonLines.Line line, ApiRequest request) {
        try {
            InternalCommand command = BackupRow.toCommand(line.json(), limits, System.currentTimeMillis());
            if (command instanceof InternalCommand.Remember remember) {
                return send(remember.route(), remember.id(), command, request);
            }
            Delivery delivery = command instanceof InternalCommand.Retry retry
                    ? retry.delivery()
                    : ((InternalCommand.Replay) command).delivery();
            return send(delivery.route(), delivery.id(), command, request);
        } catch (Refusal refusal) {
            return () -> {
                throw refusal;
            };
        }
    }

    private Supplier<ObjectNode> send(Route route, ByteString id, InternalCommand command, ApiRequest request) {
        request.grant().check(route);
        routes.admit(route);
        CompletableFuture<RecordMetadata> write = writer.send(id, command);
        return () -> {
            WriteFutures.await(write);
            return ApiJson.object();
        };
    }
}

package dev.tarry.bridge.tcp;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.format.JsonFields;
import dev.tarry.loop.MonotonicClock;
import io.netty.channel.Channel;
import org.jspecify.annotations.Nullable;

/** Pings a client that asked for it, and closes its connection after three silent periods. For the event loop only. */
final class Heartbeat {
    private static final long MIN_HEARTBEAT_MS = 100;
    private static final int SILENT_PERIODS = 3;

    private long periodMs;
    private long heardAtMs = MonotonicClock.nowMs();
    private long pingedAtMs = heardAtMs;

    static @Nullable Long readPeriodMs(JsonFields fields) {
        Long periodMs = fields.durationMs("heartbeat");
        if (periodMs != null && periodMs != 0 && periodMs < MIN_HEARTBEAT_MS) {
            throw new Refusal(
                    ErrorCode.BAD_TIME,
                    "heartbeat is " + periodMs + " ms; use at least " + MIN_HEARTBEAT_MS + "ms, such as \"10s\"");
        }
        return periodMs;
    }

    void setPeriodIfGiven(@Nullable Long ms) {
        periodMs = ms != null ? ms : periodMs;
    }

    boolean isOff() {
        return periodMs == 0;
    }

    void heard(long nowMs) {
        heardAtMs = nowMs;
    }

    @SuppressWarnings("FutureReturnValueIgnored") // Every outcome ends in channelInactive.
    void check(Channel channel, ReplyWriter output, long nowMs) {
        if (isOff()) {
            return;
        }
        if (!channel.config().isAutoRead() && output.waitingBytes() > 0) {
            // The bridge has stopped reading while it waits for Kafka, so the silence is not the client's.
            heardAtMs = nowMs;
        }
        if (nowMs - heardAtMs >= SILENT_PERIODS * periodMs) {
            channel.close();
        } else if (nowMs - pingedAtMs >= periodMs) {
            pingedAtMs = nowMs;
            output.send(ReplyEncoder.PING);
        }
    }
}

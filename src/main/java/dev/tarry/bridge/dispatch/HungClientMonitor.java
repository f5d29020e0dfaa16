package dev.tarry.bridge.dispatch;

import dev.tarry.bridge.kafka.GroupView;
import dev.tarry.bridge.kafka.RouteConsumer;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.error.Refusal;
import dev.tarry.loop.LogRateLimiter;
import dev.tarry.topics.TopicNames;
import java.util.Collection;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Gives a route up to the other bridges when its clients here are hung, and reports stalled routes and idle clients.
 *
 * <p>Giving way is unsubscribing from the route's topics, so it works whichever version of the bridge leads the group.
 * If the group then shows that no other bridge has taken the route, this one subscribes again.
 *
 * <p>For the event loop only, except the gauges.
 */
public final class HungClientMonitor {
    private static final Logger LOG = LoggerFactory.getLogger(HungClientMonitor.class);

    /** A route that was registered more recently may still be waiting for its rebalance. */
    private static final long JOINING_MS = 1000;

    private final RouteConsumer routeConsumer;
    private final Supplier<GroupView> group;
    private final TopicNames names;
    private final long ackTimeoutMs;
    private final long retryDelayMs;
    private final LogRateLimiter giveWayLines = new LogRateLimiter();
    private volatile long longestStallMs;
    private volatile int standingBy;
    private volatile int givenUp;

    public HungClientMonitor(
            Settings settings, TopicNames names, RouteConsumer routeConsumer, Supplier<GroupView> group) {
        this.routeConsumer = routeConsumer;
        this.group = group;
        this.names = names;
        ackTimeoutMs = settings.get(SettingKeys.BRIDGE_ACK_TIMEOUT_MS);
        retryDelayMs = settings.get(SettingKeys.BRIDGE_RETRY_DELAY_MS);
    }

    public double longestStallSeconds() {
        return longestStallMs / 1000.0;
    }

    /** How many routes have a client here, while other bridges have all of their partitions. */
    public int standingBy() {
        return standingBy;
    }

    /** How many routes have a client here, and are not read because they were given up. */
    public int givenUp() {
        return givenUp;
    }

    Progress newProgress() {
        return new Progress(ackTimeoutMs, retryDelayMs);
    }

    void tick(Collection<RouteSubscribers> routes, long nowMs) {
        GroupView view = group.get();
        long longest = 0;
        int standby = 0;
        int unread = 0;
        for (RouteSubscribers subscribers : routes) {
            if (subscribers.route.isConnection()) {
                continue;
            } else if (!subscribers.hasTcpClient() && !subscribers.progress.hasGivenWay()) {
                subscribers.buffer.setClientsSilent(subscribers.areAllUnresponsive());
                continue;
            }
            subscribers.progress.observe(subscribers.buffer.hasOutstanding(), nowMs);
            GroupView.Readers readers = view.readersOf(names.topicOf(subscribers.route));
            if (subscribers.progress.hasGivenWay()) {
                takeBackIfDue(subscribers, readers, view.askedAtMs(), nowMs);
                unread += routeConsumer.reads(subscribers.route) ? 0 : 1;
            } else {
                giveWayIfHung(subscribers, nowMs);
                standby += reportStandby(subscribers, readers, view.askedAtMs()) ? 1 : 0;
            }
            longest = Math.max(longest, reportStall(subscribers, nowMs));
        }
        longestStallMs = longest;
        standingBy = standby;
        givenUp = unread;
    }

    void giveWayIfHung(RouteSubscribers subscribers, long nowMs) {
        if (subscribers.route.isConnection() || subscribers.progress.hasGivenWay()) {
            return;
        }
        boolean hung = subscribers.progress.isUnanswered(nowMs) && subscribers.areAllUnresponsive();
        subscribers.buffer.setClientsSilent(hung);
        if (hung && group.get().bridges() > 1) {
            subscribers.progress.giveWay(nowMs);
            subscribers.buffer.close();
            if (giveWayLines.allows()) {
                LOG.warn(
                        "No client of the route {} on this bridge has settled a delivery within bridge.ack.timeout.ms."
                                + " Offering the route to the other bridges",
                        Refusal.quote(subscribers.route));
            }
        }
    }

    private void takeBackIfDue(RouteSubscribers subscribers, GroupView.Readers readers, long askedAtMs, long nowMs) {
        boolean nobodyReads = readers.partitions() == 0 && subscribers.progress.gaveWayBefore(askedAtMs);
        if (nobodyReads || subscribers.progress.isTakeBackDue(nowMs)) {
            subscribers.progress.takeBack();
            subscribers.buffer = routeConsumer.open(subscribers.route, subscribers.onArrival);
            subscribers.all.forEach(each -> each.maxAge().ifPresent(subscribers.buffer::setMaxAge));
            subscribers.onArrival.run();
        }
    }

    /** Returns whether the route's clients here are idle because it has too few partitions. */
    private boolean reportStandby(RouteSubscribers subscribers, GroupView.Readers readers, long askedAtMs) {
        boolean standby = askedAtMs - subscribers.openedAtMs > JOINING_MS
                && !readers.includeThisBridge()
                && readers.partitions() > 0
                && readers.partitions() == readers.bridges();
        if (standby && !subscribers.standbyLogged) {
            subscribers.standbyLogged = true;
            LOG.warn(
                    "The clients of the route {} on this bridge are idle: the route has {} partition(s), each served by"
                            + " another bridge. To give them work, add partitions with 'tarry route ROUTE"
                            + " --partitions {}', and raise route.partitions for new routes",
                    Refusal.quote(subscribers.route),
                    readers.partitions(),
                    Math.max(readers.partitions() + 1, group.get().bridges()));
        }
        return standby;
    }

    /** Returns how long the route has been stalled. */
    private long reportStall(RouteSubscribers subscribers, long nowMs) {
        long stalledMs = subscribers.progress.stalledMs(nowMs);
        boolean stalled = stalledMs > 2 * ackTimeoutMs;
        if (stalled && !subscribers.stallLogged) {
            LOG.warn(
                    "The route {} is stalled: every client of it on this bridge has acknowledged nothing for {} s,"
                            + " while deliveries wait. Check those clients",
                    Refusal.quote(subscribers.route),
                    stalledMs / 1000);
        }
        subscribers.stallLogged = stalled;
        return stalledMs;
    }

    /**
     * Tracks whether one route's clients on this bridge settle their deliveries, and when the bridge gives the route up
     * to other bridges and takes it back. It is handed the time.
     *
     * <p>A route that was given up is taken back after 4 ack timeouts, to try its clients again. That wait doubles each
     * time up to 32, until a client settles a delivery.
     */
    static final class Progress {
        private static final long NEVER = Long.MAX_VALUE;
        private static final int FIRST_WAIT_TIMEOUTS = 4;
        private static final int MAX_WAIT_TIMEOUTS = 32;

        /** Leaves time for the rebalance, however short the ack timeout is. */
        private static final long MIN_WAIT_MS = 5000;

        private final long ackTimeoutMs;
        private final long idleMs;
        private long outstandingAtMs;
        private long unsettledSinceMs = NEVER;
        private long unackedSinceMs = NEVER;
        private long gaveWayAtMs = NEVER;
        private long takeBackAtMs;
        private int waitTimeouts = FIRST_WAIT_TIMEOUTS;

        Progress(long ackTimeoutMs, long retryDelayMs) {
            this.ackTimeoutMs = ackTimeoutMs;
            // Between a failed attempt and its retry nothing is outstanding, but the route is still stalled.
            idleMs = ackTimeoutMs + retryDelayMs;
        }

        /** @param outstanding whether the route has deliveries in flight or waiting on this bridge */
        void observe(boolean outstanding, long nowMs) {
            if (outstanding) {
                outstandingAtMs = nowMs;
                unsettledSinceMs = Math.min(unsettledSinceMs, nowMs);
                unackedSinceMs = Math.min(unackedSinceMs, nowMs);
            } else if (nowMs - outstandingAtMs > idleMs) {
                unsettledSinceMs = NEVER;
                unackedSinceMs = NEVER;
            }
        }

        /** A client has settled a delivery in time, with an ack or else with a nack. */
        void settled(boolean acked) {
            if (acked) {
                unackedSinceMs = NEVER;
            }
            waitTimeouts = FIRST_WAIT_TIMEOUTS;
            clientJoined();
        }

        void clientJoined() {
            unsettledSinceMs = NEVER;
            takeBackAtMs = 0;
        }

        /** How long deliveries have been outstanding with none acknowledged. */
        long stalledMs(long nowMs) {
            return Math.max(0, nowMs - unackedSinceMs);
        }

        /** Whether deliveries have been outstanding for an ack timeout with none settled. */
        boolean isUnanswered(long nowMs) {
            return nowMs - unsettledSinceMs >= ackTimeoutMs;
        }

        void giveWay(long nowMs) {
            gaveWayAtMs = nowMs;
            takeBackAtMs = nowMs + Math.max(MIN_WAIT_MS, waitTimeouts * ackTimeoutMs);
            waitTimeouts = Math.min(MAX_WAIT_TIMEOUTS, 2 * waitTimeouts);
        }

        boolean hasGivenWay() {
            return gaveWayAtMs != NEVER;
        }

        boolean gaveWayBefore(long timeMs) {
            return gaveWayAtMs < timeMs;
        }

        boolean isTakeBackDue(long nowMs) {
            return nowMs >= takeBackAtMs;
        }

        void takeBack() {
            gaveWayAtMs = NEVER;
            unsettledSinceMs = NEVER;
        }
    }
}

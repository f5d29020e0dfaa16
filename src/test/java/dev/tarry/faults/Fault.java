package dev.tarry.faults;

import static dev.tarry.fixtures.KafkaProxy.Direction.TO_BROKER;
import static dev.tarry.fixtures.KafkaProxy.Direction.TO_CLIENT;
import static org.apache.kafka.common.protocol.ApiKeys.ADD_OFFSETS_TO_TXN;
import static org.apache.kafka.common.protocol.ApiKeys.END_TXN;
import static org.apache.kafka.common.protocol.ApiKeys.FETCH;
import static org.apache.kafka.common.protocol.ApiKeys.HEARTBEAT;
import static org.apache.kafka.common.protocol.ApiKeys.PRODUCE;
import static org.apache.kafka.common.protocol.ApiKeys.TXN_OFFSET_COMMIT;

import dev.tarry.fixtures.ProcessClock;
import dev.tarry.fixtures.ResourceLimit;
import java.util.Random;

/** The kinds of fault. Each returns with its cause removed. {@code topology-docs/faults.md} describes them. */
enum Fault {
    KILL_ENGINE(1, 13),
    KILL_ENGINE_AND_WAIT(1, 22),
    WIPE_ENGINE(1, 16),
    PAUSE_ENGINE(1, 17),
    RESTART_ENGINE(1, 14),
    KILL_BROKER_AND_WAIT(1, 28),
    PAUSE_BROKER(1, 20),
    RESTART_BROKER(1, 18),
    KILL_ENGINE_AND_BROKER(1, 26),

    EVICT_HOLDING_PRODUCE(2, 18),
    EVICT_HOLDING_PRODUCE_THEN_KILL(1, 25),
    EVICT_HOLDING_TXN_OFFSET_COMMIT(1, 18),
    EVICT_HOLDING_END_TXN(1, 18),

    RESTORE_STARTS_OVER(1, 20),
    NAME_DOES_NOT_RESOLVE(1, 22),
    CLOCK_BACK(1, 14),
    CLOCK_FORWARD(1, 14),
    NO_DESCRIPTORS(1, 20),
    DISK_FULL(1, 16),

    LATENCY(4, 3),
    STALL_REQUESTS(3, 4),
    STALL_ANSWERS(3, 4),
    HOLD_PRODUCE(4, 4),
    HOLD_ADD_OFFSETS_TO_TXN(2, 4),
    HOLD_TXN_OFFSET_COMMIT(2, 4),
    HOLD_END_TXN(3, 4),
    HOLD_HEARTBEAT(2, 3),
    HOLD_FETCH(2, 3),
    DROP_ANSWER(9, 1),
    RESET(5, 1),

    QUOTA(2, 10),
    MOVE_INPUT_LEADERS(3, 2),
    MOVE_CHANGELOG_LEADERS(3, 2),
    MOVE_ROUTE_LEADERS(3, 2),
    MOVE_COORDINATORS(3, 2),
    DELETE_DEAD_LETTERS(2, 4),
    DELETE_ROUTE_TOPIC(2, 4),
    DELETE_INPUT(1, 20),
    DELETE_INTERNAL(1, 20),

    BRIDGE_KILL(2, 10),
    BRIDGE_PAUSE(2, 13),
    BRIDGE_RESTART(1, 10),
    BRIDGE_LATENCY(3, 3),
    BRIDGE_STALL_REQUESTS(2, 3),
    BRIDGE_STALL_ANSWERS(2, 3),
    BRIDGE_HOLD_PRODUCE(3, 3),
    BRIDGE_DROP_ANSWER(4, 1),
    BRIDGE_RESET(4, 1);

    /** How many of 100 faults are of this kind. */
    final int weight;

    /** Roughly how long it takes until deliveries flow again. Used only to spread faults over the run. */
    final int seconds;

    Fault(int weight, int seconds) {
        this.weight = weight;
        this.seconds = seconds;
    }

    /** These should hardly delay deliveries, so they run at the same time as the others. */
    boolean runsInBackground() {
        return isOfBridge() || movesLeaders() || this == DELETE_DEAD_LETTERS || this == DELETE_ROUTE_TOPIC;
    }

    boolean movesLeaders() {
        return name().startsWith("MOVE_");
    }

    boolean isOfBridge() {
        return name().startsWith("BRIDGE_");
    }

    boolean needsTwoEngines() {
        return name().startsWith("EVICT_") || this == RESTORE_STARTS_OVER;
    }

    boolean stepsClock() {
        return this == CLOCK_BACK || this == CLOCK_FORWARD;
    }

    /** It restarts an engine or its tasks, or may do so, and would end a stall that an earlier fault has left. */
    boolean canHideStall() {
        return !runsInBackground() && seconds > QUOTA.seconds;
    }

    /** The engines' recovery is checked straight after it. It is rare, so it is also tried again if it misses. */
    boolean isCheckedAtOnce() {
        return this == RESTORE_STARTS_OVER || this == NAME_DOES_NOT_RESOLVE || stepsClock() || mayStopEngine();
    }

    /** An engine may answer it by ending, or by saying that it is not live. */
    boolean mayStopEngine() {
        return this == NO_DESCRIPTORS || this == DISK_FULL;
    }

    /** Whether this machine has the programs that it needs. */
    boolean isAvailable() {
        return stepsClock() ? ProcessClock.isAvailable() : !mayStopEngine() || ResourceLimit.isAvailable();
    }

    Outcome inflict(Deployment on, Random random) {
        ProxiedProcess target = isOfBridge() ? on.bridge() : on.writingEngine(random);
        ProcessFaults processes = new ProcessFaults(on, target, random);
        NetworkFaults network = new NetworkFaults(target, random);
        EvictionFaults eviction = new EvictionFaults(on, target);
        ClusterFaults cluster = new ClusterFaults(on, random);
        TopicDeletions deletions = new TopicDeletions(on);
        MachineFaults machine = new MachineFaults(on, target);
        return switch (this) {
            case KILL_ENGINE, BRIDGE_KILL -> processes.stopTarget(ProcessFault.KILL);
            case KILL_ENGINE_AND_WAIT -> processes.stopTarget(ProcessFault.KILL_AND_WAIT);
            case WIPE_ENGINE -> processes.stopTarget(ProcessFault.WIPE);
            case PAUSE_ENGINE, BRIDGE_PAUSE -> processes.stopTarget(ProcessFault.PAUSE);
            case RESTART_ENGINE, BRIDGE_RESTART -> processes.stopTarget(ProcessFault.RESTART);
            case KILL_BROKER_AND_WAIT -> processes.stopBroker(ProcessFault.KILL_AND_WAIT);
            case PAUSE_BROKER -> processes.stopBroker(ProcessFault.PAUSE);
            case RESTART_BROKER -> processes.stopBroker(ProcessFault.RESTART);
            case KILL_ENGINE_AND_BROKER -> processes.killTargetAndBroker();
            case EVICT_HOLDING_PRODUCE -> eviction.evictHolding(PRODUCE);
            case EVICT_HOLDING_PRODUCE_THEN_KILL -> eviction.evictHoldingThenKill(PRODUCE);
            case EVICT_HOLDING_TXN_OFFSET_COMMIT -> eviction.evictHolding(TXN_OFFSET_COMMIT);
            case EVICT_HOLDING_END_TXN -> eviction.evictHolding(END_TXN);
            case RESTORE_STARTS_OVER -> new RestoreFaults(on).startOverInSlowRebalance();
            case NAME_DOES_NOT_RESOLVE -> machine.removeBrokerName();
            case CLOCK_BACK -> machine.stepClock(MachineFaults.CLOCK_STEP.negated());
            case CLOCK_FORWARD -> machine.stepClock(MachineFaults.CLOCK_STEP);
            case NO_DESCRIPTORS -> machine.takeDescriptors();
            case DISK_FULL -> machine.fillDisk();
            case LATENCY, BRIDGE_LATENCY -> network.latency();
            case STALL_REQUESTS, BRIDGE_STALL_REQUESTS -> network.stall(TO_BROKER);
            case STALL_ANSWERS, BRIDGE_STALL_ANSWERS -> network.stall(TO_CLIENT);
            case HOLD_PRODUCE, BRIDGE_HOLD_PRODUCE -> network.holdNext(PRODUCE);
            case HOLD_ADD_OFFSETS_TO_TXN -> network.holdNext(ADD_OFFSETS_TO_TXN);
            case HOLD_TXN_OFFSET_COMMIT -> network.holdNext(TXN_OFFSET_COMMIT);
            case HOLD_END_TXN -> network.holdNext(END_TXN);
            case HOLD_HEARTBEAT -> network.holdAll(HEARTBEAT);
            case HOLD_FETCH -> network.holdAll(FETCH);
            case DROP_ANSWER -> network.dropAnswerToOneOf(PRODUCE, PRODUCE, TXN_OFFSET_COMMIT, END_TXN, END_TXN, FETCH);
            case BRIDGE_DROP_ANSWER -> network.dropAnswerToOneOf(PRODUCE, PRODUCE, FETCH);
            case RESET, BRIDGE_RESET -> network.reset();
            case QUOTA -> cluster.quota();
            case MOVE_INPUT_LEADERS -> cluster.moveInputLeaders();
            case MOVE_CHANGELOG_LEADERS -> cluster.moveChangelogLeaders();
            case MOVE_ROUTE_LEADERS -> cluster.moveRouteLeaders();
            case MOVE_COORDINATORS -> cluster.moveCoordinators();
            case DELETE_DEAD_LETTERS -> deletions.deleteDeadLetters();
            case DELETE_ROUTE_TOPIC -> deletions.deleteRouteTopic();
            case DELETE_INPUT -> deletions.deleteSource(Deployment.TOPICS.schedules());
            case DELETE_INTERNAL -> deletions.deleteSource(Deployment.TOPICS.internal());
        };
    }
}

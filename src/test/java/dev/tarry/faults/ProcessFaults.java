package dev.tarry.faults;

import java.util.List;
import java.util.Random;

/** Stops an engine, the bridge or a broker just after a write of the target has been answered. */
record ProcessFaults(Deployment on, ProxiedProcess target, Random random) {

    Outcome stopTarget(ProcessFault fault) {
        return stop(target.process(), fault);
    }

    Outcome stopBroker(ProcessFault fault) {
        return stop(randomBroker(), fault);
    }

    Outcome killTargetAndBroker() {
        List<ManagedProcess> both = List.of(randomBroker(), target.process());
        boolean hit = target.writesWithin(Deployment.AIM);
        both.forEach(ManagedProcess::end);
        both.forEach(ManagedProcess::start);
        both.forEach(ManagedProcess::awaitReady);
        return new Outcome(hit, both.get(0).name + " and " + target.name());
    }

    private Outcome stop(ManagedProcess process, ProcessFault fault) {
        boolean hit = target.writesWithin(Deployment.AIM);
        fault.inflict(process, on.plan().timeouts().absence());
        return new Outcome(hit, process.name);
    }

    private ManagedProcess randomBroker() {
        return on.brokers().get(random.nextInt(on.brokers().size()));
    }
}

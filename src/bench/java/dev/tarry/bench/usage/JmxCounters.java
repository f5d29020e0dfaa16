package dev.tarry.bench.usage;

import com.sun.management.ThreadMXBean;
import com.sun.tools.attach.AttachNotSupportedException;
import com.sun.tools.attach.VirtualMachine;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import javax.management.AttributeNotFoundException;
import javax.management.InstanceNotFoundException;
import javax.management.JMException;
import javax.management.MBeanServerConnection;
import javax.management.ObjectName;
import javax.management.remote.JMXConnectorFactory;
import javax.management.remote.JMXServiceURL;

/** Counts that the machine's noise does not change, read over JMX so that any build of the engine can give them. */
public final class JmxCounters {
    /** The engine's setting that makes its Kafka clients publish their counts. */
    public static final Map<String, String> SETTING =
            Map.of("kafka.metric.reporters", "org.apache.kafka.common.metrics.JmxReporter");

    private static final List<String> CLIENTS = List.of(
            "kafka.producer:type=producer-metrics,*",
            "kafka.consumer:type=consumer-metrics,*",
            "kafka.admin.client:type=admin-client-metrics,*");

    private final MBeanServerConnection server;
    private final ThreadMXBean threads;
    private final Map<ObjectName, Double> requests = new HashMap<>();

    /** Starts JMX in that JVM, which takes it some CPU. So attach before anything is measured. */
    public JmxCounters(long pid) throws IOException, AttachNotSupportedException {
        VirtualMachine jvm = VirtualMachine.attach(Long.toString(pid));
        try {
            server = JMXConnectorFactory.connect(new JMXServiceURL(jvm.startLocalManagementAgent()))
                    .getMBeanServerConnection();
        } finally {
            jvm.detach();
        }
        threads = ManagementFactory.getPlatformMXBean(server, ThreadMXBean.class);
    }

    public double allocatedBytes() {
        return Arrays.stream(threads.getThreadAllocatedBytes(threads.getAllThreadIds()))
                .filter(bytes -> bytes > 0)
                .sum();
    }

    /** Requests that all of its Kafka clients have sent. One that has closed counts with its last reading. */
    public double requests() throws IOException, JMException {
        for (String pattern : CLIENTS) {
            for (ObjectName client : server.queryNames(new ObjectName(pattern), null)) {
                try {
                    requests.merge(client, (Double) server.getAttribute(client, "request-total"), Math::max);
                } catch (InstanceNotFoundException | AttributeNotFoundException closing) {
                    requests.putIfAbsent(client, 0.0);
                }
            }
        }
        return requests.values().stream().mapToDouble(count -> count).sum();
    }
}

package dev.tarry.faults;

import dev.tarry.fixtures.ProxyRule;
import java.util.List;
import org.apache.kafka.common.protocol.ApiKeys;

/**
 * Keeps engines from looking for an evicted engine's open transaction. They would abort it at once, and a late write would
 * then do no harm in any order of requests. The guarantees must not rest on that, since the abort can be late too.
 */
final class HeldAborts implements AutoCloseable {
    private final List<ProxyRule> rules;

    HeldAborts(List<ProxiedProcess> engines) {
        rules = engines.stream()
                .map(engine -> engine.proxy().hold(ApiKeys.LIST_TRANSACTIONS))
                .toList();
    }

    @Override
    public void close() {
        rules.forEach(ProxyRule::close);
    }
}

package dev.tarry.testing;

import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.springframework.beans.factory.support.DefaultSingletonBeanRegistry;
import org.springframework.context.ApplicationContextInitializer;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.core.env.MapPropertySource;

/**
 * Runs a Spring test against a {@link TestTarry}, which becomes a bean and stops with the context.
 *
 * <pre>
 * &#64;SpringBootTest
 * &#64;ContextConfiguration(initializers = TestTarryInitializer.class)
 * class ShopTest {
 *     &#64;Autowired TestTarry tarry;
 * }
 * </pre>
 */
public final class TestTarryInitializer implements ApplicationContextInitializer<ConfigurableApplicationContext> {
    private static final String BEAN = "testTarry";

    /** Spring calls this. */
    public TestTarryInitializer() {}

    @Override
    public void initialize(ConfigurableApplicationContext context) {
        String name = context.getEnvironment().getProperty("tarry.name", "tarry");
        String inputTopic = context.getEnvironment().getProperty("tarry.input-topic", "");
        TestTarry tarry = TestTarry.start(
                Instant.now(),
                inputTopic.isBlank()
                        ? Map.of("name", name)
                        : Map.of("name", name, "inputs.test.topic", inputTopic, "inputs.test.routes", "*"));
        Map<String, Object> properties = new HashMap<>();
        // Also those that would otherwise win, and send a test's records to a real cluster.
        for (String client : List.of("", "consumer.", "producer.", "streams.")) {
            properties.put("spring.kafka." + client + "bootstrap-servers", tarry.bootstrapServers());
        }
        context.getEnvironment().getPropertySources().addFirst(new MapPropertySource(BEAN, properties));
        context.getBeanFactory().registerSingleton(BEAN, tarry);
        // It is registered first, so it is stopped last.
        ((DefaultSingletonBeanRegistry) context.getBeanFactory()).registerDisposableBean(BEAN, tarry::close);
    }
}

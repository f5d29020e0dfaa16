package dev.tarry.guarantees;

import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.standalone.EmbeddedBroker;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.admin.ScramCredentialInfo;
import org.apache.kafka.clients.admin.ScramMechanism;
import org.apache.kafka.clients.admin.UserScramCredentialUpsertion;

/** A broker with SASL and ACLs. It knows {@code admin} and {@code tarry} by PLAIN, and further users by SCRAM. */
final class SecuredBroker implements AutoCloseable {
    private static final String PLAIN = "org.apache.kafka.common.security.plain.PlainLoginModule required ";
    private static final String SCRAM = "org.apache.kafka.common.security.scram.ScramLoginModule required ";

    private final EmbeddedBroker broker = EmbeddedBroker.start(Scratch.folder("secured"), Scratch.port(), settings());

    /** As the admin. */
    final TestKafka kafka = new TestKafka(broker.bootstrapServers(), plainLogin("", "admin", "admin-secret"));

    /** Client settings, each key with this prefix. The map may be changed. */
    static Map<String, String> plainLogin(String prefix, String user, String password) {
        return login(prefix, "PLAIN", PLAIN, user, password);
    }

    /** Returns Tarry's settings for it. It has no ACL. */
    Map<String, String> addScramUser(String user) {
        ScramCredentialInfo mechanism = new ScramCredentialInfo(ScramMechanism.SCRAM_SHA_512, 4096);
        TestKafka.get(kafka.admin()
                .alterUserScramCredentials(List.of(new UserScramCredentialUpsertion(user, mechanism, "scram-secret")))
                .all());
        return login("kafka.", "SCRAM-SHA-512", SCRAM, user, "scram-secret");
    }

    @Override
    public void close() {
        kafka.close();
        broker.close();
    }

    private static Map<String, String> login(
            String prefix, String mechanism, String module, String user, String password) {
        return new HashMap<>(Map.of(
                prefix + "security.protocol",
                "SASL_PLAINTEXT",
                prefix + "sasl.mechanism",
                mechanism,
                prefix + "sasl.jaas.config",
                module + "username=\"" + user + "\" password=\"" + password + "\";"));
    }

    private static Map<String, String> settings() {
        Map<String, String> config = new HashMap<>(TestKafka.BROKER_SETTINGS);
        config.put("listener.security.protocol.map", "CLIENT:SASL_PLAINTEXT,CONTROLLER:PLAINTEXT");
        config.put("sasl.enabled.mechanisms", "PLAIN,SCRAM-SHA-512");
        config.put("sasl.mechanism.inter.broker.protocol", "PLAIN");
        config.put(
                "listener.name.client.plain.sasl.jaas.config",
                PLAIN
                        + "username=\"admin\" password=\"admin-secret\" user_admin=\"admin-secret\" user_tarry=\"tarry-secret\";");
        config.put("listener.name.client.scram-sha-512.sasl.jaas.config", SCRAM + ";");
        // As on a hosted cluster, which allows less than a promotion asks for.
        config.put("transaction.max.timeout.ms", "120000");
        config.put("authorizer.class.name", "org.apache.kafka.metadata.authorizer.StandardAuthorizer");
        // The broker reaches its own controller without a login.
        config.put("super.users", "User:admin;User:ANONYMOUS");
        return config;
    }
}

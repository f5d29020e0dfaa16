package dev.tarry.topics.setup;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.setup.ClusterCheck.ChangelogCheck;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The one list of what a start requires of a cluster. A start and {@code tarry check} both run it. They differ only in
 * that the check's changes to topics are dry runs.
 */
final class StartupChecks {
    private static final Pattern LOOKS_LIKE_A_ROUTE = Pattern.compile(".+[._](route|retry)(-hex)?([._].*)?");

    private final Settings settings;
    private final TopicAdmin cluster;
    private final ClusterFindings findings;
    private final TopicNames names;
    private final TopicProvisioner topics;

    StartupChecks(Settings settings, TopicAdmin cluster, ClusterFindings findings) {
        this.settings = settings;
        this.cluster = cluster;
        this.findings = findings;
        names = new TopicNames(settings.get(SettingKeys.NAME));
        topics = new TopicProvisioner(settings, cluster, findings);
    }

    /**
     * Adds what it finds to the findings. Returns false if it could not go through the list, as when Kafka does not answer.
     *
     * @param forEngine null for a bridge or a restart, which need only the topics
     */
    boolean run(@Nullable ChangelogCheck forEngine, TopicProvisioner.Changes changes) {
        String subject = "broker";
        try {
            checkName();
            checkFeatures();
            subject = "topics";
            topics.inspect();
            if (changes == TopicProvisioner.Changes.IF_CHANGELOG_EXISTS && topics.isMissing(names.changelog())) {
                return false;
            }
            boolean hasCoordinators = new CoordinatorCheck(names, cluster, findings).run();
            if (forEngine != null) {
                checkForEngine(forEngine, hasCoordinators);
            }
            topics.provide(changes);
            if (forEngine != null
                    && !settings.inputs().isEmpty()
                    && new TeamInputSettingsCheck(settings, findings).run()) {
                topics.provideTeamInputs(changes);
            }
            return true;
        } catch (StartupException e) {
            findings.problem(subject, e);
            return false;
        }
    }

    /** Those of the five fixed topics that exist, by name. */
    Map<String, DescribedTopic> existing() {
        return topics.existing();
    }

    /** For after a run that made its changes and found no problem. */
    Installation installation() {
        return topics.installation();
    }

    private void checkName() {
        if (LOOKS_LIKE_A_ROUTE.matcher(names.name()).matches()) {
            findings.problem(
                    "settings",
                    "With the name " + names.name() + ", Tarry's topics would look like routes of another"
                            + " installation. Choose a name without .route or .retry in it.");
        }
    }

    private void checkFeatures() {
        List<String> warnings = BrokerFeatures.require(cluster);
        warnings.forEach(warning -> findings.warning("broker", warning));
        if (warnings.isEmpty()) {
            findings.ok("broker", "it has transactions, topic ids and the other requests that Tarry needs");
        }
    }

    private void checkForEngine(ChangelogCheck changelogCheck, boolean hasCoordinators) {
        PermissionCheck permissions = new PermissionCheck(settings, names, cluster, findings);
        boolean mayUseTopics = permissions.onTopics(existing());
        if (hasCoordinators) {
            permissions.onGroupAndTransactions();
        }
        new DelayAndAdapterTopicsCheck(settings, cluster, findings).run();
        DescribedTopic changelog = existing().get(names.changelog());
        if (changelog != null && mayUseTopics && topics.areConsistent()) {
            try {
                changelogCheck.require(settings, topics.ids(), changelog.partitions());
            } catch (StartupException e) {
                findings.problem("topics", e);
            }
        }
    }
}

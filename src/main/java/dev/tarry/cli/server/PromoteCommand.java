package dev.tarry.cli.server;

import dev.tarry.cli.terminal.CliException;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.schedule.text.Durations;
import dev.tarry.schedule.text.Times;
import dev.tarry.standby.Promotion;
import dev.tarry.standby.StandbyStatus;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        description = "End the following for good, so that engines can start on the standby copy.",
        footer =
                "%nGive it the follower's settings. It does not need the followed cluster.%n%nExample:%n  tarry promote --config standby.yaml")
public final class PromoteCommand extends ClusterChangeCommand {
    @Option(names = "--incomplete", description = "Promote it although the first copy has not finished.")
    private boolean incomplete;

    @Override
    void run(Settings settings) {
        try (Promotion promotion = new Promotion(settings, this::warn)) {
            StandbyStatus status = promotion.status();
            if (status.phase() == StandbyStatus.Phase.PROMOTED) {
                print("This copy has been promoted already. " + describe(status));
                return;
            } else if (status.copiedAtMs() == 0 && !incomplete) {
                throw new CliException(
                        "the first copy has not finished, so schedules and cancels are missing. Wait until the follower is ready, or add --incomplete if the followed cluster is lost");
            }
            if (promotion.countSourceMembers().orElse(0) > 0) {
                warn(
                        "the followed cluster's engines still answer. Stop them, or both clusters will deliver every schedule");
            }
            confirm("promote a copy that is " + age(status));
            status = promotion.run();
            if (!status.isWhole()) {
                warn("the follower was still catching up, so a recent add, by or schedule with no id may count twice");
            }
            if (status.copiedAtMs() > 0
                    && System.currentTimeMillis() - status.copiedAtMs()
                            > settings.get(SettingKeys.INPUT_RETENTION).toMillis()) {
                warn("the copy is older than input.retention, so commands that had not been applied may be gone");
            }
            print("Promoted. " + describe(status) + " Start the engines.");
        }
    }

    private static String describe(StandbyStatus status) {
        return status.copiedAtMs() == 0
                ? "The copy is incomplete."
                : "The copy has everything up to " + Times.format(status.copiedAtMs()) + ", and so is " + age(status)
                        + ". What fired after that may fire again.";
    }

    private static String age(StandbyStatus status) {
        return status.copiedAtMs() == 0
                ? "incomplete"
                : Durations.format(Math.max(1, (System.currentTimeMillis() - status.copiedAtMs()) / 1_000) * 1_000)
                        + " old";
    }
}

package dev.tarry.cli.apply;

import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * One route of the file.
 *
 * @param controls only those that the file names, each in the spelling of {@link RoutePatch#describe}
 */
record DeclaredRoute(Route route, int line, Map<String, Control> controls, List<Job> jobs) {
    record Control(String value, int line) {}

    /**
     * @param json the command that declares it
     * @param planned null if it has no occurrence left before its {@code until}
     * @param resumes whether it has {@code paused: false}, which an update alone would not act on
     */
    record Job(
            ByteString id,
            int line,
            ObjectNode json,
            Command.Submit submit,
            @Nullable Schedule planned,
            boolean resumes) {}
}

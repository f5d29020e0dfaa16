package dev.tarry.faults;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collections;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;

class FaultMixTest {
    private final Set<Fault> kinds = EnumSet.complementOf(EnumSet.of(Fault.HOLD_ADD_OFFSETS_TO_TXN));

    @Test
    void aHundredFaultsHaveEachKindAsOftenAsItsWeight() {
        List<Fault> chosen = FaultMix.choose(kinds, 100, 1);
        assertThat(kinds).allMatch(kind -> Collections.frequency(chosen, kind) == kind.weight);
    }

    @Test
    void everyKindComesOnceBeforeAnyComesTwice() {
        assertThat(FaultMix.choose(kinds, kinds.size(), 1)).containsExactlyInAnyOrderElementsOf(kinds);
    }

    @Test
    void theSeedFixesTheChoiceAndTheOrder() {
        assertThat(FaultMix.choose(kinds, 20, 1))
                .isEqualTo(FaultMix.choose(kinds, 20, 1))
                .isNotEqualTo(FaultMix.choose(kinds, 20, 2));
    }

    @Test
    void theManualNamesEveryKind() throws IOException {
        String page = Files.readString(Path.of("topology-docs", "faults.md"));
        assertThat(Fault.values()).allMatch(kind -> page.contains("`" + kind + "`"));
    }
}

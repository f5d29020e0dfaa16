package dev.tarry.config;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.config.FileDescriptorBudget.Port;
import dev.tarry.fixtures.CapturedLog;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class FileDescriptorBudgetTest {
    @ParameterizedTest
    @CsvSource({"1024, 1", "1024, 16", "4096, 6", "4096, 128", "65536, 6", "1048576, 512"})
    void allPortsAndDatabasesTogetherLeaveRoomForKafkasClients(int limit, int partitions) {
        FileDescriptorBudget budget = new FileDescriptorBudget(limit);
        Port http = budget.openPort("http", 2_048);
        budget.reserveStores(partitions);
        Port tcp = budget.openPort("tcp", 1_000_000);
        Port health = budget.openPort("health", 256);

        int connections = http.connections() + tcp.connections() + health.connections();
        assertThat(connections + (partitions + 2) * budget.filesPerDatabase()).isLessThanOrEqualTo(limit - 512);
        assertThat(health.connections()).isGreaterThanOrEqualTo(8);
        assertThat(budget.filesPerDatabase()).isGreaterThanOrEqualTo(20);
    }

    @Test
    void theLimitThatTheWarningAdvisesLowersNothing() {
        try (CapturedLog log = new CapturedLog(FileDescriptorBudget.class.getName())) {
            assertThat(new FileDescriptorBudget(1_024).openPort("tcp", 10_000).connections())
                    .isEqualTo(256);
            assertThat(new FileDescriptorBudget(16_384).openPort("tcp", 10_000).connections())
                    .isEqualTo(10_000);

            assertThat(log.lines())
                    .singleElement()
                    .asString()
                    .contains("only 1024 files", "tcp holds 256 connections, not 10000", "Raise the limit to 16384");
        }
    }

    @Test
    void aPortThatClosesGivesItsShareBack() {
        FileDescriptorBudget budget = new FileDescriptorBudget(4_096);
        Port http = budget.openPort("http", 2_048);
        try (Port tcp = budget.openPort("tcp", 10_000)) {
            assertThat(http.isLowered() && tcp.isLowered()).isTrue();
        }
        assertThat(http.connections()).isEqualTo(2_048);
    }
}

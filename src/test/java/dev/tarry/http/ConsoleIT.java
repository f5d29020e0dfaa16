package dev.tarry.http;

import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.extension.ExtendWith;

/** Drives the console in the machine's own Chromium. The cases are nested here so that they share one {@link ConsoleServers}. */
@ExtendWith(ConsoleServers.Shared.class)
@Tag("slow")
class ConsoleIT {
    @Nested
    class Basics extends ConsoleBasicsCases {}

    @Nested
    class Jobs extends ConsoleJobsCases {}

    @Nested
    class Actions extends ConsoleActionsCases {}

    @Nested
    class Reading extends ConsoleReadingCases {}
}

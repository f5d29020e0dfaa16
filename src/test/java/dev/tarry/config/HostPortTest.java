package dev.tarry.config;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class HostPortTest {
    @ParameterizedTest
    @CsvSource({"tarry, tarry:80", "10.0.0.1, 10.0.0.1:80", "::1, [::1]:80", "[::1], [::1]:80"})
    void onlyAnIpv6AddressGetsBracketsAndOnlyOnce(String host, String expected) {
        assertThat(HostPort.format(host, 80)).isEqualTo(expected);
    }
}

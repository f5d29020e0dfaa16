package dev.tarry.config;

/** Writes an address as URLs and Kafka expect it. */
public final class HostPort {
    private HostPort() {}

    /** {@code host:port}, with an IPv6 address in brackets whether or not it came with them. */
    public static String format(String host, int port) {
        boolean bareIpv6 = host.contains(":") && !host.startsWith("[");
        return (bareIpv6 ? "[" + host + "]" : host) + ":" + port;
    }
}

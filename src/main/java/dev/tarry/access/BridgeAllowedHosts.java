package dev.tarry.access;

import dev.tarry.error.Refusal;
import io.netty.util.NetUtil;
import java.math.BigInteger;
import java.net.InetAddress;
import java.util.List;

/** The addresses and networks that may connect. Names are refused: what they stand for can change, or be forged. */
public final class BridgeAllowedHosts {
    private static final List<String> LOOPBACK = List.of("127.0.0.1", "::1");
    private static final int MAPPED_PREFIX_BITS = 96;

    private record Network(byte[] address, int bits) {
        boolean contains(byte[] other) {
            BigInteger differing = new BigInteger(1, address).xor(new BigInteger(1, other));
            return other.length == address.length && differing.bitLength() <= address.length * 8 - bits;
        }
    }

    private final List<Network> networks;

    private BridgeAllowedHosts(List<Network> networks) {
        this.networks = networks;
    }

    /**
     * An empty list allows loopback only.
     *
     * @throws AccessException if an entry is neither an address nor a CIDR block
     */
    public static BridgeAllowedHosts of(List<String> entries) {
        return new BridgeAllowedHosts((entries.isEmpty() ? LOOPBACK : entries)
                .stream()
                        .map(String::strip)
                        .flatMap(entry -> (entry.equalsIgnoreCase("localhost") ? LOOPBACK : List.of(entry)).stream())
                        .map(BridgeAllowedHosts::network)
                        .toList());
    }

    public boolean allows(InetAddress address) {
        byte[] bytes = address.getAddress();
        return networks.stream().anyMatch(network -> network.contains(bytes));
    }

    private static Network network(String entry) {
        int slash = entry.indexOf('/');
        String host = slash < 0 ? entry : entry.substring(0, slash);
        InetAddress address = NetUtil.createInetAddressFromIpAddressString(host);
        if (address == null || (slash >= 0 && !entry.substring(slash + 1).matches("[0-9]{1,3}"))) {
            throw fault(entry);
        }
        byte[] bytes = address.getAddress();
        if (slash < 0) {
            return new Network(bytes, bytes.length * 8);
        }
        // Java shows ::ffff:a.b.c.d as a.b.c.d, for peers too.
        boolean mapped = bytes.length == 4 && host.contains(":");
        int bits = Integer.parseInt(entry.substring(slash + 1)) - (mapped ? MAPPED_PREFIX_BITS : 0);
        if (bits < 0 || bits > bytes.length * 8) {
            throw fault(entry);
        }
        return new Network(bytes, bits);
    }

    private static AccessException fault(String entry) {
        return new AccessException("bridge.allowed.hosts has " + Refusal.quote(entry)
                + "; write an IP address such as 10.1.2.3, or a CIDR block such as 10.0.0.0/8");
    }
}

package dev.tarry.access;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.loop.Supervisor;
import dev.tarry.schedule.Route;
import java.io.IOException;
import java.net.InetAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class AccessTest {
    @TempDir
    Path folder;

    @Test
    void aTokenIsKnownByItsTextOrItsDigestInAFileWithABom() throws IOException {
        String sha256OfAbc = "BA7816BF8F01CFEA414140DE5DAE2223B00361A396177A9CB410FF61F20015AD";
        try (Tokens tokens = load("\uFEFF[{'name':'shop','token':'s3cret','routes':['shop.*']},\r\n"
                + "{'name':'ops','tokenSha256':'" + sha256OfAbc + "','admin':true}]")) {

            assertThat(tokens.authenticate("s3cret")).isEqualTo(new TokenGrant("shop", List.of("shop.*"), false));
            assertThat(tokens.authenticate("abc").allows(new Route("anything"))).isTrue();
            for (String wrong : Arrays.asList(null, "", "s3cre", sha256OfAbc)) {
                assertThatThrownBy(() -> tokens.authenticate(wrong))
                        .isInstanceOfSatisfying(
                                Refusal.class,
                                refusal -> assertThat(refusal.code()).isEqualTo(ErrorCode.UNAUTHORIZED));
            }
        }
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            [{'token':s3cret}]                                                   | line 1
            {'token':'s3cret'}                                                   | must hold a list
            [{'s3cret':['*']}]                                                   | unknown field
            [{'token':'s3cret'}]                                                 | routes
            [{'token':'','routes':[]}]                                           | not empty
            [{'token_sha256':'s3cret','routes':[]}]                              | 64 hex digits
            [{'token':'s3cret','token_sha256':'s3cret','routes':[]}]             | one of token and token_sha256
            [{'token':'s3cret','routes':[],'admin':'false'}]                     | true or false
            [{'token':'s3cret','routes':[]},{'token':'s3cret','routes':['*']}]   | same token as entry 1
            """)
    void aWrongTokenFileIsRefusedWithItsCauseAndWithoutItsSecrets(String content, String cause) {
        assertThatThrownBy(() -> load(content))
                .isInstanceOf(AccessException.class)
                .hasMessageContainingAll("auth.tokens.file", cause)
                .hasMessageNotContaining("s3cret");
    }

    @ParameterizedTest
    @CsvSource({
        "shop.*, shop.mail, true",
        "shop.*, shopXmail, false",
        "shop, shop2, false",
        "shop, Shop, false",
        "*-eu-*, a-eu-eu-b, true",
        "a?c, a😀c, true",
        "a?c, ac, false",
        "[a], a, false",
        "*, topic:orders, true"
    })
    void aGlobMatchesTheWholeRouteAndOnlyStarAndQuestionMarkAreSpecial(String glob, String route, boolean allowed) {
        assertThat(new TokenGrant("t", List.of(glob), false).allows(new Route(route)))
                .isEqualTo(allowed);
    }

    @ParameterizedTest
    @CsvSource({
        ", 127.0.0.1, true",
        ", ::1, true",
        ", 10.0.0.1, false",
        "10.0.0.5, 127.0.0.1, false",
        "172.16.0.0/12, 172.31.255.255, true",
        "172.16.0.0/12, 172.32.0.0, false",
        "10.0.0.0/8, ::ffff:10.1.2.3, true",
        "::ffff:10.0.0.0/104, 10.1.2.3, true",
        "fd00::/8, fd12::1, true",
        "0.0.0.0/0, fd12::1, false"
    })
    void hostsAreAllowedByAddressOrBlockAndByDefaultOnlyLoopbackIs(String entry, String peer, boolean allowed)
            throws IOException {
        assertThat(BridgeAllowedHosts.of(entry == null ? List.of() : List.of(entry))
                        .allows(InetAddress.getByName(peer)))
                .isEqualTo(allowed);
    }

    @ParameterizedTest
    @ValueSource(strings = {"10.0.0.0/33", "10.0.0", "10.0.0.256", "db.example", "10.0.0.0/"})
    void whatIsNeitherAnAddressNorABlockIsRefused(String entry) {
        assertThatThrownBy(() -> BridgeAllowedHosts.of(List.of(entry))).hasMessageContainingAll("allowed.hosts", entry);
    }

    @ParameterizedTest
    @ValueSource(strings = {"RSA", "EC"})
    void aKeyIsReadAsPkcs8OrInItsAlgorithmsOwnForm(String algorithm) throws IOException {
        TestCertificate made = TestCertificate.of(algorithm);
        byte[] pkcs8 = made.pkcs8();
        // Past the version, the algorithm and the header of the octet string.
        int start = algorithm.equals("RSA") ? 26 : 9 + pkcs8[6];
        Path bare = Files.writeString(
                folder.resolve("bare.pem"),
                TestCertificate.pem(algorithm + " PRIVATE KEY", Arrays.copyOfRange(pkcs8, start, pkcs8.length)));

        assertThat(ServerTls.load(Optional.of(made.certFile()), Optional.of(made.keyFile())))
                .isPresent();
        assertThat(ServerTls.load(Optional.of(made.certFile()), Optional.of(bare)))
                .isPresent();
    }

    @Test
    void aKeyThatIsMissingEncryptedOrAnothersIsRefusedByName() throws IOException {
        Optional<Path> cert = Optional.of(TestCertificate.of("EC").certFile());
        Path encrypted =
                Files.writeString(folder.resolve("k"), TestCertificate.pem("ENCRYPTED PRIVATE KEY", new byte[9]));

        assertThatThrownBy(() -> ServerTls.load(cert, Optional.empty())).hasMessageContaining("set both");
        assertThatThrownBy(() -> ServerTls.load(cert, Optional.of(folder.resolve("none"))))
                .hasMessageContainingAll("tls.key.file", "does not exist");
        assertThatThrownBy(() -> ServerTls.load(cert, cert)).hasMessageContaining("PRIVATE KEY");
        assertThatThrownBy(() -> ServerTls.load(cert, Optional.of(encrypted))).hasMessageContaining("passphrase");
        assertThatThrownBy(() -> ServerTls.load(
                        cert, Optional.of(TestCertificate.of("RSA").keyFile())))
                .hasMessageContaining("is not the key");
    }

    private Tokens load(String content) throws IOException {
        Tokens tokens =
                Tokens.load(Optional.of(Files.writeString(folder.resolve("tokens.json"), content.replace('\'', '"'))));
        tokens.keepReloading(new Supervisor());
        return tokens;
    }
}

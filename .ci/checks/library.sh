# The project in src/it builds against the installed artifacts, and runs with only what the manual says to add.
built=$project/target/tarry-$version
cp -r "$project/src/it" shop
cd shop
for pom in pom.xml spring/*/pom.xml; do grep -A 1 '<artifactId>tarry<' "$pom" | grep -F ">$version<"; done

# Its programs have the default ports, as the manual's have.
use_ports 1
find . \( -name '*.java' -o -name '*.properties' \) -exec sed -i "s/localhost:9092/$kafka/; s/, 7000)/, $bridge_port)/" {} +

# Spring Boot's parents get the versions of the plugins that Tarry's build has downloaded already.
plugin() { grep -m 1 -A 1 ">maven-$1-plugin<" "$project/pom.xml" | sed -n 's|.*<version>\(.*\)<.*|\1|p'; }
maven -q "org.apache.maven.plugins:maven-install-plugin:$(plugin install):install-file" -DpomFile="$project/pom.xml" \
    -Dfile="$built.jar" -Dsources="$built-sources.jar" -Djavadoc="$built-javadoc.jar" \
    test-compile dependency:build-classpath -Dmdep.outputFile=target/classpath \
    -Dmaven-resources-plugin.version="$(plugin resources)" -Dmaven-compiler-plugin.version="$(plugin compiler)" \
    -Dmaven-dependency-plugin.version="$(plugin dependency)"

grep -o '/kafka-clients-3[.]9' spring/boot3/target/classpath
# Kafka's client brings the codecs and the logging facade.
inherited=$(tr : '\n' <client/target/classpath | sed 's|.*/||; s/-[0-9].*//' | sort | xargs)
[ "$inherited" = 'jackson-annotations jackson-core jackson-databind kafka-clients lz4-java slf4j-api snappy-java tarry zstd-jni' ]
absent 'logback|slf4j-(simple|reload4j|log4j)|slf4j2?-impl' {client,engine,testing}/target/classpath

additions=$(sed -n '/<dependencies>/,$s|.*<artifactId>\(.*\)<.*|\1|p' ./*/pom.xml | grep -x 'kafka.*\|micrometer.*')
for added in $additions; do grep -F "$added" "$project/docs/embedding.md"; done

# Runs `java ARGUMENT...` with the class path of the module $1.
in_module() {
    # shellcheck disable=SC2086 # JAVA_OPTS is a list of words.
    CLASSPATH=$1/target/test-classes:$1/target/classes:$(cat "$1/target/classpath") \
        timeout --foreground 300 java $JAVA_OPTS -ea "${@:2}"
}

# In the module $1, the classes $3... have $2 tests, and all pass.
passes() {
    local out=$1/$3.out
    in_module "$1" org.junit.platform.console.ConsoleLauncher execute --disable-ansi-colors --details=summary \
        $(printf -- '--select-class=%s ' "${@:3}") >"$out" 2>&1 || fail "$(grep -A 25 '^Failures' "$out" || tail -n 40 "$out")"
    grep -E "^\[ +$2 tests found" "$out"
    grep -E "^\[ +$2 tests successful" "$out"
}

# These start a broker each, which keeps a core busy, so they take turns.
with_test_tarry() {
    local module lines
    passes testing 1 shop.PaymentTimeoutTest
    for module in spring/boot3-kafka4 spring/boot4; do
        passes "$module" 2 shop.ShopTest
        lines=$(grep -cE ' (INFO|WARN|ERROR) ' "$module/shop.ShopTest.out")
        ((lines < 60)) || fail "a Spring test with TestTarry logged $lines lines"
    done
}

with_test_tarry &
started=($!)
use_shared_server
for module in spring/boot3 spring/boot4; do
    passes "$module" 9 retries.RetryTest retries.NoLostRetryTest &
    started+=($!)
done

in_module client shop.PlainKafka | grep -x 'mailed order-42 from shop-orders at the second attempt'
in_module client shop.Reminder | grep -x 'delivered hello'
in_module client shop.ClientExamples | grep -x 'scheduled 3'
in_module engine shop.OwnEngine | grep -x 'delivered hello'
await_success "${started[@]}"

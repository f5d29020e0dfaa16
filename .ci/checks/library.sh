# The project in src/it builds against the installed artifacts, and runs with only what the manual says to add.
built=$project/target/tarry-$version
jar tf "$built-sources.jar" >sources
jar tf "$built-javadoc.jar" >javadoc
jar tf "$built.jar" >classes
grep -x dev/tarry/engine/Engine.java sources
for page in client/TarryClient spring/TarryRetry engine/Engine testing/TestTarry; do grep -x "dev/tarry/$page.html" javadoc; done
supported='(client|testing)/[^/]*|spring/Tarry(Retry|Template)|engine/(Engine|Health|TestClock)|config/Settings(Exception)?|topics/StartupException'
if grep -E '^dev/tarry/.*/[A-Z][^/]*[.]html$' javadoc | grep -vxE "dev/tarry/($supported)[.]html"; then
    fail "the Javadoc shows what is not supported"
fi
# A logback.xml or a service file would reach into the application that has the jar on its class path.
if tar -tzf "$built.tar.gz" | grep 'lib/spring'; then fail "the archive ships Spring"; fi
if grep -vE '/$|^dev/tarry/|^META-INF/(MANIFEST.MF|maven/|spring)' classes; then fail "the jar has files outside its own packages"; fi

# The manual's way to install it must not run the tests.
timeout 180 mvn -B -f "$project/pom.xml" -DskipTests failsafe:integration-test | grep 'Tests are skipped'
mvn -B -q -f "$project/pom.xml" install:install-file -DpomFile="$project/pom.xml" -Dfile="$built.jar" \
    -Dsources="$built-sources.jar" -Djavadoc="$built-javadoc.jar"
cp -r "$project/src/it" shop
grep -A 1 '<artifactId>tarry<' shop/pom.xml | grep -F ">$version<"
serve "$project/bin/tarry" standalone
(cd shop && mvn -B -q test dependency:build-classpath -Dmdep.outputFile=target/classpath \
    -Dmaven.test.redirectTestOutputToFile -DargLine="$JAVA_OPTS") ||
    fail "$(tail -n 40 shop/{,spring/}*/target/surefire-reports/*Test.txt)"
passed() { grep "Tests run: $1, Failures: 0, Errors: 0, Skipped: 0" "shop/$2/target/surefire-reports/$3.txt"; }
passed 1 testing shop.PaymentTimeoutTest
for module in boot3 boot4; do
    passed 2 "spring/$module" retries.RetryTest
    passed 7 "spring/$module" retries.NoLostRetryTest
done
grep /kafka-clients-3.9 shop/spring/boot3/target/classpath >/dev/null
for module in boot3-kafka4 boot4; do
    passed 2 "spring/$module" shop.ShopTest
    lines=$(grep -cE ' (INFO|WARN|ERROR) ' "shop/spring/$module/target/surefire-reports/shop.ShopTest-output.txt")
    ((lines < 60)) || fail "a Spring test with TestTarry logged $lines lines"
done

# Kafka's client brings the codecs and the logging facade.
inherited=$(tr : '\n' <shop/client/target/classpath | sed 's|.*/||; s/-[0-9].*//' | sort | xargs)
[ "$inherited" = 'jackson-annotations jackson-core jackson-databind kafka-clients lz4-java slf4j-api snappy-java tarry zstd-jni' ]
if grep -E 'logback|slf4j-(simple|reload4j|log4j)|slf4j2?-impl' shop/*/target/classpath; then fail "a logging back end came along"; fi

for added in $(sed -n '/<dependencies>/,$s|.*<artifactId>\(.*\)<.*|\1|p' shop/*/pom.xml | grep -x 'kafka.*\|micrometer.*'); do
    grep -F "$added" "$project/docs/embedding.md"
done

# They mostly wait, so they run side by side.
cp "$project"/docs/examples/kafka* .
npm install --silent --no-audit --no-fund --prefix . kafkajs@2.2.4
timeout 180 node kafka-timeout.mjs >node.out &
node=$!
timeout 180 /usr/bin/python3 kafka_timeout.py >python.out &
python=$!
timeout 180 java -cp "shop/client/target/classes:$(cat shop/client/target/classpath)" shop.PlainKafka | grep -x 'mailed order-42 from shop-orders at the second attempt'
wait "$node"
wait "$python"
for example in node python; do grep -xE 'delivered order-42 unpaid due at [0-9]{13}' "$example.out"; done

java -cp "shop/client/target/classes:$(cat shop/client/target/classpath)" shop.Reminder | grep -x 'delivered hello'
java -cp "shop/engine/target/classes:$(cat shop/engine/target/classpath)" shop.OwnEngine | grep -x 'delivered hello'

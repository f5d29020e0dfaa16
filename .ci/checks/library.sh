# The project in src/it builds against the installed artifacts, and runs with only what the manual says to add.
built=$project/target/tarry-$version
jar tf "$built-sources.jar" >sources
jar tf "$built-javadoc.jar" >javadoc
jar tf "$built.jar" >classes
grep -x dev/tarry/engine/Engine.java sources
for page in client/TarryClient engine/Engine testing/TestTarry; do grep -x "dev/tarry/$page.html" javadoc; done
supported='(client|testing)/[^/]*|engine/(Engine|Health|TestClock)|config/Settings(Exception)?|topics/StartupException'
if grep -E '^dev/tarry/.*/[A-Z][^/]*[.]html$' javadoc | grep -vxE "dev/tarry/($supported)[.]html"; then
    fail "the Javadoc shows what is not supported"
fi
# A logback.xml or a service file would reach into the application that has the jar on its class path.
if grep -vE '/$|^dev/tarry/|^META-INF/(MANIFEST.MF|maven/)' classes; then fail "the jar has files outside its own packages"; fi

mvn -B -q -f "$project/pom.xml" install:install-file -DpomFile="$project/pom.xml" -Dfile="$built.jar" \
    -Dsources="$built-sources.jar" -Djavadoc="$built-javadoc.jar"
cp -r "$project/src/it" shop
grep -A 1 '<artifactId>tarry<' shop/pom.xml | grep -F ">$version<"
(cd shop && mvn -B -q test dependency:build-classpath)
grep 'Tests run: 1, Failures: 0, Errors: 0, Skipped: 0' shop/testing/target/surefire-reports/*.txt

# Kafka's client brings the codecs and the logging facade.
inherited=$(tr : '\n' <shop/client/target/classpath | sed 's|.*/||; s/-[0-9].*//' | sort | xargs)
[ "$inherited" = 'jackson-annotations jackson-core jackson-databind kafka-clients lz4-java slf4j-api snappy-java tarry zstd-jni' ]
if grep -E 'logback|slf4j-(simple|reload4j|log4j)|slf4j2?-impl' shop/*/target/classpath; then fail "a logging back end came along"; fi

for added in $(sed -n '/<dependencies>/,$s|.*<artifactId>\(.*\)<.*|\1|p' shop/*/pom.xml | grep -x 'kafka.*\|micrometer.*'); do
    grep -F "$added" "$project/docs/embedding.md"
done

serve "$project/bin/tarry" standalone
java -cp "shop/client/target/classes:$(cat shop/client/target/classpath)" shop.Reminder | grep -x 'delivered hello'
java -cp "shop/engine/target/classes:$(cat shop/engine/target/classpath)" shop.OwnEngine | grep -x 'delivered hello'

# The library's jars have what they should, and no more.
built=$project/target/tarry-$version
jar tf "$built-sources.jar" >sources
jar tf "$built-javadoc.jar" >javadoc
jar tf "$built.jar" >classes

grep -x dev/tarry/engine/Engine.java sources
for page in client/TarryClient spring/TarryRetry engine/Engine testing/TestTarry; do grep -x "dev/tarry/$page.html" javadoc; done
supported='(client|testing)/[^/]*|spring/Tarry(Retry|Template)|engine/(Engine|Health|TestClock)|config/Settings(Exception)?|topics/StartupException'
sed -E "\\#^dev/tarry/($supported)[.]html\$#d" javadoc >unsupported
absent '^dev/tarry/.*/[A-Z][^/]*[.]html$' unsupported

# A logback.xml or a service file would reach into the application that has the jar on its class path.
grep -x dev/tarry/engine/Engine.class classes
if grep -vE '/$|^dev/tarry/|^META-INF/(MANIFEST.MF|maven/|spring)' classes; then fail "the jar has files outside its own packages"; fi

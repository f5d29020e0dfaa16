# A program that was written against release 0.1 or 0.2 still compiles and links.
japicmp=com.github.siom79.japicmp:japicmp:0.26.1:jar:jar-with-dependencies

cp "$project/target/tarry-$version.jar" new.jar
# The class path has Spring too, which dev.tarry.spring is compiled against.
mvn -B -q -f "$project/pom.xml" dependency:copy -Dartifact="$japicmp" -DoutputDirectory="$PWD/japicmp" \
    dependency:build-classpath -Dmdep.outputFile="$PWD/new.classpath"

# Holds what is in "supported", less the methods in "hidden", against the commit $1.
compare_with() {
    local old
    old=$("$project/.ci/build-commit" "$1")
    jar -c0f "$1.jar" -C "$old/target/classes" .
    timeout 300 java -XX:TieredStopAtLevel=1 -jar japicmp/*.jar --old "$1.jar" --new new.jar \
        --old-classpath "$(cat "$old/target/runtime.classpath"):$(cat new.classpath)" \
        --new-classpath "$(cat new.classpath)" \
        --include "$(printf 'dev.tarry.%s;' "${supported[@]}")" --exclude "$(printf 'dev.tarry.%s;' "${hidden[@]}")" \
        --only-incompatible --error-on-binary-incompatibility --error-on-source-incompatibility
}

# What each release's docs/embedding.md called supported, and the methods that its Javadoc hid.
supported=(client testing config.Settings config.SettingsException engine.Engine engine.Health engine.TestClock
    topics.StartupException)
hidden=(engine.Engine#{settings,installation,routes,queries}'()'
    config.Settings#{namesBrokers,kafka,limits,advertised}'()'
    config.Settings#{get,isSet}'(dev.tarry.config.Setting)'
    config.Settings#{with,withDefault}'(dev.tarry.config.Setting,java.lang.String)')
compare_with f92209c

supported+=(spring.TarryTemplate spring.TarryRetry)
hidden+=(engine.Engine#{controls,optionalTopics,delayTopics}'()')
compare_with 3d5a72d

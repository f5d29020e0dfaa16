# A program that was written against the last release still compiles and links.
release=f92209c
japicmp=com.github.siom79.japicmp:japicmp:0.26.1:jar:jar-with-dependencies

# What docs/embedding.md calls supported, less the methods that the release's Javadoc hid.
supported=(client testing config.Settings config.SettingsException engine.Engine engine.Health engine.TestClock
    topics.StartupException)
hidden=(engine.Engine#{settings,installation,routes,queries}'()'
    config.Settings#{namesBrokers,kafka,limits,advertised}'()'
    config.Settings#{get,isSet}'(dev.tarry.config.Setting)'
    config.Settings#{with,withDefault}'(dev.tarry.config.Setting,java.lang.String)')

old=$("$project/.ci/build-commit" "$release")
jar -c0f old.jar -C "$old/target/classes" .
cp "$project/target/tarry-$version.jar" new.jar
# The class path has Spring too, which dev.tarry.spring is compiled against.
mvn -B -q -f "$project/pom.xml" dependency:copy -Dartifact="$japicmp" -DoutputDirectory="$PWD/japicmp" \
    dependency:build-classpath -Dmdep.outputFile="$PWD/new.classpath"

timeout 300 java -XX:TieredStopAtLevel=1 -jar japicmp/*.jar --old old.jar --new new.jar \
    --old-classpath "$(cat "$old/target/runtime.classpath")" \
    --new-classpath "$(cat new.classpath)" \
    --include "$(printf 'dev.tarry.%s;' "${supported[@]}")" --exclude "$(printf 'dev.tarry.%s;' "${hidden[@]}")" \
    --only-incompatible --error-on-binary-incompatibility --error-on-source-incompatibility

# Lists the types that another package can name: those that are public, and nested only in public types.
public_types() {
    jar tf "$1" | sed -n 's/[.]class$//p' | grep -v -e '[$][0-9]' -e package-info | xargs javap -public -cp "$1" |
        sed -nE 's/^public (final |abstract )*(class|interface) ([^ <]+).*/\3/p' | LC_ALL=C sort |
        awk '{ outer = $0; if (!sub(/[$][^$]*$/, "", outer) || outer in listed) { listed[$0]; print } }'
}

# Every other public type keeps its name and package too, though its members may change.
public_types old.jar >old-types
public_types new.jar >new-types
grep -x dev.tarry.engine.Engine old-types
gone=$(LC_ALL=C comm -23 old-types new-types)
[ -z "$gone" ] || fail "these types were public in $release, and are now renamed, moved or not public: $gone"

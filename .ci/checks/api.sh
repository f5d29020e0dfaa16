# A program that was written against release 0.1 or 0.2 still compiles and links.
once fetch_tools
libraries=$(cat "$scratch/fetch_tools/compile.classpath")

# Holds what is in "supported", less the methods in "hidden", against the commit $1.
compare_with() {
    local old name
    old=$("$project/.ci/build-commit" "$1")
    jar -c0f "$1.jar" -C "$old/target/classes" .
    java "${unverified[@]}" -jar "$tools/japicmp.jar" --old "$1.jar" --new "$project/target/tarry-$version.jar" \
        --old-classpath "$(cat "$old/target/compile.classpath")" --new-classpath "$libraries" \
        --include "$(printf 'dev.tarry.%s;' "${supported[@]}")" --exclude "$(printf 'dev.tarry.%s;' "${hidden[@]}")" \
        --error-on-binary-incompatibility --error-on-source-incompatibility >"$1.report" 2>&1 ||
        fail "$(grep -E '^\s*(---|\*\*\*|\+\+\+|===)[!*]|^E:|^Exception' "$1.report")"
    # japicmp passes a name that matches nothing.
    for name in "${supported[@]}"; do
        grep -m 1 -E "^(===|\*\*\*) +(UNCHANGED|MODIFIED) [A-Z]+: .* dev\.tarry\.${name}[ .]" "$1.report"
    done
}

# What each release's docs/embedding.md called supported, and the methods that its Javadoc hid.
supported=(client testing config.Settings config.SettingsException engine.Engine engine.Health engine.TestClock
    topics.StartupException)
hidden=(engine.Engine#{settings,installation,routes,queries}'()'
    config.Settings#{namesBrokers,kafka,limits,advertised}'()'
    config.Settings#{get,isSet}'(dev.tarry.config.Setting)'
    config.Settings#{with,withDefault}'(dev.tarry.config.Setting,java.lang.String)')
compare_with f92209c

supported+=(spring.TarryTemplate spring.TarryRetry testing.TestTarryInitializer)
hidden+=(engine.Engine#{controls,optionalTopics,delayTopics}'()')
compare_with 3d5a72d

# What the checks of upgrades share. They run this build from target/classes.
current=(java "${unverified[@]}" -cp "$project/target/classes:$(cat "$project/target/runtime.classpath")" dev.tarry.cli.Main)
JAVA_OPTS=${unverified[*]}

# Sets "release" to the command that runs the commit $1.
build_release() {
    local old
    old=$("$project/.ci/build-commit" "$1")
    release=(java "${unverified[@]}" -cp "$old/target/classes:$(cat "$old/target/runtime.classpath")" dev.tarry.cli.Main)
}

# Whether this many are pending. It leaves them in the file "now".
are_pending() {
    "$project/bin/tarry" export | sort >now && [ "$(wc -l <now)" -eq "$1" ]
}

serve_release() {
    serve "${release[@]}" standalone "${on_own_ports[@]}" --set partitions=3
}

# A data folder and topics that the release wrote open whole, and it can still open them afterwards. It is left running.
upgrade_and_go_back() {
    serve_release
    {
        for i in $(seq 300); do echo "{\"route_key\":\"r$((i % 3))\",\"id\":\"s$i\",\"delay\":\"${i}d\",\"payload\":\"p$i\"}"; done
        echo '{"route_key":"r0","id":"daily","cron":"0 9 * * MON-FRI","zone":"Europe/Berlin","fire_at":"2090-01-01T00:00Z"}' |
            sed "s/2090/$(($(date +%Y) + 2))/"
        echo '{"route_key":"r0","id":"hourly","delay":"1d","every":"1h","count":5}'
    } >written.jsonl
    "$project/bin/tarry" import --full-speed written.jsonl
    eventually are_pending 302
    mv now before
    stop

    serve "${current[@]}" standalone "${on_own_ports[@]}"
    eventually are_pending 302
    cmp before now
    # The state directory was used as it is, and not rebuilt from the changelog.
    restored=$(curl -fsS "$TARRY_URL/metrics" | sed -n 's/^tarry_restored_records_total \([0-9]*\).*/\1/p')
    [ -n "$restored" ] || fail "there is no count of restored records"
    ((restored < 300)) || fail "$restored changelog records were read again"
    "$project/bin/tarry" cancel --route r1 s1
    eventually are_pending 301
    mv now before
    stop

    # Without its state directory, the release reads all that the new engine has added to the changelog.
    rm -r data/state
    serve_release
    eventually are_pending 301
    cmp before now
}

declare -A engines

# Starts `COMMAND... engine` under the label $1, for the installation in "name", with its API at the URL $2.
start_engine() {
    require_free "${2##*:}"
    "${@:3}" engine --set kafka.bootstrap.servers="$kafka" --set name="$name" --set partitions=3 --set data.dir="data-$1" \
        --set http.bind="${2#http://}" --set history.retention=1h >>"$1.log" 2>&1 &
    engines[$1]=$!
    trap '(($? == 0)) || tail ./*.log' EXIT
}

stop_engine() {
    kill "${engines[$1]}"
    wait "${engines[$1]}"
}

has_partitions() {
    curl -fsS "$1/metrics" 2>/dev/null | grep "^tarry_engine_partitions $2"
}

join_with_new_engine() {
    start_engine new "$new_url" "${current[@]}"
    eventually has_partitions "$new_url" '[12]'
    export TARRY_URL=$new_url
}

both_deliver() {
    for i in $(seq 30); do echo "{\"route_key\":\"mixed\",\"id\":\"m$i\",\"delay\":\"1s\"}"; done | "$project/bin/tarry" import --full-speed -
    timeout 90 "$project/bin/tarry" listen mixed --count 30 --json | jq -r .id | sort -u | wc -l | grep -x 30
}

# The text $1 is in the reason why `tarry ARGUMENT...` is refused.
refused() {
    if "$project/bin/tarry" "${@:2}" 2>error; then fail "${*:2} was not refused"; fi
    grep "$1" error
}

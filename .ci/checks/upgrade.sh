# A data folder and topics that the last release wrote open whole, and that release can still open them afterwards.
old=$("$project/.ci/build-commit" f92209c)
data=$PWD/data
export JAVA_OPTS=-XX:TieredStopAtLevel=1

pending() {
    "$project/bin/tarry" export 2>/dev/null | sort
}

# Waits until this many are pending, and leaves them in the file "now".
await_pending() {
    local deadline=$((SECONDS + 60))
    until pending >now && [ "$(wc -l <now)" -eq "$1" ]; do
        ((SECONDS < deadline)) || fail "$(wc -l <now) schedules are pending, not $1"
        sleep 0.5
    done
}

stop() {
    kill "$server"
    wait "$server"
    trap - EXIT
}

serve_release() {
    serve java $JAVA_OPTS -cp "$old/target/classes:$(cat "$old/target/runtime.classpath")" dev.tarry.cli.Main \
        standalone --set data.dir="$data" --set partitions=3
}

serve_release
{
    for i in $(seq 300); do echo "{\"route_key\":\"r$((i % 3))\",\"id\":\"s$i\",\"delay\":\"${i}d\",\"payload\":\"p$i\"}"; done
    echo '{"route_key":"r0","id":"daily","cron":"0 9 * * MON-FRI","zone":"Europe/Berlin","fire_at":"2090-01-01T00:00Z"}' |
        sed "s/2090/$(($(date +%Y) + 2))/"
    echo '{"route_key":"r0","id":"hourly","delay":"1d","every":"1h","count":5}'
} >written.jsonl
"$project/bin/tarry" import --full-speed written.jsonl
await_pending 302
mv now before
stop

serve "$project/bin/tarry" standalone --set data.dir="$data"
await_pending 302
cmp before now
# The state directory was used as it is, and not rebuilt from the changelog.
restored=$(curl -fsS http://127.0.0.1:7080/metrics | sed -n 's/^tarry_restored_records_total \([0-9]*\).*/\1/p')
((restored < 300)) || fail "$restored changelog records were read again"
"$project/bin/tarry" cancel --route r1 s1
await_pending 301
mv now before
stop

# Without its state directory, the release reads all that the new engine has added to the changelog.
rm -r "$data/state"
serve_release
await_pending 301
cmp before now

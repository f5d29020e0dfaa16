# A data folder and topics that a release wrote open whole, and that release can still open them afterwards.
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

serve_release() {
    serve java $JAVA_OPTS -cp "$old/target/classes:$(cat "$old/target/runtime.classpath")" dev.tarry.cli.Main \
        standalone --set data.dir="$data" --set partitions=3
}

stop_new() { kill "$new" && wait "$new"; }

# Leaves that release running.
upgrade_and_go_back() {
    old=$("$project/.ci/build-commit" "$1")
    data=$PWD/data-$1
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
    [ -n "$restored" ] || fail "there is no count of restored records"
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
}

# A rolling upgrade: a new engine joins the release's, and both deliver.
join_with_new_engine() {
    "$project/bin/tarry" engine --set data.dir="$data-new" --set http.bind=127.0.0.1:7090 --set history.retention=1h >new.log 2>&1 &
    new=$!
    trap 'stop_new; kill "$server" && wait "$server"' EXIT
    deadline=$((SECONDS + 90))
    until curl -fsS http://127.0.0.1:7090/metrics 2>/dev/null | grep -q '^tarry_engine_partitions [12]'; do
        ((SECONDS < deadline)) || fail "the new engine got no partition: $(cat new.log)"
        sleep 0.5
    done
    export TARRY_URL=http://127.0.0.1:7090
    for i in $(seq 30); do echo "{\"route_key\":\"mixed\",\"id\":\"m$i\",\"delay\":\"1s\"}"; done | "$project/bin/tarry" import --full-speed -
    [ "$(timeout 60 "$project/bin/tarry" listen mixed --count 30 --json | jq -r .id | sort -u | wc -l)" -eq 30 ]
    "$project/bin/tarry" routes | grep '^r0 '
}

upgrade_and_go_back 3d5a72d
join_with_new_engine
"$project/bin/tarry" pause mixed
stop_new
stop
unset TARRY_URL

upgrade_and_go_back f92209c
join_with_new_engine
# Release 0.1 would ignore these, so they are refused until it has gone.
for refused in 'pause mixed' 'route mixed --rate 5/s' 'postpone r0 hourly --in 2d'; do
    # shellcheck disable=SC2086 # It is a list of words.
    if "$project/bin/tarry" $refused 2>error; then fail "$refused was not refused"; fi
    grep 'release 0.1' error
done

# A data folder and topics that a release wrote open whole, and that release can still open them afterwards. Its engine
# also works beside a new one.
eventually() {
    local deadline=$((SECONDS + 90))
    until "$@"; do
        ((SECONDS < deadline)) || fail "still not so after 90 s: $*"
        sleep 0.3
    done
}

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
    serve "${release[@]}" standalone --set data.dir="$data" --set partitions=3
}

# Leaves that release running.
upgrade_and_go_back() {
    old=$("$project/.ci/build-commit" "$1")
    # shellcheck disable=SC2206 # JAVA_OPTS is a list of words.
    release=(java $JAVA_OPTS -cp "$old/target/classes:$(cat "$old/target/runtime.classpath")" dev.tarry.cli.Main)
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

new_url=http://127.0.0.1:7090
old_url=http://127.0.0.1:7091
declare -A engines

# Starts `COMMAND... engine` under the label $1, for the installation in "name", with its API at the URL $2.
start_engine() {
    "${@:3}" engine --set name="$name" --set partitions=3 --set data.dir="$data-$1" --set http.bind="${2#http://}" \
        --set history.retention=1h >>"$1.log" 2>&1 &
    engines[$1]=$!
    trap 'for label in "${!engines[@]}"; do tail "$label.log"; stop_engine "$label" || true; done; stop' EXIT
}

stop_engine() {
    local process=${engines[$1]}
    unset "engines[$1]"
    kill "$process" && wait "$process"
}

has_partitions() {
    curl -fsS "$1/metrics" 2>/dev/null | grep "^tarry_engine_partitions $2"
}

join_with_new_engine() {
    start_engine new "$new_url" "$project/bin/tarry"
    eventually has_partitions "$new_url" '[12]'
    export TARRY_URL=$new_url
}

both_deliver() {
    for i in $(seq 30); do echo "{\"route_key\":\"mixed\",\"id\":\"m$i\",\"delay\":\"1s\"}"; done | "$project/bin/tarry" import --full-speed -
    [ "$(timeout 60 "$project/bin/tarry" listen mixed --count 30 --json | jq -r .id | sort -u | wc -l)" -eq 30 ]
}

# The text $1 is in the reason why `tarry ARGUMENT...` is refused.
refused() {
    if "$project/bin/tarry" "${@:2}" 2>error; then fail "${*:2} was not refused"; fi
    grep "$1" error
}

# One for each of the three partitions, so that each engine stores one, whichever it has.
ids=(f a b)

# Sends the JSON fields $3 to the URL $1, for each of those ids on the route $2.
send_to_each() {
    for id in "${ids[@]}"; do
        curl -fsS "$1/v1/schedules" -d "{\"route_key\":\"$2\",\"id\":\"$id\",$3}"
    done
}

# Whether the URL $1 lists each of those ids on the route $2, and the jq condition $3 holds for each.
each_is() {
    curl -fsS "$1/v1/schedules?route=$2" | jq -e ".schedules | length == 3 and all($3)"
}

keeps_delivering() {
    eventually each_is "$1" ticks ".due_at > $(date +%s%3N) + 200"
}

topic() {
    kcat -C -b 127.0.0.1:9092 -t "$name.$1" -e -q -f "$2\n"
}

# An installation of its own on the running broker, so that each of its engines can stop.
roll_from_second_release() {
    name=rolling
    local hour=3600000 first_ms=$(($(date +%s) * 1000 + 86400000))
    start_engine old "$old_url" "${release[@]}"
    eventually has_partitions "$old_url" 3
    send_to_each "$old_url" ticks '"every":"200ms","missed":"all"'
    send_to_each "$old_url" moved "\"fire_at\":$first_ms,\"payload\":\"first\""
    join_with_new_engine
    keeps_delivering "$new_url"
    both_deliver
    "$project/bin/tarry" routes | grep '^moved '
    "$project/bin/tarry" pause mixed

    # Through every partition, so that each engine forwards changes to the other.
    for partition in 0 1 2; do
        printf '%s:\n' "${ids[@]}" | kcat -P -b 127.0.0.1:9092 -t "$name.schedules" -p "$partition" -K: -Z \
            -H tarry-route=moved -H tarry-kind=change -H tarry-fire-at=$((first_ms + (partition + 1) * hour))
        eventually each_is "$new_url" moved ".due_at == $((first_ms + (partition + 1) * hour))"
    done
    # Release 0.2 knows no "by", whether it is to store the change or to take the request.
    for id in "${ids[@]}"; do "$project/bin/tarry" postpone moved "$id" --by 1h; done
    for id in "${ids[@]}"; do "$project/bin/tarry" postpone moved "$id" --by 1h --url "$old_url"; done
    send_to_each "$new_url" moved '"kind":"change","by":"1h"'
    send_to_each "$new_url" moved '"kind":"change","paused":true'
    send_to_each "$new_url" ticks '"every":"200ms","missed":"all","if_exists":"update","payload":"updated"'
    refused 'release 0.2' cancel --route moved --retries "${ids[0]}"
    local changed=".due_at == $((first_ms + 6 * hour)) and .paused and (.payload_base64 | @base64d) == \"first\""
    eventually each_is "$new_url" moved "$changed"

    # The release takes over what the new engine has changed, and changes it again.
    stop_engine new
    keeps_delivering "$old_url"
    each_is "$old_url" moved "$changed"
    each_is "$old_url" ticks '(.payload_base64 | @base64d) == "updated"'
    send_to_each "$old_url" moved '"kind":"change","paused":false'

    join_with_new_engine
    stop_engine old
    keeps_delivering "$new_url"
    eventually "$project/bin/tarry" cancel --route ticks --retries "${ids[0]}"
    send_to_each "$new_url" moved '"kind":"change","by":"1h"'
    eventually each_is "$new_url" moved ".due_at == $((first_ms + 7 * hour)) and (.paused | not)"
    stop_engine new

    [ -z "$(topic dead-letters %h)" ] || fail "there are dead letters: $(topic dead-letters %h)"
    topic route.ticks '%k %h' | sed -E 's/ .*tarry-occurrence=([0-9]+).*/ \1/' >ticks
    awk '$2 != ++count[$1] { print "out of turn: " $0; exit 1 } END { if (NR < 30) exit 1 }' ticks
}

upgrade_and_go_back 3d5a72d
roll_from_second_release
stop
unset TARRY_URL

upgrade_and_go_back f92209c
name=tarry
join_with_new_engine
both_deliver
"$project/bin/tarry" routes | grep '^r0 '
# Release 0.1 would ignore these, so they are refused until it has gone.
refused 'release 0.1' pause mixed
refused 'release 0.1' route mixed --rate 5/s
refused 'release 0.1' postpone r0 hourly --in 2d
stop_engine new
stop

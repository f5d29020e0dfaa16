# An engine of release 0.2 and a new one share the work, and each takes over what the other has stored.
. "$project/.ci/lib/upgrade.sh"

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
    kcat -C -b "$kafka" -t "$name.$1" -e -q -f "$2\n"
}

build_release 3d5a72d
use_shared_server
old_url=http://127.0.0.1:25080
new_url=http://127.0.0.1:25081

# An installation of its own on the shared broker, so that each of its engines can stop.
name=rolling
hour=3600000 first_ms=$(($(date +%s) * 1000 + 86400000))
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
    printf '%s:\n' "${ids[@]}" | kcat -P -b "$kafka" -t "$name.schedules" -p "$partition" -K: -Z \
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
changed=".due_at == $((first_ms + 6 * hour)) and .paused and (.payload_base64 | @base64d) == \"first\""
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

dead_letters=$(topic dead-letters %h)
[ -z "$dead_letters" ] || fail "there are dead letters: $dead_letters"
topic route.ticks '%k %h' | sed -E 's/ .*tarry-occurrence=([0-9]+).*/ \1/' >ticks
awk '$2 != ++count[$1] { print "out of turn: " $0; exit 1 } END { if (NR < 30) exit 1 }' ticks

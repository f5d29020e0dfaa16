# The manual's receiver, with the official Node library, takes a bridge's requests through a rotation of the secret.
block() { sed -n "/^\`\`\`$1\$/,/^\`\`\`\$/{/^\`/!p}" "$project/docs/webhooks.md"; }
block js >receiver.mjs
block properties | sed 's/:8080/:21088/' >tarry.properties
npm install --silent --no-audit --no-fund --prefix . standardwebhooks@1.1.1
use_shared_server
once unpack_archive
old=whsec_$(openssl rand -base64 32)
new=whsec_$(openssl rand -base64 32)
echo "$old" >mail.secret

# It has a name of its own, so that no other check's bridge is rebalanced.
own_ports=(21088)
serve "$tarry" bridge --config tarry.properties --set name=hooks --set "kafka.bootstrap.servers=$kafka" \
    --set partitions=1 --set bridge.bind=127.0.0.1:0 --set bridge.http.bind=127.0.0.1:0

# A receiver that has the secret $1 gets the order $2.
receives() {
    WEBHOOK_SECRET=$1 PORT=21088 node receiver.mjs >>received &
    local receiver=$!
    eventually curl -s -o /dev/null http://127.0.0.1:21088
    test "$(curl -s -o /dev/null -w '%{http_code}' -d '{}' http://127.0.0.1:21088)" = 401
    echo "{\"order\":\"$2 é\"}" | kcat -P -b "$kafka" -t hooks.route.mail
    eventually grep -E "^msg_.* order: '$2 é'" received
    kill "$receiver"
    wait "$receiver" || true
}
has_topic() { kcat -L -b "$kafka" | grep -F hooks.route.mail; }
eventually has_topic

receives "$old" before
echo "$new" >>mail.secret
eventually grep 'which has 2 secret' "$server_log"
receives "$old" old-of-two
receives "$new" new-of-two
echo "$new" >mail.secret
eventually grep 'which has 1 secret' "$server_log"
receives "$new" after
stop
absent whsec_ "$server_log"

# A fresh clone builds itself and runs every command in the sh blocks of the README and the recipes, as a reader would.
. "$project/.ci/lib/pages.sh"
git clone -q "file://$project" clone
mkdir empty
# Its Maven needs no lock: `mvn package` has downloaded all that it uses.
(cd empty && demo ../clone/bin/tarry) &
demo=$!
cd clone

own_ports=(9092 7000 7080)
follow README.md
[ "$(grep -c hello README.md.out)" -eq 3 ]

kcat -P -b localhost:9092 -t sessions <<<'the topic of a recipe'
follow docs/recipes.md
timeout 90 bin/tarry listen reindex --count 1 | grep 'doc-9 .* v3$'
timeout 90 bin/tarry listen retry-mailer --count 1 | grep 'welcome$'
dead_letters=$(bin/tarry dead-letters --json)
[ -z "$dead_letters" ] || fail "a recipe became a dead letter: $dead_letters"
pending=$(bin/tarry list --json | jq -r .id | sort | xargs)
[ "$pending" = 'close-books customer-7 hourly-sync invoice-7 nightly-report planning session-5' ]
stop
await_success "$demo"

# An upgrade from release 0.1 and the way back. Its engine also works beside a new one.
. "$project/.ci/lib/upgrade.sh"
use_ports 3
build_release f92209c
upgrade_and_go_back

new_url=http://127.0.0.1:23081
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

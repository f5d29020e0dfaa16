# An upgrade from release 0.2 and the way back.
. "$project/.ci/lib/upgrade.sh"
use_ports 4
build_release 3d5a72d
upgrade_and_go_back
stop

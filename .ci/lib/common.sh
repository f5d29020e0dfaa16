# What the checks share. Each is run by .ci/packaged, and fails with its first command that does. That does not hold
# for `! COMMAND`, a condition, or `$(COMMAND)` as an argument, so assign output to a variable before you test it.
#
# The checks run side by side, so each server has ports of its own: the README's has the default ones, and the others
# take a number N from this list and pass it to use_ports.
#   1 the shared server    2 the tutorial    3 the upgrade from 0.1    4 the upgrade from 0.2    5 the rolling upgrade

fail() {
    echo "$1" >&2
    exit 1
}

# No line of the files $2... matches the extended regular expression $1, and none of them is missing or empty.
absent() {
    local file status=0
    for file in "${@:2}"; do [ -s "$file" ] || fail "$file is missing or empty"; done
    grep -E -- "$1" "${@:2}" || status=$?
    ((status == 1)) || fail "${*:2} must not match $1"
}

eventually() {
    local deadline=$((SECONDS + 120))
    until "$@"; do
        ((SECONDS < deadline)) || fail "still not so after 120 s: $*"
        sleep 0.5
    done
}

# Waits for these processes, each of which must succeed. A bare `wait` ignores a failure.
await_success() {
    local process
    for process in "$@"; do wait "$process"; done
}

# Runs the function $1 in the folder $scratch/$1, unless another check has. It returns when that is done.
once() (
    exec 7>"$scratch/$1.lock"
    flock 7
    if [ ! -f "$scratch/$1.done" ]; then
        mkdir "$scratch/$1" || fail "$1 has failed in another check"
        cd "$scratch/$1"
        "$1"
        touch "$scratch/$1.done"
    fi
)

# A JVM starts sooner if it does not verify classes. A check that could meet a missing library must not use this,
# since the verifier is often what loads the missing class.
read -ra unverified <<<"$JAVA_OPTS -XX:-PrintWarnings -Xverify:none"
export MAVEN_OPTS=${unverified[*]}

# One at a time, since two Mavens must not download the same file at once. .ci/build-commit takes the same lock.
maven() {
    flock "$project/target/maven.lock" mvn -B "$@"
}

tools=$project/target/packaged-tools

# The jars that the profile "packaged" lists, Jib's plugin, and the class path that Tarry is compiled with.
fetch_tools() {
    maven -f "$project/pom.xml" -Ppackaged dependency:copy@tools jib:buildTar -Djib.skip \
        dependency:build-classpath -DincludeScope=compile -Dmdep.outputFile="$PWD/compile.classpath" \
        failsafe:integration-test -DskipTests >maven.log || fail "$(tail -n 30 maven.log)"
    # The manual's way to install the library must not run the tests.
    grep 'Tests are skipped' maven.log
}

# The archive runs away from the checkout, from a path with spaces, through a relative link to a link.
tarry=$scratch/unpack_archive/links/tarry

unpack_archive() {
    mkdir 'a path with spaces' links
    tar -xzf "$project/target/tarry-$version.tar.gz" -C 'a path with spaces'
    ln -s "$PWD/a path with spaces/tarry-$version/bin/tarry" links/first
    ln -s first links/tarry
}

# Runs `COMMAND... demo` in the current folder, which must be empty before and after.
demo() {
    local shown left
    shown=$("$@" demo)
    grep -q 'delivered .* late' <<<"$shown" || fail "the demo showed no delivery: $shown"
    left=$(ls -A)
    [ -z "$left" ] || fail "the demo left files behind: $left"
}

# Sets the addresses of a server that the number $1 stands for. They are below those that Linux hands out by itself.
use_ports() {
    kafka=localhost:2${1}092
    bridge_port=2${1}000
    export TARRY_URL=http://127.0.0.1:2${1}080
    own_ports=("2${1}092" "2${1}000" "2${1}080")
    on_own_ports=(--set "standalone.kafka.port=2${1}092" --set "bridge.bind=127.0.0.1:2${1}000"
        --set "http.bind=127.0.0.1:2${1}080" --set bridge.http.bind=127.0.0.1:0 --set standalone.fsync=false)
}

# The commands that follow would otherwise write to somebody's own server.
require_free() {
    local port
    for port in "$@"; do
        if (exec 3<>"/dev/tcp/127.0.0.1/$port") 2>/dev/null; then fail "port $port is in use; stop what listens there"; fi
    done
}

# Waits until the file $2 has the text $1, which the process $3 is to write.
await_line() (
    set +x
    local deadline=$((SECONDS + 300))
    until grep -qs "$1" "$2"; do
        kill -0 "$3" && ((SECONDS < deadline)) || fail "the server did not start: $(cat "$2")"
        sleep 0.2
    done
)

# Starts `COMMAND...`, a server on the ports in own_ports. If the check fails, the end of the server's log is shown.
serve() {
    require_free "${own_ports[@]}"
    server_log=$(mktemp "$scratch/server.XXXXXX")
    "$@" >"$server_log" 2>&1 &
    server=$!
    trap '(($? == 0)) || tail -n 15 "$server_log"' EXIT
    await_line 'Tarry is ready' "$server_log" "$server"
}

# The server must still be running, and must end with status 0.
stop() {
    kill "$server"
    wait "$server"
}

# Waits for the `tarry standalone` that .ci/packaged starts for the checks that call this. Each has routes of its own.
use_shared_server() {
    use_ports 1
    eventually test -f "$scratch/shared-server/ready"
}

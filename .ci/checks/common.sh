# What the checks share. Each is run by .ci/packaged, and fails with its first command that does.

fail() {
    echo "$1" >&2
    exit 1
}

# Runs `COMMAND... demo` in the current folder, which must be empty before and after.
demo() {
    local shown
    shown=$("$@" demo)
    grep -q 'delivered .* late' <<<"$shown" || fail "the demo showed no delivery: $shown"
    [ -z "$(ls -A)" ] || fail "the demo left files behind: $(ls -A)"
}

# Starts `COMMAND...`, a standalone on its default ports, and stops it when the check ends.
serve() {
    local port log=$scratch/server.log deadline=$((SECONDS + 120))
    for port in 9092 7000 7080; do
        # The commands that follow would otherwise write to somebody's own server.
        if (exec 3<>"/dev/tcp/127.0.0.1/$port") 2>/dev/null; then fail "port $port is in use; stop what listens there"; fi
    done
    : >"$log"
    "$@" >"$log" 2>&1 &
    server=$!
    trap 'kill "$server" && wait "$server"' EXIT
    until grep -q 'Tarry is ready' "$log"; do
        kill -0 "$server" && ((SECONDS < deadline)) || fail "the server did not start: $(cat "$log")"
        sleep 0.5
    done
}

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

# Waits until the file $2 has the text $1, which the process $3 is to write.
await_line() {
    local deadline=$((SECONDS + 120))
    until grep -q "$1" "$2"; do
        kill -0 "$3" && ((SECONDS < deadline)) || fail "the server did not start: $(cat "$2")"
        sleep 0.5
    done
}

own_ports=(9092 7000 7080)
others=

# Starts `COMMAND...`, a server on the ports in own_ports. When the check ends, it stops that and the processes in others.
serve() {
    local port log=$scratch/server.log
    for port in "${own_ports[@]}"; do
        # The commands that follow would otherwise write to somebody's own server.
        if (exec 3<>"/dev/tcp/127.0.0.1/$port") 2>/dev/null; then fail "port $port is in use; stop what listens there"; fi
    done
    : >"$log"
    "$@" >"$log" 2>&1 &
    server=$!
    trap 'kill "$server" && wait "$server"; [ -z "$others" ] || { kill "$others"; wait "$others" || true; }' EXIT
    await_line 'Tarry is ready' "$log" "$server"
}

stop() {
    kill "$server"
    wait "$server"
    trap - EXIT
}

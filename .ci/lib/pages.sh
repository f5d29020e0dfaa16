# Runs the commands in the sh blocks of the page $1 in this shell, one a line, and leaves what they print in $1.out.
follow() {
    local command commands out=$1.out
    mapfile -t commands < <(sed -n '/^```sh$/,/^```$/p' "$1" | sed -e ':join' -e '/\\$/{N;s/\\\n//;bjoin}' |
        sed -e '/^```/d' -e 's/\(^\|  \+\)#.*//' -e '/^ *$/d')
    ((${#commands[@]} > 0)) || fail "$1 has no commands"
    for command in "${commands[@]}"; do
        case $command in
            # The first is what runs this check, and readme.sh runs the second beside the others.
            'mvn -B verify' | 'bin/tarry demo') ;;
            'bin/tarry standalone'* | 'bin/tarry engine'*) eval "serve $command" ;;
            # A command that waits for a delivery must show it.
            'kcat -C '* | 'bin/tarry listen '*) eval "timeout 90 $command" | tee -a "$out" | grep . ;;
            *) eval "$command" >>"$out" ;;
        esac
    done
}

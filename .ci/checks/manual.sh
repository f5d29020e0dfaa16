# A fresh clone runs every command in the sh blocks of the README, the recipes and the tutorial, as a reader would.
git clone -q "file://$project" clone
mkdir empty
(cd empty && demo ../clone/bin/tarry)
cd clone

# Runs one page's commands in this shell, one a line, and leaves what they print in PAGE.out.
follow() {
    local command commands out=$1.out
    mapfile -t commands < <(sed -n '/^```sh$/,/^```$/p' "$1" | sed -e ':join' -e '/\\$/{N;s/\\\n//;bjoin}' |
        sed -e '/^```/d' -e 's/\(^\|  \+\)#.*//' -e '/^ *$/d')
    for command in "${commands[@]}"; do
        case $command in
            # These are what runs this check, and what it has just done.
            'mvn -B verify' | 'bin/tarry demo') ;;
            'bin/tarry standalone'* | 'bin/tarry engine'*) eval "serve $command" ;;
            # A command that waits for a delivery must show it.
            'kcat -C '* | 'bin/tarry listen '*) eval "timeout 60 $command" | tee -a "$out" | grep . ;;
            *) eval "$command" >>"$out" ;;
        esac
    done
}

follow README.md
[ "$(grep -c hello README.md.out)" -eq 3 ]

kcat -P -b localhost:9092 -t sessions <<<'the topic of a recipe'
follow docs/recipes.md
bin/tarry listen reindex --count 1 | grep 'doc-9 .* v3$'
bin/tarry listen retry-mailer --count 1 | grep 'welcome$'
[ -z "$(bin/tarry dead-letters --json)" ] || fail "a recipe became a dead letter: $(bin/tarry dead-letters)"
pending=$(bin/tarry list --json | jq -r .id | sort | xargs)
[ "$pending" = 'close-books customer-7 hourly-sync nightly-report planning session-5' ]
stop
rm -r data

# The tutorial's reader has a plain broker, which creates no topic by itself, and Kafka's own script.
kafka=$(sed -n 's|.*<kafka.version>\(.*\)<.*|\1|p' pom.xml)
mvn -B -q -f "$project/pom.xml" dependency:copy -Dartifact="org.apache.kafka:kafka-tools:$kafka" -DoutputDirectory="$PWD/../tools"
classpath=$project/target/test-classes:$project/target/classes:$(cat "$project/target/runtime.classpath"):$PWD/../tools/*
kafka-topics.sh() { java $JAVA_OPTS -cp "$classpath" org.apache.kafka.tools.TopicCommand "$@"; }
java $JAVA_OPTS -cp "$classpath" dev.tarry.standalone.BrokerMain log.dirs=../broker auto.create.topics.enable=false \
    node.id=1 process.roles=broker,controller listeners=PLAINTEXT://127.0.0.1:9092,CONTROLLER://127.0.0.1:9093 \
    controller.listener.names=CONTROLLER controller.quorum.voters=1@127.0.0.1:9093 \
    {offsets.topic,transaction.state.log}.{replication.factor,num.partitions}=1 transaction.state.log.min.isr=1 \
    group.initial.rebalance.delay.ms=0 >../broker.log 2>&1 &
others=$!
trap 'kill "$others"' EXIT
await_line 'The broker is ready' ../broker.log "$others"
own_ports=(7080)

follow docs/tutorial.md
for shown in '^order-42 unpaid tarry-id=order-42,tarry-due-at=' 'order-43 .*billing\|billing .*order-43' '^cancelled order-43' '^a click$' \
    '^mail  *paused  *1  *1 ' 'welcome-7 .* hello$'; do
    grep -e "$shown" docs/tutorial.md.out
done

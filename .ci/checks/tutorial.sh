# The commands of the tutorial work, with the archive. Its reader has a plain broker, which creates no topic by itself,
# and Kafka's own script.
. "$project/.ci/lib/pages.sh"
JAVA_OPTS=${unverified[*]}
use_ports 2
port=${kafka#*:}
controller=127.0.0.1:$((port + 1))
require_free "$port" "${controller#*:}"
classpath=$project/target/test-classes:$project/target/classes:$(cat "$project/target/runtime.classpath")
java "${unverified[@]}" -cp "$classpath" dev.tarry.standalone.BrokerMain log.dirs=broker auto.create.topics.enable=false \
    node.id=1 process.roles=broker,controller listeners="PLAINTEXT://127.0.0.1:$port,CONTROLLER://$controller" \
    controller.listener.names=CONTROLLER controller.quorum.voters="1@$controller" transaction.state.log.min.isr=1 \
    {offsets.topic,transaction.state.log}.{replication.factor,num.partitions}=1 group.initial.rebalance.delay.ms=0 \
    >broker.log 2>&1 &
broker=$!

once unpack_archive
once fetch_tools
mkdir bin
ln -s "$tarry" bin/tarry
kafka-topics.sh() { java "${unverified[@]}" -cp "$classpath:$tools/kafka-tools.jar" org.apache.kafka.tools.TopicCommand "$@"; }
sed "s/localhost:9092/$kafka/" "$project/docs/tutorial.md" >tutorial.md
grep -x "KAFKA=$kafka" tutorial.md
export TARRY_HTTP_BIND=${TARRY_URL#http://}
own_ports=("${TARRY_URL##*:}")
await_line 'The broker is ready' broker.log "$broker"

follow tutorial.md
cat tutorial.md.out
for shown in '^order-42 unpaid tarry-id=order-42,tarry-due-at=' 'order-43 .*billing\|billing .*order-43' '^cancelled order-43' '^a click$' \
    '^mail  *paused  *1  *1 ' 'welcome-7 .* hello$'; do
    grep -e "$shown" tutorial.md.out
done
stop
kill -KILL "$broker"
wait "$broker" || true

# The manual's Node and Python programs work.
cp "$project"/docs/examples/kafka* .
npm install --silent --no-audit --no-fund --prefix . kafkajs@2.2.4
use_shared_server
timeout 180 node kafka-timeout.mjs "$kafka" >node.out &
node=$!
timeout 180 /usr/bin/python3 kafka_timeout.py "$kafka" >python.out
await_success "$node"
for example in node python; do grep -xE 'delivered order-42 unpaid due at [0-9]{13}' "$example.out"; done

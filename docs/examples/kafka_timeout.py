"""Schedules two order timeouts through Kafka, cancels one, and consumes the other.

    pip install confluent-kafka
    python3 kafka_timeout.py [HOST:PORT]
"""

import sys

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer

BROKERS = sys.argv[1] if len(sys.argv) > 1 else "localhost:9092"
ROUTE = "python-timeouts"

consumer = Consumer({
    "bootstrap.servers": BROKERS,
    "group.id": "python-shop",
    "isolation.level": "read_committed",
    "auto.offset.reset": "earliest",
    "enable.auto.commit": False,
    # Tarry creates the topic at the route's first schedule. By default the consumer looks again only after 5 minutes.
    "topic.metadata.refresh.interval.ms": 1000,
})
consumer.subscribe([f"tarry.route.{ROUTE}"])
consumer.poll(1)  # Only to show that it may start first.


def check(error, _record):
    if error:
        raise KafkaException(error)


producer = Producer({"bootstrap.servers": BROKERS, "enable.idempotence": True, "on_delivery": check})
for order in ("order-41", "order-42"):
    producer.produce("tarry.schedules", key=order, value="unpaid", headers={"tarry-route": ROUTE, "tarry-delay": "3s"})
producer.produce("tarry.schedules", key="order-41", value=None, headers={"tarry-route": ROUTE})  # A null value cancels.
producer.flush()

while True:
    record = consumer.poll(1)
    if record is None or (record.error() and record.error().code() == KafkaError.UNKNOWN_TOPIC_OR_PART):
        continue
    check(record.error(), record)
    due_at_ms = int(dict(record.headers())["tarry-due-at"])
    print("delivered", record.key().decode(), record.value().decode(), "due at", due_at_ms)
    consumer.commit(record, asynchronous=False)
    break  # A real consumer stays in the loop.
consumer.close()

// Schedules two order timeouts through Kafka, cancels one, and consumes the other.
//
//     npm install kafkajs
//     node kafka-timeout.mjs [HOST:PORT]
import {setTimeout as sleep} from 'node:timers/promises';
import kafkajs from 'kafkajs';

const {Kafka, Partitioners, logLevel} = kafkajs;
const kafka = new Kafka({brokers: [process.argv[2] ?? 'localhost:9092'], logLevel: logLevel.WARN});
const route = 'node-timeouts';
const topic = `tarry.route.${route}`;

// Tarry creates the topic at the route's first schedule, and kafkajs throws if it subscribes before that.
async function waitForTopic() {
  const admin = kafka.admin();
  await admin.connect();
  while (!(await admin.listTopics()).includes(topic)) await sleep(1000);
  await admin.disconnect();
}

async function consumeOne() {
  await waitForTopic();
  const consumer = kafka.consumer({groupId: 'node-shop', readUncommitted: false, maxWaitTimeInMs: 500});
  await consumer.connect();
  await consumer.subscribe({topic, fromBeginning: true});
  await new Promise((done, fail) => consumer.run({
    async eachMessage({message}) {
      console.log(`delivered ${message.key} ${message.value} due at ${Number(message.headers['tarry-due-at'])}`);
      done(); // A real consumer keeps running.
    },
  }).catch(fail));
  await consumer.disconnect();
}

async function schedule() {
  await sleep(1000); // Only to show that the consumer may start first.
  const producer = kafka.producer({createPartitioner: Partitioners.DefaultPartitioner});
  await producer.connect();
  await producer.send({topic: 'tarry.schedules', messages: [
    {key: 'order-41', value: 'unpaid', headers: {'tarry-route': route, 'tarry-delay': '3s'}},
    {key: 'order-42', value: 'unpaid', headers: {'tarry-route': route, 'tarry-delay': '3s'}},
    {key: 'order-41', value: null, headers: {'tarry-route': route}}, // A null value cancels.
  ]});
  await producer.disconnect();
}

await Promise.all([consumeOne(), schedule()]);

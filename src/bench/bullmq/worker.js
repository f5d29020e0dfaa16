// Prints "id receivedMicros payload" for each job, until standard input ends.
const { Worker } = require('bullmq');

let lines = [];

// Date.now() is the clock that BullMQ goes by, in whole milliseconds. Rounding down favours the peer.
async function handle(job) {
  lines.push(`${job.id} ${Date.now()}000 ${job.data}\n`);
}

setInterval(() => {
  if (lines.length > 0) {
    process.stdout.write(lines.join(''));
    lines = [];
  }
}, 20);

const connection = { host: '127.0.0.1', port: Number(process.argv[2]) };
const worker = new Worker('benchmark', handle, { connection, concurrency: 200 });
worker.on('error', (error) => console.error(error));
worker.waitUntilReady().then(() => console.error('ready'));
process.stdin.resume().on('end', async () => {
  await worker.close();
  process.stdout.write(lines.join(''), () => process.exit(0));
  lines = [];
});

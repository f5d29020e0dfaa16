// Adds a delayed job for each line "id dueMs delayMs payload" of standard input, in bulk.
const { Queue } = require('bullmq');

const BULK = 1000;

async function main(port) {
  const queue = new Queue('benchmark', { connection: { host: '127.0.0.1', port } });
  await queue.waitUntilReady();
  console.error('ready');
  let rest = '';
  for await (const chunk of process.stdin.setEncoding('latin1')) {
    const lines = (rest + chunk).split('\n');
    rest = lines.pop();
    for (let from = 0; from < lines.length; from += BULK) {
      await queue.addBulk(lines.slice(from, from + BULK).map(job));
    }
  }
  await queue.close();
}

function job(line) {
  const [jobId, dueMs, delayMs, data] = line.split(' ');
  const delay = Number(delayMs);
  return { name: 'job', data, opts: { jobId, delay, timestamp: Number(dueMs) - delay, removeOnComplete: true } };
}

main(Number(process.argv[2]));

// A new process for one sample of the start workload. It loads nothing but the library that it times.
const { libraries } = require('./catalog');
const { openLibrary } = require('./open-library');

const job = JSON.parse(require('node:fs').readFileSync(0, 'utf8'));

async function main() {
  const recorder = job.record && require('./recorders').recorderFor(job.record);
  const model = libraries[job.library].folder === 'floor' ? 'knex' : 'books';
  await recorder?.start();
  const started = performance.now();
  const library = await openLibrary(job.library, model, job.target);
  const { id, name, email, born, active, version } = await library.findAuthor(1);
  const value = performance.now() - started;
  const recording = await recorder?.stop();
  await library.close();
  console.log(JSON.stringify({ value, recording, result: { id, name, email, born, active, version } }));
}

void main();

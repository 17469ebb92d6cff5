// A new process for one sample of the start workload. It loads nothing but the library that it times.
const { library: name, target } = JSON.parse(require('node:fs').readFileSync(0, 'utf8'));

async function main() {
  const started = performance.now();
  const adapter = require(`../libraries/${name}`);
  const library = await (adapter.openForStart ?? adapter.open)(target);
  const { id, name: authorName, email, born, active, version } = await library.findAuthor(1);
  const value = performance.now() - started;
  await library.close();
  console.log(JSON.stringify({ value, result: { id, name: authorName, email, born, active, version } }));
}

void main();

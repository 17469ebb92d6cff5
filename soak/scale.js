// Measures CPU time and heap for each entity at two sizes ten times apart, and reports cost that outgrows the size.
// Usage: node soak/scale.js [--entities N] [--chain N] [--seconds N] [--database sqlite|postgres] [--table]
// The larger sizes are 1,000,000 entities and a chain of 100,000. --seconds shrinks them to end in about that time.
// --seed is accepted and has no effect, as nothing here is random.
const { spawnSync } = require('node:child_process');
const { readArguments, report } = require('./inputs/harness');
const { DATABASES, withDatabase } = require('./model/database');
const { CLASSES, chain, flat } = require('./scale/workloads');

/** Quadratic work would grow by ten. Larger heaps and hash tables cost something even when the work is linear. */
const MOST_GROWTH = 3;
/** A step that takes less in all, in microseconds or bytes, is within the noise of compiling and collecting garbage. */
const NOISE = { cpu: 250_000, heap: 2_000_000 };
const ENTITIES_A_SECOND = 2500;

function heapUsed() {
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

/** The costs of each step of a workload, for each entity. The heap is all that is held once the step is done. */
async function measure(database, workload, size) {
  const costs = new Map();
  await withDatabase(database, CLASSES, {}, (connected) => {
    const baseline = heapUsed();
    return workload(connected, size, async (step, work) => {
      const [cpu, start] = [process.cpuUsage(), performance.now()];
      const result = await work();
      const [{ user, system }, wall] = [process.cpuUsage(cpu), (performance.now() - start) * 1000];
      costs.set(step, { cpu: (user + system) / size, wall: wall / size, heap: (heapUsed() - baseline) / size });
      return result;
    });
  });
  return costs;
}

async function main() {
  const options = readArguments({
    seconds: { type: 'string', default: 'Infinity' },
    entities: { type: 'string', default: '1000000' },
    chain: { type: 'string', default: '100000' },
    database: { type: 'string' },
    table: { type: 'boolean' },
  });
  const databases = DATABASES.filter((each) => each === (options.database ?? each));
  if (databases.length === 0 || !(options.entities >= 1000 && options.chain >= 1000))
    throw new Error(`--database takes ${DATABASES.join(' or ')}, and --entities and --chain at least 1000.`);
  const affordable = Math.max((options.seconds * ENTITIES_A_SECOND) / databases.length, 10_000);
  const [entities, links] = [Math.min(options.entities, affordable), Math.min(options.chain, affordable / 10)].map(
    (size) => Math.ceil(size / 100) * 100,
  );
  const findings = [];
  let worst = { growth: 0 };
  for (const database of databases) {
    for (const [workload, size] of [
      [flat, entities],
      [chain, links],
    ]) {
      await measure(database, workload, 1000);
      const [small, large] = [await measure(database, workload, size / 10), await measure(database, workload, size)];
      for (const [step, cost] of large) {
        const before = small.get(step);
        const pair = (key, digits) => `${before[key].toFixed(digits)} to ${cost[key].toFixed(digits)}`;
        const line =
          `${database}, ${step}, ${size / 10} to ${size}: ` +
          `CPU ${pair('cpu', 1)} µs, wall ${pair('wall', 1)} µs, heap ${pair('heap', 0)} B`;
        if (options.table) console.error(line);
        const growthOf = (key) => cost[key] / Math.max(before[key], NOISE[key] / size);
        const growth = Math.max(growthOf('cpu'), growthOf('heap'));
        if (growth > MOST_GROWTH) findings.push(`Cost outgrows size: ${line}`);
        if (growth > worst.growth) worst = { growth, step };
      }
    }
  }
  const sizes = `${entities} entities and a chain of ${links} on ${databases.join(' and ')}`;
  report(
    'scale',
    `${sizes}, cost each at most ${worst.growth.toFixed(1)} times that at a tenth (${worst.step})`,
    findings,
  );
}

if (globalThis.gc) main();
else {
  const args = ['--expose-gc', '--max-old-space-size=6144', ...process.argv.slice(1)];
  process.exitCode = spawnSync(process.execPath, args, { stdio: 'inherit' }).status ?? 1;
}

// Two processes of examples/service, with both caches on, take concurrent orders on one PostgreSQL database.
// Stock and money must be conserved, reads fresh, no connection leaked and the heap flat.
// Usage: node soak/service.js [--seconds N] [--seed N]
const { once } = require('node:events');
const { setTimeout: sleep } = require('node:timers/promises');
const { Client } = require('pg');
const { build } = require('../.ci/lib/build');
const { compileExample } = require('../.ci/lib/examples');
const { main } = require('../.ci/lib/project');
const { withScratchPostgres } = require('../.ci/lib/scratch-postgres');
const { startService } = require('../.ci/lib/start-service');
const { diceOf, readArguments, report } = require('./inputs/harness');
const audit = require('./service/audit');
const { Clients, stockShop } = require('./service/clients');

const ROUNDS = 6;
/** Until then the caches and pools fill, and hot code is compiled. */
const WARM_ROUNDS = 3;
const HEAP_ALLOWANCE_MB = 2;
/** A shorter run is still warming up when it ends. */
const HEAP_SECONDS = 30;
/** For the last notifications to reach the other node. */
const SETTLE_MS = 500;

async function heapOf({ child }) {
  child.send('heap');
  const [bytes] = await once(child, 'message', { signal: AbortSignal.timeout(30_000) });
  return bytes / 2 ** 20;
}

async function soak(nodes, rows, { seconds, seed }, findings) {
  const collect = async (check) => {
    for await (const finding of check) findings.push(finding);
  };
  const dice = diceOf(seed);
  const shop = await stockShop(nodes[0], dice);
  const clients = new Clients(nodes, shop, dice, findings);
  const heaps = [];
  for (let round = 0; round < ROUNDS; round++) {
    await clients.run((seconds * 1000) / ROUNDS);
    await sleep(SETTLE_MS);
    await collect(audit.agreement(rows, nodes));
    heaps.push(await Promise.all(nodes.map(heapOf)));
  }
  await collect(audit.conservation(rows, shop));
  await collect(audit.acknowledgements(rows, clients.orders));
  const healths = await Promise.all(nodes.map(async (node) => (await node.call('GET', '/health')).body));
  const pools = healths.map(({ pool }) => pool);
  await collect(audit.connectionsAtRest(rows, pools));

  if (clients.orders.size === 0) findings.push('No order was placed.');
  const growths = nodes.map((_, index) => {
    const { cache } = healths[index];
    if (!(cache.hits > 0 && cache.queries.hits > 0)) findings.push(`A cache of node ${index} served nothing.`);
    const [warm, last] = [heaps[WARM_ROUNDS - 1][index], heaps.at(-1)[index]];
    const growth = `${warm.toFixed(1)} to ${last.toFixed(1)} MB`;
    if (seconds >= HEAP_SECONDS && last - warm > HEAP_ALLOWANCE_MB)
      findings.push(`The heap of node ${index} grew from ${growth}.`);
    return growth;
  });
  const total = (count) => healths.reduce((sum, health) => sum + count(health), 0);
  const { requests, refused, conflicts } = clients.counts;
  return [
    `seed ${seed}, ${seconds} s, ${requests} requests, ${clients.orders.size} orders, ${refused} refused`,
    `${conflicts} out of retries, ${total(({ transactions }) => transactions.rolledBack)} rollbacks`,
    `${total(({ cache }) => cache.hits)} entity and ${total(({ cache }) => cache.queries.hits)} query cache hits`,
    `${total(({ pool }) => pool.inUse)} of ${total(({ pool }) => pool.size)} connections in use`,
    `heaps over the second half ${growths.join(' and ')}${seconds < HEAP_SECONDS ? ' (too short to judge)' : ''}`,
  ].join(', ');
}

main(async () => {
  const options = readArguments({ seconds: { type: 'string', default: '60' } });
  build();
  const example = compileExample('service');
  await withScratchPostgres(async (createDatabase) => {
    const url = await createDatabase();
    const db = new Client({ connectionString: url });
    await db.connect();
    const rows = async (sql) => (await db.query(sql)).rows;
    const env = { SHOP_URL: url, SHOP_CACHE: 'true', SHOP_COMMIT_PROVIDER: 'postgres' };
    const probe = ['--expose-gc', '--require', require.resolve('./service/heap-probe')];
    // Together, so that they also race for the migrations.
    const starting = [0, 1].map(() => startService(example, env, probe));
    const findings = [];
    let summary;
    try {
      summary = await soak(await Promise.all(starting), rows, options, findings);
    } finally {
      for (const [index, { value: node }] of (await Promise.allSettled(starting)).entries()) {
        const exit = await node?.stop();
        if (exit) findings.push(`Node ${index} ended with ${exit}.`);
        if (node?.log()) findings.push(`Node ${index} logged: ${node.log()}`);
      }
      for await (const finding of audit.connectionsAfterExit(rows)) findings.push(finding);
      // The server has counted them all only once their connections have ended.
      const [{ deadlocks }] = await rows('SELECT deadlocks FROM pg_stat_database WHERE datname = current_database()');
      summary += `, ${deadlocks} deadlocks`;
      await db.end();
    }
    report('service', summary, findings);
  });
});

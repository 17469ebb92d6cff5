// Runs examples/chinook on scratch copies of both Chinook databases, and compares every value through the drivers.
const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const path = require('node:path');
const { build } = require('../../lib/build');
const { compileExample } = require('../../lib/examples');
const { inTempFolder } = require('../../lib/project');
const { withScratchPostgres } = require('../../lib/scratch-postgres');
const { dump, loadPostgres, loadSqlite, onPostgres } = require('../chinook/databases');
const { dumpGraph } = require('../chinook/graph-dump');

const ROWS = 15_607;

module.exports = (corpus) => {
  build();
  const example = compileExample('chinook');
  const scripts = path.join(corpus, 'databases/chinook');
  return inTempFolder('chinook', (folder) =>
    withScratchPostgres(async (createDatabase) => {
      const sqlite = loadSqlite(scripts, path.join(folder, 'chinook.db'));
      const postgres = await loadPostgres(scripts, await createDatabase(), { rows: true });
      const emptyTables = async () => loadPostgres(scripts, await createDatabase(), { rows: false });
      const steps = {
        'graph on SQLite': () => checkGraph(example, sqlite),
        'graph on PostgreSQL': () => checkGraph(example, postgres),
        'copy into an empty PostgreSQL database': async () => checkCopy(example, sqlite, await createDatabase()),
        "copy into Chinook's own PostgreSQL tables": async () => checkCopy(example, sqlite, await emptyTables()),
        'copy into a new SQLite file': () => checkCopy(example, postgres, `sqlite:${path.join(folder, 'copy.db')}`),
        'copy that fails on a late row': async () => checkFailedCopy(example, sqlite, await emptyTables()),
        'tour on SQLite': () => checkTour(example, sqlite),
        'tour on PostgreSQL': () => checkTour(example, postgres),
      };
      const failures = [];
      for (const [name, step] of Object.entries(steps)) {
        await step().catch((error) => failures.push(`${name}: ${error.message}`));
      }
      return { total: Object.keys(steps).length, failures };
    }),
  );
};

/** In a zone far from UTC, where a timestamp taken for local time would show. */
function run({ script }, args, expectedStatus = 0) {
  const options = { encoding: 'utf8', timeout: 120_000, env: { ...process.env, TZ: 'Pacific/Chatham' } };
  const { status, stdout, stderr } = spawnSync(process.execPath, [script, ...args], options);
  assert(status === expectedStatus, `${args[0]} exited with ${status}:\n${stdout}${stderr}`);
  return stdout + stderr;
}

const countRows = (tables) => Object.values(tables).flat().length;

/** Row by row, so that a failure shows one row and not a whole database. */
function assertSame(actual, expected) {
  const sizes = (tables) => Object.fromEntries(Object.entries(tables).map(([name, rows]) => [name, rows.length]));
  assert.deepEqual(sizes(actual), sizes(expected));
  for (const [name, rows] of Object.entries(expected)) rows.forEach((row, i) => assert.deepEqual(actual[name][i], row));
}

async function checkGraph({ folder }, url) {
  const emf = await require(path.join(folder, 'dist/database.js')).openChinook(url);
  const graph = await require(path.join(folder, 'dist/graph.js'))
    .loadGraph(emf)
    .finally(() => emf.close());
  const stored = await dump(url);
  assert.equal(countRows(stored), ROWS);
  assertSame(dumpGraph(graph), stored);
}

async function checkCopy(example, source, target) {
  const original = await dump(source);
  assert.match(run(example, ['copy', source, target]), new RegExp(`Copied ${ROWS} rows`));
  assert.match(run(example, ['copy', source, target], 1), /not empty/);
  assertSame(await dump(target), original);
  assertSame(await dump(source), original);
}

async function checkFailedCopy(example, source, target) {
  const refuseLastLine = 'ALTER TABLE invoice_line ADD CONSTRAINT not_the_last CHECK (invoice_line_id <> 2240)';
  await onPostgres(target, (client) => client.query(refuseLastLine));
  assert.match(run(example, ['copy', source, target], 1), /not_the_last/);
  assert.equal(countRows(await dump(target)), 0);
}

async function checkTour(example, url) {
  const expected = await dump(url);
  const started = new Date().toISOString();
  const output = run(example, ['tour', url]);
  assert.match(output, new RegExp(`Loaded ${ROWS} rows`));
  assert.match(output, /Inside a transaction, track 1 costs 9\.99, and there are 414 invoices/);
  assert.match(output, /Rolled back on ConstraintViolationError: track 1 costs 0\.99, and there are 413 invoices/);

  const actual = await dump(url);
  const { invoice_date } = actual.invoice.at(-1);
  assert(started <= invoice_date && invoice_date <= new Date().toISOString(), `the invoice is dated ${invoice_date}`);
  const billing = ['address', 'city', 'state', 'country', 'postal_code'].map((column) => [
    `billing_${column}`,
    expected.customer[1][column],
  ]);
  const invoice = { invoice_id: '413', customer_id: '2', invoice_date, total: '3.97' };
  expected.invoice.push({ ...invoice, ...Object.fromEntries(billing) });
  expected.invoice_line.push(
    { invoice_line_id: '2241', invoice_id: '413', track_id: '1', unit_price: '0.99', quantity: '1' },
    { invoice_line_id: '2242', invoice_id: '413', track_id: '2', unit_price: '0.99', quantity: '1' },
    { invoice_line_id: '2243', invoice_id: '413', track_id: '2819', unit_price: '1.99', quantity: '1' },
  );
  Object.assign(expected.customer[0], { city: 'São Paulo', fax: null, support_rep_id: '4' });
  assertSame(actual, expected);
}

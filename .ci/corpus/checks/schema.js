// Schema files must read, and read back equal. Chinook and Sakila must reflect whole, and differ in nothing from a
// model made of their reflection. PostgreSQL takes part when PERDURE_TEST_POSTGRES_URL names a server.
const assert = require('node:assert/strict');
const { randomUUID } = require('node:crypto');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { createLogFactory, PluginRegistry } = require('../../../packages/config/src/index.ts');
const schema = require('../../../packages/schema/src/index.ts');
const { DBIdentifier, openDatabase, SchemaGroup } = require('../../../packages/sql/src/index.ts');

/** Tables, views and foreign keys. */
const DATABASES = {
  'chinook/Chinook_Sqlite.sql': [11, 0, 11],
  'chinook/Chinook_PostgreSql.sql': [11, 0, 11],
  'sakila/sqlite-sakila-schema.sql': [16, 5, 22],
  'sakila/postgres-sakila-schema.sql': [21, 7, 40],
};

async function open(url) {
  const plugins = new PluginRegistry('.');
  return openDatabase({ url, baseDir: '.', plugins, log: await createLogFactory('none', plugins) });
}

async function withDatabase(url, work) {
  const database = await open(url);
  try {
    return await work(database);
  } finally {
    await database.close();
  }
}

async function onSqlite(script, work) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'perdure-corpus-'));
  try {
    const file = path.join(folder, 'test.db');
    require('better-sqlite3')(file).exec(script).close();
    await withDatabase(`sqlite:${file}`, work);
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
}

function onPostgres(script, work) {
  const url = new URL(process.env.PERDURE_TEST_POSTGRES_URL);
  return withDatabase(url.href, async (server) => {
    const name = `perdure_corpus_${randomUUID().slice(0, 8)}`;
    await server.session().execute(`CREATE DATABASE ${name}`, []);
    url.pathname = name;
    try {
      const statements = script.replace(/^(?:\\c|(?:DROP|CREATE) DATABASE) .*$/gm, '');
      await withDatabase(url.href, (database) => database.session().execute(statements, []));
      await withDatabase(url.href, work);
    } finally {
      await server.session().execute(`DROP DATABASE ${name}`, []);
    }
  });
}

/** What a mapping that knows only Perdure's types would ask for. */
function groupOf(dictionary, model) {
  const group = new SchemaGroup(dictionary);
  const tableOf = ({ name }) => group.table(DBIdentifier.exact(name));
  const columnsOf = (table, names) => names.map((name) => tableOf(table).findColumn(DBIdentifier.exact(name)));
  for (const table of model.tables) {
    for (const { name, type, array, length, precision, scale, nullable, identity } of table.columns) {
      const options = { type, array, length, precision, scale, nullable, identity: identity !== undefined };
      tableOf(table).addColumn(DBIdentifier.exact(name), options);
    }
    tableOf(table).primaryKey = columnsOf(table, table.primaryKey?.columns ?? []);
  }
  for (const table of model.tables) {
    for (const { columns, target, targetColumns } of table.foreignKeys) {
      const ends = { columns: columnsOf(table, columns), targetColumns: columnsOf(target, targetColumns) };
      tableOf(table).addForeignKey({ ...ends, target: tableOf(target) });
    }
  }
  return group;
}

async function checkDatabase(database, counts) {
  const model = await schema.reflectSchema(database);
  const count = (kind) => model.tables.filter((table) => table.kind === kind).length;
  assert.deepEqual([count('table'), count('view'), model.tables.flatMap((table) => table.foreignKeys).length], counts);
  const copy = schema.readSchemaXml(schema.writeSchemaXml(model));
  assert.deepEqual(
    copy.tables,
    model.tables.map(({ source: _source, ...table }) => table),
  );
  for (const source of [model, copy, groupOf(database.dictionary, model)]) {
    assert.deepEqual((await schema.runSchemaAction(database, 'refresh', source, { dryRun: true })).changes, []);
    assert.deepEqual(await schema.validateSchema(database, source), []);
  }
  // Both databases must be able to build it, and then find nothing more to do.
  for (const run of [onSqlite, ...(process.env.PERDURE_TEST_POSTGRES_URL ? [onPostgres] : [])]) {
    await run('SELECT 1', (empty) => checkBuild(empty, copy));
  }
}

async function checkBuild(database, model) {
  await schema.runSchemaAction(database, 'add', model);
  assert.deepEqual((await schema.runSchemaAction(database, 'refresh', model, { dryRun: true })).changes, []);
}

module.exports = async (corpus) => {
  const postgres = process.env.PERDURE_TEST_POSTGRES_URL !== undefined;
  const checks = new Map();
  const folder = path.join(corpus, 'xml/schema');
  for (const name of fs.readdirSync(folder).filter((file) => file.endsWith('.xml'))) {
    checks.set(name, async () => {
      const model = schema.readSchemaXml(fs.readFileSync(path.join(folder, name)), name);
      assert.deepEqual(schema.readSchemaXml(schema.writeSchemaXml(model)), model);
      for (const run of postgres ? [onSqlite, onPostgres] : [onSqlite])
        await run('SELECT 1', (empty) => checkBuild(empty, model));
    });
  }
  for (const [name, counts] of Object.entries(DATABASES)) {
    const run = /sqlite/i.test(name) ? onSqlite : postgres && onPostgres;
    const script = fs.readFileSync(path.join(corpus, 'databases', name), 'utf8').replace(/^\uFEFF/, '');
    if (run) checks.set(name, () => run(script, (database) => checkDatabase(database, counts)));
  }
  const failures = [];
  for (const [name, check] of checks) await check().catch((error) => failures.push(`${name}: ${error.message}`));
  return { total: checks.size, failures };
};

// Maps the TCK's model under MappingDefaults "jpa", and takes each of its fixtures through both databases.
const fs = require('node:fs');
const path = require('node:path');
const { createEntityManagerFactory } = require('../../../packages/runtime/src/index.ts');
const { withScratchPostgres } = require('../../lib/scratch-postgres');
const { assertStored, removeAll, storeFixture } = require('../tck/fixtures');
const { defineModel } = require('../tck/model');
const { queryChecks } = require('../tck/query-cases');

/** What to check while one fixture is stored, as `[name, check]`. A check takes the factory and throws if it fails. */
function checksOn(model, fixture) {
  return [['reads back', (emf) => assertStored(emf, model, fixture)]];
}

module.exports = (corpus) => {
  const read = (name) => JSON.parse(fs.readFileSync(path.join(corpus, 'tck', `${name}.json`), 'utf8'));
  const model = defineModel(read('model'));
  return withScratchPostgres(async (createDatabase) => {
    const result = { total: 0, failures: [] };
    const databases = { SQLite: 'sqlite::memory:', PostgreSQL: await createDatabase() };
    for (const [database, ConnectionURL] of Object.entries(databases)) {
      const properties = { ConnectionURL, MappingDefaults: 'jpa', SynchronizeMappings: 'buildSchema' };
      const emf = await createEntityManagerFactory({ entities: model.entities, properties });
      try {
        for (const [name, fixture] of Object.entries(read('fixtures'))) {
          const steps = [
            ['is stored', () => storeFixture(emf, model, fixture)],
            ...checksOn(model, fixture),
            ...queryChecks(model, read('cases'), name),
            ['is removed', () => removeAll(emf, model).then(() => assertStored(emf, model, {}))],
          ];
          for (const [step, run] of steps) {
            result.total++;
            await run(emf).catch((error) => result.failures.push(`${database}, ${name} ${step}: ${error.message}`));
          }
        }
      } finally {
        await emf.close();
      }
    }
    return result;
  });
};

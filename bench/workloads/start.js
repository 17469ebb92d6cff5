const { execFileSync } = require('node:child_process');
const data = require('../data/books');
const { assertRow } = require('../lib/checks');

module.exports = {
  title: 'Start, connect, first query',
  targets: { postgres: 1.3, sqlite: 1.4 },
  cold: true,
  at: () => ({
    tables: data.tables(10),
    measure(_, job) {
      const options = { input: JSON.stringify(job), maxBuffer: Infinity, timeout: 50_000 };
      return JSON.parse(execFileSync(process.execPath, [require.resolve('../lib/cold-start')], options));
    },
    // The author came through JSON, and knex alone converts nothing.
    check({ born, active, ...author }) {
      const instant = new Date(born.endsWith('Z') ? born : `${born}Z`);
      assertRow({ ...author, born: instant, active: Boolean(active) }, data.author(1), data.AUTHOR);
    },
  }),
};

const { execFileSync } = require('node:child_process');
const path = require('node:path');
const { assertAuthors } = require('../lib/checks');
const data = require('../lib/data');

module.exports = {
  title: 'Start, connect, first query',
  targets: { postgres: 1.3, sqlite: 1.4 },
  authors: 10,
  measure(_, { library, target, profile }) {
    const flags = profile
      ? ['--cpu-prof', `--cpu-prof-dir=${path.dirname(profile)}`, `--cpu-prof-name=${path.basename(profile)}`]
      : [];
    const input = JSON.stringify({ library, target });
    const output = execFileSync(process.execPath, [...flags, require.resolve('../lib/cold-start')], { input });
    return JSON.parse(output);
  },
  // The author came through JSON, and knex alone converts nothing.
  check({ born, active, ...author }) {
    const instant = new Date(born.endsWith('Z') ? born : `${born}Z`);
    assertAuthors([{ ...author, born: instant, active: Boolean(active) }], [data.author(1)]);
  },
};

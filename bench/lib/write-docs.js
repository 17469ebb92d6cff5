const fs = require('node:fs');
const path = require('node:path');
const { Failure, root } = require('../../.ci/lib/project');
const catalog = require('./catalog');
const { chart } = require('./chart');
const { fromCheckout } = require('./packages');
const report = require('./report');

const EVERYTHING = { ...catalog, libraries: Object.keys(catalog.libraries) };
const PAGE = 'docs/performance.md';

async function fill(page, section, text) {
  const prettier = fromCheckout('prettier');
  const filepath = path.join(root, page);
  const before = fs.readFileSync(filepath, 'utf8');
  const marked = new RegExp(`(<!-- ${section}: written by the benchmark -->)[^]*?(<!-- end of ${section} -->)`);
  if (!marked.test(before)) throw new Failure(`${page} has lost the two comments that mark its ${section}.`);
  const after = before.replace(marked, (_, start, end) => `${start}\n\n${text}\n\n${end}`);
  fs.writeFileSync(filepath, await prettier.format(after, { ...(await prettier.resolveConfig(filepath)), filepath }));
}

const cells = () => catalog.databases.flatMap((database) => catalog.workloads.map((workload) => [database, workload]));

/** A peer may have failed, which the table shows. */
function missingFigures(results) {
  const isMissing = (database, workload, library) => {
    const result = results.get(database, workload, library);
    return library === 'perdure' ? !result?.value : !result && !catalog.libraries[library].lacks?.[workload];
  };
  return cells()
    .flatMap((cell) => ['perdure', ...catalog.peers].map((library) => [...cell, library]))
    .filter((key) => isMissing(...key));
}

async function writeFigures(results) {
  const peers = catalog.peers.map((peer) => results.versions[peer] ?? catalog.libraries[peer].title).join(', ');
  const sections = [
    "![Each library's time as a multiple of the floor's. The tables below have the figures.](performance.svg)",
    `${report.conditions(results, 'npm run bench')} The peers are ${peers}.${report.pinningNote(results)}`,
    report.tables(results, EVERYTHING),
    report.dashes(),
    report.peerWins(results, EVERYTHING),
  ];
  await fill(PAGE, 'figures', sections.join('\n\n'));
  fs.writeFileSync(path.join(root, 'docs/performance.svg'), chart(results, EVERYTHING));
  await fill('README.md', 'figures', report.headline(results, EVERYTHING));
}

function missingGrowth(results, factor) {
  return cells().filter((cell) => !catalog.workloadOf(cell[1]).cold && results.getGrowth(...cell)?.factor !== factor);
}

function writeGrowth(results, factor) {
  const conditions = report.conditions(results, `npm run bench -- --scale ${factor}`);
  return fill(PAGE, 'growth', `${conditions}\n\n${report.growthTables(results, EVERYTHING, factor)}`);
}

/** The factor of the growth check that was saved, if there was one. */
const growthFactor = (results) => Object.values(results.growth).find(({ factor }) => factor)?.factor;

/** Writes each of the two parts that has been measured, and refuses one that has gaps. */
async function writeDocs(results) {
  const factor = growthFactor(results);
  const parts = [
    Object.keys(results.figures).length > 0 && { missing: missingFigures(results), write: writeFigures },
    factor && { missing: missingGrowth(results, factor), write: writeGrowth },
  ].filter(Boolean);
  if (parts.length === 0) throw new Failure('There are no results to write.');
  for (const { missing, write } of parts) if (missing.length === 0) await write(results, factor);
  const gaps = parts.flatMap(({ missing }) => missing).map((key) => key.join(' '));
  if (gaps.length === 0) return;
  const more = gaps.length > 8 ? ` and ${gaps.length - 8} more` : '';
  throw new Failure(`A table with gaps was not written. It lacks ${gaps.slice(0, 8).join(', ')}${more}.`);
}

module.exports = { EVERYTHING, growthFactor, writeDocs };

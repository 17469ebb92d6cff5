const fs = require('node:fs');
const path = require('node:path');
const { Failure, root } = require('../../.ci/lib/project');
const { fromCheckout } = require('./checkout');
const { fullReport, headline } = require('./report');

const FIGURES = /(<!-- figures: written by the benchmark -->)[^]*?(<!-- end of figures -->)/;

async function fill(page, text) {
  const prettier = fromCheckout('prettier');
  const filepath = path.join(root, page);
  const before = fs.readFileSync(filepath, 'utf8');
  if (!FIGURES.test(before)) throw new Failure(`${page} has lost the two comments that mark its figures.`);
  const after = before.replace(FIGURES, (_, start, end) => `${start}\n\n${text}\n\n${end}`);
  fs.writeFileSync(filepath, await prettier.format(after, { ...(await prettier.resolveConfig(filepath)), filepath }));
}

async function writeDocs(run) {
  await fill('docs/performance.md', fullReport(run));
  await fill('README.md', headline(run));
}

module.exports = { writeDocs };

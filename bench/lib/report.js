// Turns a run into Markdown, which serves the terminal and the docs alike.
const workloadOf = (name) => require(`../workloads/${name}`);
const databaseTitle = (name) => require(`../databases/${name}`).title;
const libraryTitle = (name) => require(`../libraries/${name}`).title;

function median(values) {
  const sorted = [...values].sort((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The median over the rounds of each round's median. */
const valueOf = (rounds) => median(rounds.map(({ samples }) => median(samples)));

const number = (value) => value.toLocaleString('en', { maximumFractionDigits: value < 10 ? 2 : value < 100 ? 1 : 0 });
const times = (ratio) => `${number(ratio)}×`;

function table(header, rows) {
  const widths = header.map((_, column) => Math.max(...[header, ...rows].map((row) => row[column].length)));
  const line = (row) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  return [header, widths.map((width) => '-'.repeat(width)), ...rows].map(line).join('\n');
}

/** The figures of one workload on one database, by library. */
function figures({ results }, database, workload) {
  const matching = results.filter((result) => result.database === database && result.workload === workload);
  return Object.fromEntries(matching.map(({ library, value }) => [library, value]));
}

const peersOf = (run) => run.libraries.filter((name) => name !== 'floor' && name !== 'perdure');

function rowOf(run, database, name) {
  const { title, targets, unit = 'ms' } = workloadOf(name);
  const { floor, perdure, ...others } = figures(run, database, name);
  const relative = unit === 'ms';
  const cell = (value, library) =>
    `${number(value)} ${unit}${relative && floor && library !== 'floor' ? ` (${times(value / floor)})` : ''}`;
  const target = targets[database];
  const score = relative ? perdure / floor : perdure;
  const verdict = !score ? '' : score <= target ? ', met' : `, over by ${times(score / target)}`;
  return [
    title,
    ...run.libraries.map((library) => cell({ floor, perdure, ...others }[library], library)),
    `${relative ? times(target) : `${target} ${unit}`}${verdict}`,
    ...(perdure ? peersOf(run).map((peer) => times(others[peer] / perdure)) : []),
  ];
}

function conditions(run) {
  const { cpu, cores, platform, node } = run.machine;
  const unpinned = run.results.some(({ rounds }) => rounds.some(({ pinned }) => pinned === false));
  return (
    `Measured by \`${run.command}\` on ${cpu}, ${cores} cores, ${platform}, Node.js ${node}, with ` +
    `${Object.values(run.databases).join(' and ')}. Rounds: ${run.rounds}; samples in each: ${run.samples}.` +
    (unpinned ? ' PostgreSQL could not be pinned to a core, so its small queries are slower and noisier.' : '')
  );
}

function fullReport(run) {
  const leads = run.libraries.includes('perdure') ? peersOf(run).map((peer) => `${libraryTitle(peer)} / Perdure`) : [];
  const header = ['Workload', ...run.libraries.map(libraryTitle), 'Target', ...leads];
  const sections = Object.keys(run.databases).map((database) => {
    const rows = run.workloads.map((workload) => rowOf(run, database, workload));
    return `### ${databaseTitle(database)}\n\n${table(header, rows)}`;
  });
  return [conditions(run), ...sections].join('\n\n');
}

/** Ranges over every timed workload, so that the README picks no favourites. */
function headline(run) {
  const timed = run.workloads.filter((name) => !workloadOf(name).unit);
  const compared = ['perdure', ...peersOf(run)];
  const lines = Object.keys(run.databases).map((database) => {
    const ranges = compared.map((library) => {
      const ratios = timed.map((name) => figures(run, database, name)).map((each) => each[library] / each.floor);
      return `${libraryTitle(library)} ${number(Math.min(...ratios))} to ${times(Math.max(...ratios))}`;
    });
    const heap = figures(run, database, 'heap');
    const bytes = compared.map((library) => `${libraryTitle(library)} ${number(heap[library])}`);
    return `- ${databaseTitle(database)}: ${ranges.join(', ')}. Bytes of heap for a managed entity: ${bytes.join(', ')}.`;
  });
  return `Time over that of hand-written driver code, across ${timed.length} workloads:\n\n${lines.join('\n')}`;
}

module.exports = { fullReport, headline, valueOf };

// Turns results into Markdown, for the terminal and the docs alike. A `scope` lists databases, workloads and libraries.
const catalog = require('./catalog');
const { megabytes, number, percent, table, times } = require('./format');
const { median } = require('./statistics');

const { databaseOf, workloadOf } = catalog;
const titleOf = (library) => catalog.libraries[library].title;
const peersIn = (scope) => catalog.peers.filter((name) => scope.libraries.includes(name));
const amount = (value, workload) => `${number(value)} ${workloadOf(workload).unit ?? 'ms'}`;

/** A lead of less than this is within what two runs differ by. */
const CLOSE = 1.1;
/** Below this, what a run allocates is mostly the harness's. */
const LEAST_ALLOCATION = 100_000;

/** What libraries are compared by: the ratio for a time, and the figure itself for a size. */
const scoreOf = (result, workload) => (workloadOf(workload).unit ? result?.value : result?.ratio);
const showScore = (score, workload) => (workloadOf(workload).unit ? amount(score, workload) : times(score));

function cell(results, database, workload, library, show) {
  if (catalog.libraries[library].lacks?.[workload]) return '–';
  const result = results.get(database, workload, library);
  return !result ? 'not run' : result.error ? 'failed' : show(result);
}

/** The floor that Perdure took turns with, even if a later run measured it again for a peer. */
const floorOf = (results, database, workload) =>
  results.get(database, workload, 'perdure')?.floor ?? results.get(database, workload, 'floor');

function roundRatios({ rounds, floor }) {
  const ratios = rounds.map((samples, round) => median(samples) / median(floor.rounds[round]));
  return ratios.length > 1 ? `${number(Math.min(...ratios))} to ${number(Math.max(...ratios))}` : '';
}

function ratioTable(results, database, scope) {
  const peers = peersIn(scope);
  const rows = scope.workloads.map((workload) => {
    const { title, targets, unit } = workloadOf(workload);
    const score = (result) => showScore(scoreOf(result, workload), workload);
    const withSpread = (text, { spread }) => (unit ? text : `${text} ±${percent(spread)}`);
    const floor = floorOf(results, database, workload);
    const perdure = results.get(database, workload, 'perdure');
    const [own, target] = [scoreOf(perdure, workload), targets?.[database]];
    return [
      title,
      floor?.value
        ? withSpread(amount(floor.value, workload), floor)
        : cell(results, database, workload, 'floor', score),
      cell(results, database, workload, 'perdure', (result) => withSpread(score(result), result)),
      own ? roundRatios(perdure) : '',
      target ? `${showScore(target, workload)}${!own ? '' : own <= target ? ', met' : ', missed'}` : '',
      ...peers.map((peer) => cell(results, database, workload, peer, score)),
    ];
  });
  return table(['Workload', 'Floor', 'Perdure', 'Its rounds', 'Target', ...peers.map(titleOf)], rows);
}

function clientsTable(results, database, scope) {
  const libraries = ['perdure', ...peersIn(scope)];
  const floor = floorOf(results, database, 'concurrent');
  const row = (title, show) => [
    title,
    floor?.value ? show(floor) : '',
    ...libraries.map((library) => cell(results, database, 'concurrent', library, show)),
  ];
  return table(
    ['64 concurrent clients', 'Floor', ...libraries.map(titleOf)],
    [
      row('Requests a second', ({ throughput }) => number(throughput)),
      row('p99 latency', ({ p99 }) => `${number(p99)} ms`),
    ],
  );
}

function tables(results, scope) {
  return scope.databases
    .flatMap((database) => [
      `### ${databaseOf(database).title}`,
      ratioTable(results, database, scope),
      ...(scope.workloads.includes('concurrent') ? [clientsTable(results, database, scope)] : []),
    ])
    .join('\n\n');
}

function peerWins(results, scope) {
  const lines = scope.databases.flatMap((database) =>
    scope.workloads.flatMap((workload) => {
      const line = (title, figureOf, show) => {
        const of = (library) => figureOf(results.get(database, workload, library));
        const own = of('perdure');
        const winners = peersIn(scope).filter((peer) => of(peer) < own);
        const named = winners.map(
          (peer) => `${titleOf(peer)} ${show(of(peer))}${own / of(peer) < CLOSE ? ' (close)' : ''}`,
        );
        const place = `${databaseOf(database).title}, “${title}”`;
        return named.length > 0 ? [`- ${place}: ${named.join(', ')}, against Perdure's ${show(own)}.`] : [];
      };
      const { title } = workloadOf(workload);
      return [
        ...line(
          title,
          (result) => scoreOf(result, workload),
          (score) => showScore(score, workload),
        ),
        ...line(
          `${title}: p99`,
          (result) => result?.p99,
          (p99) => `${number(p99)} ms`,
        ),
      ];
    }),
  );
  const list = lines.length > 0 ? `“Close” is within ${percent(CLOSE - 1)}.\n\n${lines.join('\n')}` : 'Nowhere.';
  return `### Where a peer wins\n\n${list}`;
}

function dashes() {
  const reasons = new Map();
  for (const peer of catalog.peers) {
    for (const [workload, reason] of Object.entries(catalog.libraries[peer].lacks ?? {})) {
      if (!reasons.has(reason)) reasons.set(reason, { workloads: new Set(), peers: new Set() });
      reasons.get(reason).workloads.add(`\`${workload}\``);
      reasons.get(reason).peers.add(titleOf(peer));
    }
  }
  const rows = [...reasons].map(([reason, { workloads, peers }]) => [
    [...workloads].join(', '),
    [...peers].join(', '),
    `It ${reason}`,
  ]);
  return table(['A dash in', 'For', 'Because'], rows);
}

function conditions(results, command) {
  const { machine, ...databases } = results.conditions;
  return `Measured by \`${command}\` on ${machine}, with ${Object.values(databases).join(' and ')}.`;
}

function pinningNote(results) {
  const unpinned = Object.values(results.figures).some((result) => result.unpinned);
  return unpinned ? ' PostgreSQL could not be pinned to a core, so its small queries are slower and noisier.' : '';
}

/** One figure as it arrives. */
function progress(workload, result) {
  if (result.error) return `FAILED\n${result.error}`;
  const { value, spread, rounds, ratio, allocated, p99, unpinned } = result;
  return [
    `${amount(value, workload)} ±${percent(spread)}, samples: ${rounds.map(({ length }) => length).join('+')}`,
    ratio && times(ratio),
    p99 && `p99 ${number(p99)} ms`,
    allocated && `allocates ${megabytes(allocated)}`,
    unpinned && 'not pinned',
  ]
    .filter(Boolean)
    .join(', ');
}

function growthRow(workload, result) {
  const { title, unit } = workloadOf(workload);
  if (!result || result.error) return [title, result ? 'failed' : 'not run', '', '', '', ''];
  const { factor, perdure, floor } = result;
  const time = ({ base, large }) => (unit ? '' : number(large.value / base.value / factor));
  const memory = ({ base, large }) => {
    // This figure is for each entity already.
    if (unit) return number(large.value / base.value);
    return large.allocated < LEAST_ALLOCATION * factor ? 'little' : number(large.allocated / base.allocated / factor);
  };
  const large = [amount(perdure.large.value, workload), ...(unit ? [] : [megabytes(perdure.large.allocated)])];
  return [title, time(perdure), time(floor), memory(perdure), memory(floor), large.join(', ')];
}

function growthTables(results, scope, factor) {
  const header = ['Workload', 'Time', "Floor's time", 'Memory', "Floor's memory", `Perdure at ${factor} times`];
  const sized = scope.workloads.filter((workload) => !workloadOf(workload).cold);
  const section = (database) => {
    const rows = sized.map((workload) => growthRow(workload, results.getGrowth(database, workload)));
    return `### Growth on ${databaseOf(database).title}\n\n${table(header, rows)}`;
  };
  return scope.databases.map(section).join('\n\n');
}

/** Ranges over every timed workload, so that the README picks no favourites. */
function headline(results, scope) {
  const timed = scope.workloads.filter((name) => !workloadOf(name).unit);
  const rows = ['perdure', ...peersIn(scope)].map((library) => {
    const ranges = scope.databases.map((database) => {
      const ratios = timed.map((workload) => results.get(database, workload, library)?.ratio).filter(Boolean);
      if (ratios.length === 0) return 'failed';
      const range = `${times(median(ratios))} (${number(Math.min(...ratios))} to ${number(Math.max(...ratios))})`;
      return ratios.length < timed.length ? `${range}, on ${ratios.length} of them` : range;
    });
    return [titleOf(library), ...ranges];
  });
  const intro = `Time over that of hand-written driver code, as the median and range of ${timed.length} workloads:`;
  return `${intro}\n\n${table(['Library', ...scope.databases.map((name) => databaseOf(name).title)], rows)}`;
}

module.exports = { conditions, dashes, growthTables, headline, peerWins, pinningNote, progress, tables };

// `npm run bench`: measures Perdure beside hand-written driver code and its peers. See docs/performance.md.
const { installAndBuild } = require('../.ci/lib/build');
const { Failure, main } = require('../.ci/lib/project');
const catalog = require('./lib/catalog');
const { measureGrowth } = require('./lib/growth');
const { installPeer, optimiseDriver } = require('./lib/install');
const { measure, plannedSeconds } = require('./lib/measure');
const { USAGE, readOptions } = require('./lib/options');
const { summarize } = require('./lib/recorders');
const report = require('./lib/report');
const { Results, describeMachine, describePeer } = require('./lib/results');
const { clock } = require('./lib/round');
const { Stage } = require('./lib/stage');
const { EVERYTHING, growthFactor, writeDocs } = require('./lib/write-docs');

/** Slow libraries overrun their time to take their fewest samples. A run allows this much for that. */
const RESERVE = 0.15;
/** Once the reserve is spent, later workloads get less time, down to this share of it. */
const LEAST_PACE = 0.5;

/** Opens the databases together, so that a run that is short of time does not take it all from one of them. */
function withStages([database, ...others], options, work, stages = {}) {
  if (!database) return work(stages);
  return catalog
    .databaseOf(database)
    .withTarget(options, (opened) => withStages(others, options, work, { ...stages, [database]: new Stage(opened) }));
}

/** Gives the libraries that are ready, and the error of each that is not. */
function installPeers({ libraries }, results) {
  const broken = {};
  for (const peer of catalog.peers.filter((name) => libraries.includes(name))) {
    try {
      installPeer(peer);
      results.versions[peer] = describePeer(peer);
    } catch (error) {
      broken[peer] = error.message;
    }
  }
  return { ready: libraries.filter((name) => !broken[name]), broken };
}

/** Gives what failed. */
async function measureAll(stages, options, results) {
  const { ready, broken } = installPeers(options, results);
  const failures = [];

  async function measureFigures(database, workload, seconds) {
    const record = (library, result, recordings) => {
      results.set(database, workload, library, result);
      if (result.error) failures.push(`${database} ${workload} ${library}`);
      const text = options.smoke && !result.error ? 'correct' : report.progress(workload, result);
      console.error(`  ${library.padEnd(12)} ${text}`);
      if (options.record && recordings && (options.record !== 'statements' || library === 'perdure')) {
        console.log(summarize(options.record, recordings, library === 'perdure' ? 40 : 10));
      }
    };
    await measure(stages[database], workload, seconds, { ...options, libraries: ready }, record);
    for (const [peer, error] of Object.entries(broken)) {
      if (!catalog.libraries[peer].lacks?.[workload]) record(peer, { error });
    }
  }

  async function measureSizes(database, workload, seconds) {
    const result = await measureGrowth(stages[database], workload, seconds, options).catch((error) => {
      options.signal.throwIfAborted();
      failures.push(`${database} ${workload}`);
      console.error(`  FAILED\n${error.message}`);
      return { error: error.message };
    });
    results.setGrowth(database, workload, result);
  }

  const cells = options.workloads.flatMap((workload) => options.databases.map((database) => ({ database, workload })));
  const planned = (list) =>
    list.reduce((sum, { workload }) => sum + plannedSeconds(workload, ready, options.seconds), 0);
  const started = clock();
  const end = started + planned(cells) * (1 + RESERVE);
  for (const [index, { database, workload }] of cells.entries()) {
    console.error(
      `${workload} on ${database} (${index + 1} of ${cells.length}, at ${Math.round(clock() - started)} s)`,
    );
    const pace = Math.min(Math.max((end - clock()) / planned(cells.slice(index)) || 1, LEAST_PACE), 1);
    await (options.growth ? measureSizes : measureFigures)(database, workload, options.seconds * pace);
  }
  console.error(`Done in ${Math.round(clock() - started)} s.`);
  return failures;
}

async function run(options, results) {
  if (options.build) installAndBuild();
  optimiseDriver();
  // An interrupted run stops its workers and then unwinds, which drops the scratch databases.
  const interruption = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => interruption.abort(new Failure('Interrupted.')));
  results.declare('machine', describeMachine());
  return withStages(options.databases, options, (stages) => {
    for (const [database, { description }] of Object.entries(stages)) results.declare(database, description);
    return measureAll(stages, { ...options, signal: interruption.signal }, results);
  });
}

function show(options, results) {
  const scope = options.report ? EVERYTHING : options;
  const factor = options.report ? growthFactor(results) : options.growth;
  if (!options.growth) console.log(`\n${report.tables(results, scope)}`);
  if (scope.libraries.some((name) => catalog.peers.includes(name)) && scope.libraries.includes('perdure')) {
    console.log(`\n${report.peerWins(results, scope)}`);
  }
  if (factor) console.log(`\n${report.growthTables(results, scope, factor)}`);
}

main(async (args) => {
  const options = readOptions(args);
  if (options.help) return console.log(USAGE);
  const results = new Results(options.saves ? options.file : undefined);
  if (options.report && !results.conditions.machine) throw new Failure(`There are no results in ${options.file}.`);
  const failures = options.report ? [] : await run(options, results);
  if (!options.smoke && !options.record) show(options, results);
  if (options.writeDocs) await writeDocs(results);
  if (failures.length > 0) throw new Failure(`Failed: ${failures.join(', ')}.`);
});

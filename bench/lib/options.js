const path = require('node:path');
const { parseArgs } = require('node:util');
const { Failure } = require('../../.ci/lib/project');
const catalog = require('./catalog');

const CHOICES = { ...catalog, libraries: ['floor', 'perdure', ...catalog.peers] };
const SECONDS = { whole: 8.5, quick: 6, growth: 5 };
const SMOKE_SCALE = 0.02;
const RECORDINGS = ['profile', 'allocations', 'statements'];

const USAGE = `Usage: npm run bench -- [options]
  --workloads a,b   ${CHOICES.workloads.join(', ')}
  --libraries a,b   ${CHOICES.libraries.join(', ')}
  --databases a,b   ${CHOICES.databases.join(', ')}
  --seconds n       Time for Perdure and the floor at each workload; a peer has a fifth of it (${SECONDS.whole})
  --rounds n        The most processes that Perdure and the floor each get at a workload (3)
  --scale n         Measures how Perdure and the floor grow, from each size to n times it
  --write-docs      Writes the saved results to docs/performance.md, its chart and README.md
  --report          Measures nothing, and shows the saved results
  --results file    Where results are saved (bench/results/results.json)
  --no-build        Uses Perdure as it was last built
These save nothing:
  --quick           Only Perdure and the floor, in one round of ${SECONDS.quick} seconds
  --profile         --quick, and lists the functions that take the most time
  --allocations     --quick, and lists the functions that allocate the most
  --statements      --quick, and lists the statements that Perdure sends
  --smoke           Runs everything once at a tiny size, to check the results
  --no-sync         No library waits for the disk at a commit`;

const TEXTS = ['workloads', 'libraries', 'databases', 'seconds', 'rounds', 'scale', 'results'];
const UNSAVED = ['quick', ...RECORDINGS, 'smoke', 'no-sync'];
const FLAGS = ['write-docs', 'report', 'no-build', 'help', ...UNSAVED];

/** For each option, those that mean nothing with it. */
const CONFLICTS = {
  'write-docs': UNSAVED,
  report: [...UNSAVED, 'workloads', 'libraries', 'databases', 'seconds', 'rounds', 'scale'],
  scale: ['quick', ...RECORDINGS, 'libraries', 'rounds'],
  smoke: ['seconds', 'rounds'],
  profile: ['allocations', 'statements'],
  allocations: ['statements'],
};

function refuse(problem) {
  throw new Failure(`${problem}\n${USAGE}`);
}

function parse(args) {
  const typed = (names, type) => Object.fromEntries(names.map((name) => [name, { type }]));
  try {
    return parseArgs({ args, options: { ...typed(TEXTS, 'string'), ...typed(FLAGS, 'boolean') } }).values;
  } catch (error) {
    return refuse(error.message);
  }
}

function readOptions(args) {
  const given = parse(args);
  for (const [name, others] of Object.entries(CONFLICTS)) {
    const other = name in given && others.find((each) => each in given);
    if (other) refuse(`--${name} does not go with --${other}.`);
  }
  const choose = (list, fallback = CHOICES[list]) => {
    const names = given[list]?.split(',').map((name) => name.trim()) ?? fallback;
    const unknown = names.find((name) => !CHOICES[list].includes(name));
    if (unknown !== undefined) refuse(`--${list} has no "${unknown}".`);
    // Every figure is a multiple of the floor's.
    return CHOICES[list].filter((name) => names.includes(name) || name === 'floor');
  };
  const count = (name, least) => {
    const text = given[name];
    if (text === undefined) return undefined;
    return /^\d+$/.test(text) && text >= least ? Number(text) : refuse(`--${name} takes a whole number from ${least}.`);
  };
  const record = RECORDINGS.find((name) => given[name]);
  const quick = Boolean(given.quick || record);
  const growth = count('scale', 2);
  const workloads = choose('workloads').filter((name) => !(growth && catalog.workloadOf(name).cold));
  if (workloads.length === 0) refuse('That workload has no size for --scale to change.');
  return {
    workloads,
    libraries: choose('libraries', quick || growth ? ['perdure'] : undefined),
    databases: choose('databases'),
    seconds: count('seconds', 0) ?? SECONDS[growth ? 'growth' : quick ? 'quick' : 'whole'],
    rounds: count('rounds', 1) ?? (quick ? 1 : 3),
    scale: given.smoke ? SMOKE_SCALE : 1,
    growth,
    quick,
    record,
    smoke: given.smoke,
    sync: !given['no-sync'],
    saves: !UNSAVED.some((name) => given[name]),
    file: given.results
      ? path.resolve(process.env.INIT_CWD ?? '.', given.results)
      : path.join(__dirname, '../results/results.json'),
    build: !given['no-build'],
    report: given.report,
    writeDocs: given['write-docs'],
    help: given.help,
  };
}

module.exports = { USAGE, readOptions };

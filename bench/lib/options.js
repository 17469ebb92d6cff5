const path = require('node:path');
const { parseArgs } = require('node:util');
const { Failure } = require('../../.ci/lib/project');
const catalog = require('./catalog');

const USAGE = `Usage: npm run bench -- [options]
  --workloads a,b   ${catalog.workloads.join(', ')}
  --libraries a,b   ${catalog.libraries.join(', ')}
  --databases a,b   ${catalog.databases.join(', ')}
  --rounds n        Processes for each library and workload (3)
  --warmups n       Uncounted runs in each process (5)
  --samples n       Counted runs in each process (7)
  --no-sync         No library waits for the disk at a commit
  --json file       Writes every sample
  --profile folder  Writes a CPU profile of each timed workload
  --write-docs      Fills the figures in docs/performance.md and README.md`;

const TEXT = { type: 'string' };
const FLAG = { type: 'boolean' };
const OPTIONS = {
  workloads: TEXT,
  libraries: TEXT,
  databases: TEXT,
  rounds: TEXT,
  warmups: TEXT,
  samples: TEXT,
  'no-sync': FLAG,
  json: TEXT,
  profile: TEXT,
  'write-docs': FLAG,
  help: FLAG,
};

function refuse(problem) {
  throw new Failure(`${problem}\n${USAGE}`);
}

function parse(args) {
  try {
    return parseArgs({ args, options: OPTIONS }).values;
  } catch (error) {
    return refuse(error.message);
  }
}

function readOptions(args) {
  const given = parse(args);
  const choose = (list) => {
    const names = given[list]?.split(',').map((name) => name.trim()) ?? catalog[list];
    const unknown = names.find((name) => !catalog[list].includes(name));
    if (unknown !== undefined) refuse(`--${list} has no "${unknown}".`);
    return catalog[list].filter((name) => names.includes(name));
  };
  const count = (name, least, fallback) => {
    const text = given[name] ?? String(fallback);
    return /^\d+$/.test(text) && text >= least ? Number(text) : refuse(`--${name} takes a whole number from ${least}.`);
  };
  const place = (name) => given[name] && path.resolve(process.env.INIT_CWD ?? '.', given[name]);
  const spoiler = ['workloads', 'libraries', 'databases', 'profile'].find((name) => name in given);
  if (given['write-docs'] && spoiler) refuse(`--write-docs needs a whole, undisturbed run, so leave out --${spoiler}.`);
  return {
    workloads: choose('workloads'),
    libraries: choose('libraries'),
    databases: choose('databases'),
    rounds: count('rounds', 1, 3),
    warmups: count('warmups', 0, 5),
    samples: count('samples', 1, 7),
    sync: !given['no-sync'],
    json: place('json'),
    profile: place('profile'),
    writeDocs: given['write-docs'],
    help: given.help,
  };
}

module.exports = { USAGE, readOptions };

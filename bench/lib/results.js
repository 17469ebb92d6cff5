const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { Failure, readJson, writeFile } = require('../../.ci/lib/project');
const { libraries } = require('./catalog');
const { node22 } = require('./install');
const { FOLDERS } = require('./packages');

function describeMachine() {
  const cpu = os.cpus()[0]?.model.trim() ?? os.arch();
  const memory = `${Math.round(os.totalmem() / 2 ** 30)} GiB`;
  return `${cpu}, ${os.availableParallelism()} cores, ${memory}, ${os.type()}, Node.js ${process.versions.node}`;
}

function describePeer(name) {
  const { title, package: main, place } = libraries[name];
  const versionOf = (each) => readJson(path.join(FOLDERS[place], 'node_modules', each, 'package.json')).version;
  const described = `${title.replace(/ \d+$/, '')} ${versionOf(main)}`;
  if (place !== 'node22') return described;
  const node = execFileSync(node22(), ['--print', 'process.versions.node'], { encoding: 'utf8' }).trim();
  return `${described} (on Node.js ${node}, with better-sqlite3 ${versionOf('better-sqlite3')})`;
}

/**
 * Every figure so far. With a file, each is saved as it comes and replaces only the same figure of an earlier run, so
 * a partial run adds to a whole one.
 */
class Results {
  #file;

  constructor(file) {
    this.#file = file;
    Object.assign(this, { conditions: {}, versions: {}, figures: {}, growth: {} });
    if (!file || !fs.existsSync(file)) return;
    try {
      Object.assign(this, readJson(file));
    } catch (error) {
      throw new Failure(`${file} does not hold results: ${error.message}`);
    }
  }

  /** `subject` is the machine or a database. Figures from unlike conditions must not share a table. */
  declare(subject, description) {
    const earlier = this.conditions[subject] ?? description;
    if (earlier !== description) {
      throw new Failure(
        `${this.#file} has results from ${earlier}, and this is ${description}. Delete it, or name another with --results.`,
      );
    }
    this.conditions[subject] = description;
  }

  get = (database, workload, library) => this.figures[`${database} ${workload} ${library}`];
  getGrowth = (database, workload) => this.growth[`${database} ${workload}`];

  set(database, workload, library, result) {
    this.figures[`${database} ${workload} ${library}`] = result;
    this.#save();
  }

  setGrowth(database, workload, result) {
    this.growth[`${database} ${workload}`] = result;
    this.#save();
  }

  #save() {
    if (!this.#file) return;
    // An interrupted write must not lose the earlier figures.
    writeFile(`${this.#file}.new`, JSON.stringify(this));
    fs.renameSync(`${this.#file}.new`, this.#file);
  }
}

module.exports = { Results, describeMachine, describePeer };

const { assertStored } = require('./checks');
const { pinTogether } = require('./pinning');

/**
 * The database that all libraries take turns on, and what it should hold. A workload's rows are a function of how many
 * runs there have been, so the tables are filled once and every library meets the same pages and plans.
 */
class Stage {
  #connection;
  #holds;
  #plan;
  #runs = 0;
  #pinned = new Set();

  constructor({ target, description, connection }) {
    this.target = target;
    this.description = description;
    this.#connection = connection;
  }

  async set(workload, scale) {
    this.#plan = workload.at(scale);
    const { tables, stored } = this.#plan;
    const sizes = tables.map(({ name, count }) => `${count} ${name}`);
    const wanted = JSON.stringify([sizes, stored && [workload.title, scale]]);
    if (wanted === this.#holds) return;
    this.forget();
    await this.#connection.create(tables);
    this.#holds = wanted;
    this.#runs = 0;
  }

  /** After a failure, the tables may hold anything. */
  forget() {
    this.#holds = undefined;
  }

  /** Gives `run` the number of this run, and checks what it wrote. */
  async play(run) {
    const { tables, empties, stored, changed = stored } = this.#plan;
    if (empties) await this.#connection.empty(tables);
    const { receipt, ...sample } = await run(++this.#runs);
    if (!changed) return sample;
    const written = changed(this.#runs, receipt);
    await assertStored(this.#connection, written);
    if (!empties) await this.#connection.tidy(written);
    return sample;
  }

  /** Checks every row of every table, where `play` checked only those that a run should change. */
  async audit() {
    if (this.#plan.changed) await assertStored(this.#connection, this.#plan.stored(this.#runs));
  }

  /** Says false if there is a server and it could not be pinned. Pools connect late, so call it before each run. */
  async pin(clientPids) {
    const server = await this.#connection.serverProcesses?.();
    if (!server?.pids.length) return true;
    const isNew = (pid) => !this.#pinned.has(pid);
    if (!pinTogether({ ...server, pids: server.pids.filter(isNew) }, clientPids.filter(isNew))) return false;
    this.#pinned = new Set([...server.pids, ...clientPids]);
    return true;
  }
}

module.exports = { Stage };

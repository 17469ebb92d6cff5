const { randomUUID } = require('node:crypto');
const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { setTimeout: delay } = require('node:timers/promises');
const { promisify } = require('node:util');

const CACHES = { DataCache: 'true', QueryCache: 'true' };

/** Those of PERDURE_TEST_TARGETS; or else both SQLite drivers, and PostgreSQL if PERDURE_TEST_POSTGRES_URL is set. */
const TARGETS = process.env.PERDURE_TEST_TARGETS
  ? process.env.PERDURE_TEST_TARGETS.split(',').map((name) => name.trim())
  : ['better-sqlite3', 'sqlite3', ...(process.env.PERDURE_TEST_POSTGRES_URL ? ['postgres'] : [])];

/** Waits for something that another connection or process brings about. */
async function until(condition, what) {
  for (const deadline = Date.now() + 15_000; !(await condition()); await delay(5))
    if (Date.now() > deadline) throw new Error(`This never came true: ${what}.`);
}

/** Each uses the driver under test, as two copies of SQLite in one process do not see each other's locks. */
const CLIENTS = {
  'better-sqlite3'(file) {
    const db = new (require('better-sqlite3'))(file);
    return { run: (sql) => db.exec(sql), rows: (sql) => db.prepare(sql).all(), close: () => db.close() };
  },
  sqlite3(file) {
    const db = new (require('sqlite3').Database)(file);
    const [run, rows, close] = [db.exec, db.all, db.close].map((method) => promisify(method.bind(db)));
    return { run, rows, close };
  },
  async postgres({ server, name }) {
    const client = new (require('pg').Client)(server);
    // Its server may be stopped on purpose.
    await client.on('error', () => undefined).connect();
    await client.query(`SET search_path = ${name}; SET synchronous_commit = off`);
    const rows = async (text) => (await client.query({ text, rowMode: 'array' })).rows;
    return { run: (sql) => client.query(sql), rows, close: () => client.end() };
  },
};

/** An empty database, and a connection to it that does not go through Perdure. */
class Site {
  name = `soak_${randomUUID().slice(0, 8)}`;
  #client;
  #folder;

  constructor(target, server) {
    this.target = target;
    this.postgres = target === 'postgres';
    this.server = server;
  }

  static async use(target, work, server = process.env.PERDURE_TEST_POSTGRES_URL) {
    const site = new Site(target, server);
    try {
      if (site.postgres) await site.run(`CREATE SCHEMA ${site.name}`);
      else site.#folder = mkdtempSync(join(tmpdir(), 'perdure-soak-'));
      return await work(site);
    } finally {
      await site.#drop();
    }
  }

  /** The properties that reach it. Commits wait for the disk only if `durable`. */
  properties({ server = this.server, durable = false, pragmas = {} } = {}) {
    if (!this.postgres) {
      return {
        ConnectionURL: `sqlite:${join(this.#folder, 'soak.db')}`,
        ConnectionDriverName: this.target,
        ConnectionProperties: { synchronous: durable ? 'FULL' : 'OFF', ...pragmas },
      };
    }
    const options = encodeURIComponent(`-csearch_path=${this.name} -csynchronous_commit=${durable ? 'on' : 'off'}`);
    const query = `options=${options}&application_name=${this.name}`;
    return { ConnectionURL: `${server}${server.includes('?') ? '&' : '?'}${query}` };
  }

  async run(sql) {
    const client = await this.#connect();
    await client.run(sql);
  }

  /** Committed rows, each as text with spaces between its values. */
  async rows(sql) {
    const client = await this.#connect();
    return Array.from(await client.rows(sql), (row) => Object.values(row).join(' '));
  }

  /** How many of Perdure's connections to PostgreSQL meet the condition. */
  async backends(condition) {
    const sql = `SELECT count(*) FROM pg_stat_activity WHERE application_name = '${this.name}' AND ${condition}`;
    return Number((await this.rows(sql))[0]);
  }

  /** Fails if a transaction stays open. */
  async untilIdle() {
    if (!this.postgres) return this.run('BEGIN IMMEDIATE; ROLLBACK');
    await until(async () => (await this.backends("state <> 'idle'")) === 0, 'no transaction is open on the server');
  }

  /** The next use connects again. */
  async disconnect() {
    const client = this.#client;
    this.#client = undefined;
    await client?.close();
  }

  async #connect() {
    return (this.#client ??= await CLIENTS[this.target](this.postgres ? this : join(this.#folder, 'soak.db')));
  }

  async #drop() {
    try {
      if (this.postgres) await this.run(`DROP SCHEMA IF EXISTS ${this.name} CASCADE`);
    } finally {
      await this.disconnect();
      if (this.#folder) rmSync(this.#folder, { recursive: true });
    }
  }
}

module.exports = { CACHES, Site, TARGETS, until };

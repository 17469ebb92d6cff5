import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { createEntityManagerFactory, type EntityManagerFactory, type InlineUnit, MetadataError } from 'perdure';
import pg from 'pg';
import { CachePass } from './cache-pass';

const POSTGRES_URL = process.env.PERDURE_TEST_POSTGRES_URL;
export const TARGETS = process.env.PERDURE_TEST_TARGETS?.split(',').map((name) => name.trim()) ?? [
  'better-sqlite3',
  ...(POSTGRES_URL ? ['postgres'] : []),
];

/** Integers as numbers and booleans as 0 or 1, so that stored rows read alike on every database. */
const PG_TYPES = {
  getTypeParser(oid: number) {
    if (oid === pg.types.builtins.INT8) return (text: string) => (Number.isSafeInteger(+text) ? +text : BigInt(text));
    return oid === pg.types.builtins.BOOL ? (text: string) => Number(text === 't') : pg.types.getTypeParser(oid);
  },
};

/** An empty database for each test, and a connection to it that does not go through Perdure. */
export class TestDatabase {
  readonly postgres: boolean;
  url!: string;
  /** A folder for the test's own files. */
  folder!: string;
  /** On PostgreSQL, the test's schema. `${schema}_other` is cleaned up too. */
  schema!: string;
  #client: pg.Client | undefined;
  #file: Sqlite.Database | undefined;
  #factories: EntityManagerFactory[] = [];
  readonly #cachePass = new CachePass();

  constructor(readonly target: string) {
    this.postgres = target === 'postgres';
    beforeAll(async () => {
      if (this.postgres)
        await (this.#client = new pg.Client({ connectionString: POSTGRES_URL, types: PG_TYPES })).connect();
    });
    afterAll(() => this.#client?.end());
    beforeEach(() => this.#create());
    afterEach(() => this.#drop());
  }

  /** The properties that reach this database. */
  get properties(): Record<string, unknown> {
    const sqlite = { ConnectionDriverName: this.target, ConnectionProperties: 'synchronous=OFF' };
    return { ConnectionURL: this.url, SynchronizeMappings: 'buildSchema', ...(this.postgres ? {} : sqlite) };
  }

  /** A factory that builds its schema, and is closed after the test. */
  async open(
    entities: InlineUnit['entities'],
    properties: Record<string, unknown> = {},
  ): Promise<EntityManagerFactory> {
    const create = (caching?: Record<string, unknown>) =>
      createEntityManagerFactory({ entities, properties: { ...this.properties, ...caching } }, properties);
    const setsOwn = 'DataCache' in properties || 'QueryCache' in properties;
    const factory = await (CachePass.on && !setsOwn ? this.#cachePass.open(create) : create());
    this.#factories.push(factory);
    return factory;
  }

  /** The message of the error that refuses these mappings. */
  async refusal(entities: InlineUnit['entities'], properties?: Record<string, unknown>): Promise<string> {
    const outcome = await this.open(entities, properties).catch((error: unknown) => error);
    expect(outcome).toBeInstanceOf(MetadataError);
    return (outcome as MetadataError).message;
  }

  async run(...statements: string[]): Promise<void> {
    for (const sql of statements) await (this.#client ? this.#client.query(sql) : this.#sqlite().exec(sql));
    this.#cachePass.wroteDirectly();
  }

  /** Committed rows, as arrays. */
  async rows(sql: string): Promise<any[][]> {
    if (this.#client)
      return Array.from((await this.#client.query({ text: sql, rowMode: 'array' })).rows, (row) => [...row]);
    const rows = this.#sqlite().prepare(sql).safeIntegers().raw().all() as unknown[][];
    const narrow = (value: unknown) =>
      typeof value === 'bigint' && Number.isSafeInteger(Number(value)) ? Number(value) : value;
    return Array.from(rows, (row) => Array.from(row, narrow));
  }

  /** The first column of each row. */
  async column(sql: string): Promise<any[]> {
    return (await this.rows(sql)).map(([value]) => value);
  }

  async count(table: string): Promise<number> {
    return (await this.column(`SELECT count(*) FROM ${table}`))[0];
  }

  /** The names of a table's columns, sorted. */
  async columnsOf(table: string): Promise<string[]> {
    const sql = this.postgres
      ? `SELECT column_name::text FROM information_schema.columns WHERE table_schema = '${this.schema}' AND table_name = '${table}'`
      : `SELECT name FROM pragma_table_info('${table}')`;
    return (await this.column(sql)).sort();
  }

  /** The names of the tables, sorted. */
  async tables(): Promise<string[]> {
    const sql = this.postgres
      ? `SELECT tablename::text FROM pg_tables WHERE schemaname = '${this.schema}'`
      : "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite_%'";
    return (await this.column(sql)).sort();
  }

  #sqlite(): Sqlite.Database {
    return (this.#file ??= new Sqlite(join(this.folder, 'test.db')));
  }

  async #create(): Promise<void> {
    this.schema = `test_${randomUUID().slice(0, 8)}`;
    this.folder = mkdtempSync(join(tmpdir(), 'perdure-test-'));
    this.url = this.postgres
      ? `${POSTGRES_URL}${POSTGRES_URL!.includes('?') ? '&' : '?'}options=-csearch_path%3D${this.schema}`
      : `sqlite:${join(this.folder, 'test.db')}`;
    await this.#client?.query(`CREATE SCHEMA ${this.schema}; SET search_path = ${this.schema}`);
  }

  async #drop(): Promise<void> {
    await Promise.all(this.#factories.splice(0).map((factory) => factory.close()));
    this.#cachePass.reset();
    await this.#client?.query(`DROP SCHEMA IF EXISTS ${this.schema}, ${this.schema}_other CASCADE`);
    this.#file?.close();
    this.#file = undefined;
    rmSync(this.folder, { recursive: true });
  }
}

/** Runs one suite on every database and driver. */
export function onEachDatabase(suite: (db: TestDatabase) => void): void {
  for (const target of TARGETS) describe(target, () => suite(new TestDatabase(target)));
}

const CONTROL = /^(BEGIN|COMMIT|ROLLBACK|SAVEPOINT|RELEASE|SET|PRAGMA|DEALLOCATE)\b/i;

/** The statements that `work` sends, without transaction control. */
export async function statementsOf(factory: EntityManagerFactory, work: () => unknown): Promise<string[]> {
  const statements: string[] = [];
  const listener = ({ sql }: { sql: string }) => void (CONTROL.test(sql) || statements.push(sql));
  factory.on('statement', listener);
  try {
    await work();
  } finally {
    factory.off('statement', listener);
  }
  return statements;
}

/** The inserts, updates and deletes among them. */
export async function writesOf(factory: EntityManagerFactory, work: () => unknown): Promise<string[]> {
  return (await statementsOf(factory, work)).filter((sql) => /^(INSERT|UPDATE|DELETE)\b/i.test(sql));
}

/** An instance of a class with these fields set. */
export function make<T extends object>(type: new () => T, fields: Partial<T> = {}): T {
  return Object.assign(new type(), fields);
}

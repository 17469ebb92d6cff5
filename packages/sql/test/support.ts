import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createLogFactory, PluginRegistry } from '@perdure/config';
import {
  type BeginOptions,
  type ColumnOptions,
  type Database,
  type DatabaseSettings,
  DBIdentifier,
  describeTable,
  EMPTY_DELTA,
  openDatabase,
  SchemaGroup,
  type SqlSession,
  type Table,
} from '@perdure/sql';

export const POSTGRES_URL = process.env.PERDURE_TEST_POSTGRES_URL;
export const TARGETS = process.env.PERDURE_TEST_TARGETS?.split(',').map((name) => name.trim()) ?? [
  'better-sqlite3',
  ...(POSTGRES_URL ? ['postgres'] : []),
];

export async function open(settings: Partial<DatabaseSettings>): Promise<Database> {
  const plugins = new PluginRegistry(process.cwd());
  return openDatabase({ baseDir: process.cwd(), plugins, log: await createLogFactory('none', plugins), ...settings });
}

/** An empty database for each test: a temporary file, or a schema of its own. */
export class Fixture {
  readonly postgres: boolean;
  db!: Database;
  url!: string;
  schema!: string;
  folder!: string;
  private opened: Database[] = [];
  private cleanUps: (() => unknown)[] = [];

  constructor(readonly target: string) {
    this.postgres = target === 'postgres';
    beforeEach(async () => {
      this.schema = `sql_${randomUUID().slice(0, 8)}`;
      this.folder = mkdtempSync(join(tmpdir(), 'perdure-sql-'));
      this.url = this.postgres
        ? `${POSTGRES_URL}${POSTGRES_URL!.includes('?') ? '&' : '?'}options=-csearch_path%3D${this.schema}`
        : `sqlite:${join(this.folder, 'test.db')}`;
      this.db = await this.open();
      if (this.postgres) await this.run(`CREATE SCHEMA ${this.schema}`);
    });
    afterEach(async () => {
      await Promise.all(this.opened.splice(0).map((db) => db.close()));
      for (const cleanUp of this.cleanUps.splice(0)) await cleanUp();
      if (this.postgres) {
        const db = await open({ url: this.url });
        await db.session().execute(`DROP SCHEMA IF EXISTS ${this.schema}, ${this.schema}_other CASCADE`, []);
        await db.close();
      }
      rmSync(this.folder, { recursive: true });
    });
  }

  /** Another set of connections to the same database. */
  async open(settings: Partial<DatabaseSettings> = {}): Promise<Database> {
    const db = await open({ url: this.url, driverName: this.postgres ? undefined : this.target, ...settings });
    this.opened.push(db);
    return db;
  }

  /** Runs after the test, once its databases are closed. */
  after(cleanUp: () => unknown): void {
    this.cleanUps.push(cleanUp);
  }

  async run(...statements: string[]): Promise<void> {
    for (const text of statements) await this.db.session().execute(text, []);
  }

  /** Rows as text, so that they read alike from every driver. */
  async rows(text: string): Promise<string[]> {
    return (await this.db.session().query(text, [])).map((row) => row.map(String).join(' '));
  }

  /** Describes a table whose first column is its key. */
  model(name: string, columns: Record<string, ColumnOptions>, group = new SchemaGroup(this.db.dictionary)): Table {
    const table = group.table(DBIdentifier.exact(name));
    for (const [column, options] of Object.entries(columns)) table.addColumn(DBIdentifier.exact(column), options);
    table.primaryKey = [table.columns[0]];
    return table;
  }

  async create(name: string, columns: Record<string, ColumnOptions>): Promise<Table> {
    const table = this.model(name, columns);
    const steps = this.db.dictionary.ddl.write({ ...EMPTY_DELTA, createdTables: [describeTable(table)] });
    await this.run(...steps.map(({ sql }) => sql));
    return table;
  }

  /** The canonical rows of a table, in key order. */
  async read(table: Table): Promise<unknown[][]> {
    const { dictionary } = this.db;
    const list = table.columns.map((column) => dictionary.selectExpression(column.sql, column)).join(', ');
    const decoders = table.columns.map((column) => dictionary.decoder(column));
    const rows = await this.db.session().query(`SELECT ${list} FROM ${table.sql} ORDER BY ${table.columns[0].sql}`, []);
    return Array.from(rows, (row) => decoders.map((decode, i) => decode(row[i])));
  }

  insert(table: Table, rows: unknown[][]): Promise<void> {
    return this.db.dictionary.insertStatement(table, table.columns).run(this.db.session(), rows);
  }

  /** Collects the statements sent from now on. */
  record(db = this.db): string[] {
    const statements: string[] = [];
    db.onStatement(({ sql }) => statements.push(sql));
    return statements;
  }
}

export function onEachTarget(suite: (fixture: Fixture) => void): void {
  for (const target of TARGETS) describe(target, () => suite(new Fixture(target)));
}

export function begun(db: Database, options?: BeginOptions): SqlSession {
  const session = db.session();
  session.begin(options);
  return session;
}

/** What a call rejects with. */
export function failureOf(call: PromiseLike<unknown>): Promise<unknown> {
  return Promise.resolve(call).then(
    () => 'no failure',
    (error: unknown) => error,
  );
}

/** Waits for something that happens in the background. */
export async function until(condition: () => unknown): Promise<void> {
  const deadline = Date.now() + 20_000;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`Never came true: ${String(condition)}`);
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
}

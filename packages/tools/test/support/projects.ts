import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createEntityManagerFactory, type EntityManagerFactory } from 'perdure';
import {
  generateMigration,
  reverse,
  type ReverseOptions,
  type ReverseResult,
  runCommand,
  validateMappings,
} from 'perdure/tools';
import { TARGETS, TestDatabase } from '../../../runtime/test/support/databases';

export { make, writesOf } from '../../../runtime/test/support/databases';

/**
 * Each database, with one driver. Two copies of SQLite in a process undo each other's file locks, so a test's own
 * connection would read stale rows after every command that opens and closes the file with the sqlite3 driver.
 */
export function onEachDatabase(suite: (db: TestDatabase) => void): void {
  for (const target of new Set(TARGETS.map((name) => (name === 'sqlite3' ? 'better-sqlite3' : name))))
    describe(target, () => suite(new TestDatabase(target)));
}

export function write(path: string, text: string): string {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
  return path;
}

/** The properties that reach a database and leave its schema alone. */
export const connection = (db: TestDatabase): Record<string, unknown> => ({
  ...db.properties,
  SynchronizeMappings: 'false',
});

/** A key that the database generates. */
export const serial = (db: TestDatabase): string => (db.postgres ? 'serial PRIMARY KEY' : 'INTEGER PRIMARY KEY');

export interface Reversed extends ReverseResult {
  /** The text of a generated file. */
  source(file: string): string;
  /** Opens the generated classes, once they have proved to fit the database exactly. */
  open(): Promise<{ emf: EntityManagerFactory; model: Record<string, any> }>;
}

let runs = 0;
const factories: EntityManagerFactory[] = [];
afterEach(() => Promise.all(factories.splice(0).map((factory) => factory.close())));

/** Each run has a folder of its own, as Jest loads a path only once. */
export async function reverseOf(db: TestDatabase, options: Partial<ReverseOptions> = {}): Promise<Reversed> {
  const out = options.out ?? join(db.folder, `model${++runs}`);
  const schemas = db.postgres ? `${db.schema}, ${db.schema}_other` : undefined;
  const source = options.schemaFile ? {} : { url: db.url, properties: connection(db), schemas };
  const result = await reverse({ ...source, config: out, out, ...options });
  const open: Reversed['open'] = async () => {
    const unit = { config: out, url: db.url, properties: connection(db), schemas };
    expect((await validateMappings(unit)).differences).toEqual([]);
    expect((await generateMigration({ ...unit, dryRun: true })).changes).toEqual([]);
    const model = require(join(out, 'index.ts'));
    const emf = await createEntityManagerFactory(undefined, { ...connection(db), ConfigFile: out });
    factories.push(emf);
    return { model, emf };
  };
  const notes = result.notes.filter(({ object }) => object !== 'Schemas');
  return { ...result, notes, open, source: (file) => readFileSync(join(out, file), 'utf8') };
}

/** Runs the command in this process. */
export async function perdure(...args: string[]): Promise<{ code: number; stdout: string; stderr: string }> {
  const output = { stdout: '', stderr: '' };
  const streamOf = (name: keyof typeof output) => ({ write: (text: string) => (output[name] += text) });
  const code = await runCommand(args, { stdout: streamOf('stdout'), stderr: streamOf('stderr') });
  return { code, ...output };
}

let projects = 0;

/** Writes entities and a persistence.json for a database, and gives the command for that unit. */
export function projectOf(
  db: TestDatabase,
  entities: string,
  properties: Record<string, unknown> = {},
): typeof perdure {
  const name = `model${++projects}`;
  const imports = [...new Set(entities.match(/(?<=@)\w+/g))].join(', ');
  write(join(db.folder, `${name}.ts`), `import { ${imports} } from 'perdure';\n${entities}`);
  const unit = { name: 'shop', entities: [`./${name}.ts`], properties: { ...connection(db), ...properties } };
  const config = write(join(db.folder, `${name}.json`), JSON.stringify({ persistenceUnits: [unit] }));
  return (...args) => perdure(...args, '--config', config);
}

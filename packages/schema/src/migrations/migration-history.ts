import { ConfigurationError, type LogChannel } from '@perdure/config';
import { type Database, DBIdentifier, type QualifiedName, quoteTable, type SqlSession, storedName } from '@perdure/sql';
import { listMigrations } from './migration-files';

export interface MigrationOptions {
  readonly directory: string;
  /** `name` or `schema.name`. knex keeps a second table beside it, whose name ends in `_lock`. */
  readonly table?: string;
  /** How many milliseconds to wait for another process that is changing the schema. */
  readonly lockTimeout?: number;
  readonly log?: LogChannel;
}

export const DEFAULT_MIGRATIONS_TABLE = 'perdure_migrations';

export interface MigrationStatus {
  readonly name: string;
  /** A `late` one is pending, but older than one that was applied. A `missing` one was applied, and its file is gone. */
  readonly state: 'applied' | 'pending' | 'late' | 'missing';
  readonly appliedAt?: Date;
}

export interface History {
  /** With its schema, where the database has them. */
  readonly table: QualifiedName;
  readonly hasSchema: boolean;
  /** In the order of their names. */
  readonly migrations: readonly MigrationStatus[];
  /** In the order in which they ran. */
  readonly applied: readonly string[];
}

/** Lists the migrations in the folder and in the database. It only reads, and takes no lock. */
export async function migrationStatus(database: Database, options: MigrationOptions): Promise<MigrationStatus[]> {
  return [...(await readHistory(database, database.session(), options)).migrations];
}

export async function readHistory(
  { dictionary }: Database,
  session: SqlSession,
  options: MigrationOptions,
): Promise<History> {
  const given = storedName(dictionary, DBIdentifier.parse(options.table ?? DEFAULT_MIGRATIONS_TABLE));
  if (/[.?]|\sas\s/i.test(given.name))
    throw new ConfigurationError(`knex cannot keep migrations in a table named ${given.name}. Choose a plain name.`);
  const reflection = await dictionary.catalog.reflect(session, {
    schemas: given.schema === undefined ? [] : [given.schema],
    includes: ({ name }) => name.toLowerCase() === given.name.toLowerCase(),
    skipViewColumns: true,
  });
  const found = reflection.model.tables.find((each) => reflection.keyOf(each) === reflection.keyOf(given));
  const home = reflection.homeOf(given);
  const table = {
    schema: dictionary.ddl.traits.schemas && home !== '' ? home : undefined,
    name: (found ?? given).name,
  };
  const rows = found
    ? await session.query(`SELECT name, migration_time FROM ${quoteTable(table)} ORDER BY id`, [])
    : [];
  const decode = dictionary.decoder({ type: 'timestamp' });
  const times = new Map(rows.map(([name, time]) => [name as string, decode(time) as number | null]));

  const files = new Set(await listMigrations(options.directory));
  const applied = [...times.keys()];
  const newest = [...applied].sort().at(-1) ?? '';
  const migrations = [...new Set([...files, ...applied])].sort().map((name): MigrationStatus => {
    const time = times.get(name);
    if (time === undefined) return { name, state: name < newest ? 'late' : 'pending' };
    return {
      name,
      state: files.has(name) ? 'applied' : 'missing',
      ...(time !== null && { appliedAt: new Date(time) }),
    };
  });
  const hasSchema = table.schema === undefined || reflection.hasSchema(table.schema);
  return { table, hasSchema, migrations, applied };
}

export function namesIn({ migrations }: History, ...states: MigrationStatus['state'][]): string[] {
  return migrations.filter(({ state }) => states.includes(state)).map(({ name }) => name);
}

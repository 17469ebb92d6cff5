import { IllegalArgumentError, messageOf } from '@perdure/config';
import { type Database, EMPTY_DELTA, type SqlSession } from '@perdure/sql';
import type { Knex } from 'knex';
import { underSchemaLock } from '../actions/schema-lock';
import { bulleted, DataLossError, MigrationError } from '../errors';
import { loadMigration, type Migration } from './migration-files';
import { type History, type MigrationOptions, namesIn, readHistory } from './migration-history';

interface RunOptions extends MigrationOptions {
  /** Only gives the names. */
  readonly dryRun?: boolean;
  /** Called as each one starts. */
  readonly onMigration?: (name: string) => void;
}

export interface UpOptions extends RunOptions {
  /** The last one to run, with or without its extension. */
  readonly to?: string;
  /** Runs migrations that are older than one already applied, instead of stopping at them. */
  readonly outOfOrder?: boolean;
}

export interface DownOptions extends RunOptions {
  /** How many to undo. One by default. */
  readonly steps?: number;
  readonly allowDataLoss?: boolean;
}

/** Runs the pending migrations, each in a transaction of its own, and gives the names of those that this call ran. */
export async function migrateUp(database: Database, options: UpOptions): Promise<string[]> {
  const first = await readHistory(database, database.session(), options);
  let pending = runnable(first, options);
  // An instance of the previous release may start after the next one has migrated.
  for (const name of namesIn(first, 'missing'))
    options.log?.warn(`The migration ${name} was applied, but its file is not here.`);
  for (const name of pending) await load(database, options, name);
  if (options.dryRun) return pending;
  const ran: string[] = [];
  while (pending.length > 0) {
    const step = async (session: SqlSession): Promise<string[]> => {
      const history = await readHistory(database, session, options);
      const [name, ...rest] = runnable(history, options);
      if (name === undefined) return [];
      await run(database, session, history, name, 'up', options);
      ran.push(name);
      return rest;
    };
    pending = await underSchemaLock(database, step, options.lockTimeout);
  }
  return ran;
}

/** Undoes the migrations that ran last, all or none, and gives their names. */
export async function migrateDown(database: Database, options: DownOptions): Promise<string[]> {
  const { steps = 1 } = options;
  if (!(steps >= 1) || Math.floor(steps) !== steps)
    throw new IllegalArgumentError(`The number of migrations to undo is a whole number, 1 or more, not ${steps}.`);
  const undo = async (session: SqlSession): Promise<string[]> => {
    const history = await readHistory(database, session, options);
    const names = [...history.applied].reverse().slice(0, steps);
    const missing = names.filter((name) => namesIn(history, 'missing').includes(name));
    if (missing.length > 0)
      throw new MigrationError(bulleted('These migrations cannot be undone without their files:', missing));
    for (const name of options.dryRun ? [] : names) {
      if (!options.allowDataLoss) await refuseLosses(session, name, await load(database, options, name));
      await run(database, session, history, name, 'down', options);
    }
    return names;
  };
  return options.dryRun ? undo(database.session()) : underSchemaLock(database, undo, options.lockTimeout);
}

function runnable(history: History, { to, outOfOrder }: UpOptions): string[] {
  const last = history.migrations.find(({ name }) => name === to || name.replace(/\.\w+$/, '') === to);
  if (to !== undefined && !last) throw new MigrationError(`There is no migration ${to}.`);
  const pending = namesIn(history, 'pending', 'late').filter((name) => !last || name <= last.name);
  const [late, missing] = [
    namesIn(history, 'late').filter((name) => pending.includes(name)),
    namesIn(history, 'missing'),
  ];
  if (pending.length > 0 && missing.length > 0) {
    throw new MigrationError(
      `${bulleted('Nothing was run, because these migrations were applied and their files are gone:', missing)}\n` +
        'Put them back. One that was renamed would run a second time.',
    );
  }
  if (late.length > 0 && !outOfOrder) {
    throw new MigrationError(
      `${bulleted(`Nothing was run, because these migrations are older than ${[...history.applied].sort().at(-1)}, which was applied:`, late)}\n` +
        'If they do not clash with the newer ones, run them with --out-of-order (OutOfOrder=true). Otherwise generate them again.',
    );
  }
  return pending;
}

async function load({ dictionary }: Database, { directory }: MigrationOptions, name: string): Promise<Migration> {
  const migration = await loadMigration(directory, name);
  const { dialect = dictionary.ddl.dialect } = migration.perdure ?? {};
  if (dialect !== dictionary.ddl.dialect) {
    throw new MigrationError(
      `The migration ${name} is written for ${dialect}, and the database is ${dictionary.ddl.dialect}. Keep a folder for each.`,
    );
  }
  if (migration.config?.transaction === false) {
    throw new MigrationError(
      `The migration ${name} asks to run outside a transaction, where a crash would leave it half done. Run its statements by hand.`,
    );
  }
  return migration;
}

async function refuseLosses(session: SqlSession, name: string, { perdure }: Migration): Promise<void> {
  const losses: string[] = [];
  for (const { change, query } of perdure?.downLosses ?? []) {
    if (query === undefined || (await session.query(query, [])).length > 0) losses.push(`${change} (undoing ${name})`);
  }
  if (losses.length > 0) throw new DataLossError(losses);
}

async function run(
  database: Database,
  session: SqlSession,
  { table, hasSchema }: History,
  name: string,
  direction: 'up' | 'down',
  options: RunOptions,
): Promise<void> {
  const { ddl } = database.dictionary;
  const migration = await load(database, options, name);
  options.onMigration?.(name);
  options.log?.info(`${direction === 'up' ? 'Applying' : 'Undoing'} the migration ${name}`);
  const config: Knex.MigratorConfig = {
    tableName: table.name,
    schemaName: table.schema,
    // The history has been checked, and knex is shown only the one to run.
    disableMigrationsListValidation: true,
    migrationSource: {
      getMigrations: () => Promise.resolve([name]),
      getMigrationName: () => name,
      getMigration: () => Promise.resolve(migration),
    },
  };
  for (const { sql } of hasSchema ? [] : ddl.write({ ...EMPTY_DELTA, createdSchemas: [table.schema!] }))
    await session.execute(sql, []);
  try {
    await session.withKnex(async (lent) => {
      const knex = lent as Knex;
      const before = await countOrphans(knex, ddl.countOrphans);
      // knex's lock is a row. Under ours, one that is set was left by a process that died.
      await knex.migrate.forceFreeMigrationsLock(config);
      await knex.migrate[direction](config);
      const added = (await countOrphans(knex, ddl.countOrphans)) - before;
      if (added > 0) {
        throw new MigrationError(
          `it leaves ${added} ${added === 1 ? 'row that breaks' : 'rows that break'} a foreign key. Keys do not cascade during a migration on this database.`,
        );
      }
    });
  } catch (cause) {
    throw new MigrationError(`The migration ${name} failed and was rolled back: ${messageOf(cause)}`, { cause });
  }
}

/** NaN where there is no need, or where a key that was never valid keeps the database from telling. */
async function countOrphans(knex: Knex, query: string | undefined): Promise<number> {
  if (query === undefined) return NaN;
  try {
    return (await knex.raw<{ n: number }[]>(query))[0].n;
  } catch (error) {
    if (messageOf(error).includes('foreign key mismatch')) return NaN;
    throw error;
  }
}

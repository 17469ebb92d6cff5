import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { loadModule, messageOf } from '@perdure/config';
import type { QualifiedName } from '@perdure/sql';
import type { Knex } from 'knex';
import { MigrationError } from '../errors';

/** What a generated file exports as `perdure`, beside `up` and `down`. Stored files depend on it. */
export interface MigrationFacts {
  /** The database whose SQL it is written in. */
  readonly dialect?: string;
  /** The tables and sequences that are Perdure's to drop from here on, and those that no longer are. */
  readonly manages?: readonly QualifiedName[];
  readonly releases?: readonly QualifiedName[];
  /** What `down` would lose, each with a query that finds a row if there is anything to lose. */
  readonly downLosses?: readonly { readonly change: string; readonly query?: string }[];
}

export interface Migration {
  up(knex: Knex): PromiseLike<unknown>;
  down(knex: Knex): PromiseLike<unknown>;
  readonly config?: { readonly transaction?: boolean };
  readonly perdure?: MigrationFacts;
}

/** The file names, in the order in which they run. */
export async function listMigrations(directory: string): Promise<string[]> {
  try {
    const names = await readdir(directory);
    return names.filter((name) => /^[^.].*(?<!\.d)\.[cm]?[jt]s$/.test(name)).sort();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return [];
    throw new MigrationError(`The migrations in ${directory} cannot be read: ${messageOf(error)}`, { cause: error });
  }
}

export async function loadMigration(directory: string, name: string): Promise<Migration> {
  let exports: Record<string, unknown>;
  try {
    exports = await loadModule(join(directory, name));
  } catch (cause) {
    throw new MigrationError(`The migration ${name} cannot be loaded: ${messageOf(cause)}`, { cause });
  }
  const migration = (exports.up ? exports : (exports.default ?? {})) as Partial<Migration>;
  if (typeof migration.up !== 'function' || typeof migration.down !== 'function')
    throw new MigrationError(`The migration ${name} must export the functions up and down.`);
  return migration as Migration;
}

/** The tables and sequences that the migrations have created and not dropped. */
export function managedBy(migrations: readonly Migration[]): QualifiedName[] {
  const key = ({ schema, name }: QualifiedName): string => JSON.stringify([schema, name]);
  const managed = new Map<string, QualifiedName>();
  for (const { perdure } of migrations) {
    for (const name of perdure?.releases ?? []) managed.delete(key(name));
    for (const name of perdure?.manages ?? []) managed.set(key(name), name);
  }
  return [...managed.values()];
}

import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { IllegalArgumentError } from '@perdure/config';
import { type Database, displayName, type QualifiedName, quoteName, quoteTable, type SchemaDelta } from '@perdure/sql';
import { type Plan, planChanges } from '../actions/plan-changes';
import { publicPlan, requireConsent, type SchemaPlan } from '../actions/run-action';
import { adaptModel } from '../diff/adapt-model';
import { needsValue } from '../diff/column-types';
import { describeChanges, type LostData } from '../diff/describe-changes';
import { invertDelta } from '../diff/invert-delta';
import type { ChangeOptions, SchemaSource } from '../diff/options';
import { afterRenames } from '../diff/renames';
import { bulleted, MigrationError } from '../errors';
import { loadMigration, managedBy, type Migration } from './migration-files';
import { type MigrationOptions, namesIn, readHistory } from './migration-history';
import { type MigrationDraft, migrationText } from './migration-text';

export interface GenerateOptions extends MigrationOptions, ChangeOptions {
  /** Goes into the file's name, after the time. */
  readonly name: string;
  /** Gives the text and writes nothing. It needs no consent. */
  readonly dryRun?: boolean;
  /** Consent to a loss is given here, once: the file lists it, and runs without asking again. */
  readonly allowDataLoss?: boolean;
}

export interface GeneratedMigration extends SchemaPlan {
  /** The path. Absent, like `text`, when the database is as the model wants it. */
  readonly file?: string;
  readonly text?: string;
}

/** Writes the migration that takes the database to the model. It does not change the database. */
export async function generateMigration(
  database: Database,
  source: SchemaSource,
  options: GenerateOptions,
): Promise<GeneratedMigration> {
  const { directory, dryRun } = options;
  const label = options.name
    .replace(/[^\p{L}\p{N}]+/gu, '_')
    .replace(/^_|_$/g, '')
    .slice(0, 60);
  if (label === '')
    throw new IllegalArgumentError('A migration needs a name with a letter or digit in it, such as add_isbn.');
  const session = database.session();
  const history = await readHistory(database, session, options);
  const pending = namesIn(history, 'pending', 'late');
  if (pending.length > 0) {
    throw new MigrationError(
      bulleted('Apply these migrations first, or the new one would repeat their changes:', pending),
    );
  }
  const earlier: Migration[] = [];
  for (const name of namesIn(history, 'applied')) earlier.push(await loadMigration(directory, name));
  const managed = managedBy(earlier);

  const warnings: string[] = [];
  const model = adaptModel(database.dictionary, source, warnings);
  const plan = await planChanges(database, session, 'refresh', model, { ...options, managed });
  const cautions = plan.unfilled.map(
    (column) =>
      `${column} is required and has no default, so this fails where its table has rows. Use --fill to give them a value.`,
  );
  warnings.push(...plan.warnings, ...cautions);
  for (const warning of warnings) options.log?.warn(warning);
  const result = publicPlan(database, plan, warnings);
  if (plan.steps.length === 0) return result;

  const text = migrationText(draft(database, plan, managed, cautions));
  const file = join(directory, `${nextStamp(history.applied)}_${label}.cjs`);
  if (!dryRun) {
    requireConsent(plan, options.allowDataLoss);
    await mkdir(directory, { recursive: true });
    await writeFile(file, text, { flag: 'wx' });
  }
  return { ...result, file, text };
}

/** The time in UTC, as knex writes it, but always after the last one, whatever the clocks say. */
function nextStamp(names: readonly string[]): string {
  const now = Number(new Date().toISOString().replace(/\D/g, '').slice(0, 14));
  return String(Math.max(now, ...names.map((name) => Number(/^\d{14}/.exec(name)?.[0] ?? 0) + 1)));
}

function draft(
  { dictionary: { ddl } }: Database,
  plan: Plan,
  managed: readonly QualifiedName[],
  cautions: string[],
): MigrationDraft {
  const { delta, names } = plan;
  const inverse = invertDelta(delta);
  const renamed = (object: QualifiedName): QualifiedName => afterRenames(delta.renamesLast, object).table;
  const dropped = names.index<QualifiedName>([...delta.droppedTables, ...delta.droppedSequences]);
  const moved = managed.filter((object) => renamed(object).name !== object.name);
  const relaxed = delta.alteredTables.flatMap(({ table, droppedColumns }) =>
    droppedColumns
      .filter(needsValue)
      .map(({ name }) => `Going down brings ${displayName(table)}.${name} back empty, and so nullable.`),
  );
  return {
    changes: plan.changes,
    notes: [...cautions, ...relaxed],
    up: plan.steps,
    down: ddl.write(inverse),
    facts: {
      dialect: ddl.dialect,
      manages: [...delta.createdTables, ...delta.createdSequences, ...moved].map(renamed),
      releases: [...moved, ...managed.filter((object) => dropped.has(names.key(object)))],
      // A sequence that the migration created holds nothing that outlives the rows it numbered.
      downLosses: describeChanges(ddl, inverse).flatMap(({ description, lost }) =>
        lost ? [{ change: description, query: findData(delta, lost) }] : [],
      ),
    },
  };
}

function findData({ renamesLast }: SchemaDelta, lost: LostData): string {
  const { table, column } = afterRenames(renamesLast, lost.table, lost.column);
  const from = `SELECT 1 FROM ${quoteTable(table)}`;
  if (column === undefined) return `${from} LIMIT 1`;
  const name = quoteName(column);
  return `${from} WHERE ${lost.longerThan === undefined ? `${name} IS NOT NULL` : `length(${name}) > ${lost.longerThan}`} LIMIT 1`;
}

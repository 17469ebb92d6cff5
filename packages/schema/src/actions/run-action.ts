import { ConstraintViolationError, IllegalArgumentError, type LogChannel } from '@perdure/config';
import type { Database, DdlStep, QualifiedName, SchemaModel, SqlSession } from '@perdure/sql';
import { adaptModel } from '../diff/adapt-model';
import type { SchemaChange } from '../diff/describe-changes';
import { reflectFor } from '../diff/diff-schema';
import { Names } from '../diff/names';
import type { ChangeOptions, SchemaSource } from '../diff/options';
import { DataLossError, SchemaChangeError } from '../errors';
import type { SchemaFactory } from '../factories/schema-factory';
import { type Plan, planChanges, SCHEMA_ACTIONS, type SchemaAction } from './plan-changes';
import { underSchemaLock } from './schema-lock';

export interface ActionOptions extends ChangeOptions {
  /** Only plans. It needs no consent. */
  readonly dryRun?: boolean;
  readonly allowDataLoss?: boolean;
  /** One that stores a schema is told of the result, and what it held before counts as created by Perdure. */
  readonly factory?: SchemaFactory;
  readonly log?: LogChannel;
  readonly onProgress?: (done: number, total: number) => void;
}

export interface SchemaPlan {
  /** What loses data comes first. */
  readonly changes: readonly SchemaChange[];
  readonly warnings: readonly string[];
  /** The same changes as SQL, in one transaction. Empty when there are none. */
  readonly script: string;
}

const APPLICABLE = { renames: ['refresh'], fill: ['add', 'refresh'], drop: ['refresh', 'retain'] };

/** Does all of an action or none of it, and gives what it did. */
export async function runSchemaAction(
  database: Database,
  action: SchemaAction,
  source: SchemaSource,
  options: ActionOptions = {},
): Promise<SchemaPlan> {
  checkOptions(action, options);
  const { factory, log } = options;
  const warnings: string[] = [];
  const model = adaptModel(database.dictionary, source, warnings);
  const stored = await factory?.readSchema?.(database);
  const managed = stored ? [...stored.tables, ...stored.sequences] : [];
  const plan = (session: SqlSession): Promise<Plan> =>
    planChanges(database, session, action, model, { ...options, managed });

  // Without the lock this may see another process's change half-way, so only a failure under the lock counts.
  const unlocked = plan(database.session());
  let result = await (options.dryRun ? unlocked : unlocked.catch(() => undefined));
  if (!result || (!options.dryRun && result.steps.length > 0)) {
    result = await underSchemaLock(database, async (session) => {
      // Another process may have done the work while this one waited for the lock.
      const current = await plan(session);
      requireConsent(current, options.allowDataLoss);
      const steps = current.steps.filter(({ scriptOnly }) => !scriptOnly);
      for (const [i, step] of steps.entries()) {
        await runStep(session, step, log);
        options.onProgress?.(i + 1, steps.length);
      }
      return current;
    });
  }
  if (!options.dryRun && factory?.storeSchema)
    await factory.storeSchema(database, await presentPart(database, model, managed));
  warnings.push(...result.warnings);
  for (const warning of warnings) log?.warn(warning);
  return publicPlan(database, result, warnings);
}

export function publicPlan(
  { dictionary }: Database,
  { changes, steps }: Plan,
  warnings: readonly string[],
): SchemaPlan {
  const losses = changes
    .filter(({ losesData }) => losesData)
    .map(({ description }) => `-- LOSES DATA: ${oneLine(description)}\n`);
  return { changes, warnings, script: steps.length > 0 ? losses.join('') + dictionary.ddl.script(steps) : '' };
}

/** A name may hold a line break, which would end a comment. */
export function oneLine(text: string): string {
  return text.replace(/[\r\n\u2028\u2029]+/g, ' ');
}

export function requireConsent({ changes, delta }: Plan, allowed: boolean | undefined): void {
  const losses = changes.filter(({ losesData }) => losesData).map(({ description }) => description);
  if (allowed || losses.length === 0) return;
  const mayBeRenamed =
    (delta.droppedTables.length > 0 && delta.createdTables.length > 0) ||
    delta.alteredTables.some(
      ({ addedColumns, droppedColumns }) => addedColumns.length > 0 && droppedColumns.length > 0,
    );
  throw new DataLossError(
    losses,
    mayBeRenamed ? 'If something was renamed, say so (--rename table.old=new) and keep its data.' : '',
  );
}

function checkOptions(action: SchemaAction, options: ActionOptions): void {
  if (!SCHEMA_ACTIONS.includes(action))
    throw new IllegalArgumentError(`"${action}" is no schema action. Use one of ${SCHEMA_ACTIONS.join(', ')}.`);
  for (const [option, actions] of Object.entries(APPLICABLE)) {
    if (Object.keys(options[option as keyof typeof APPLICABLE] ?? {}).length > 0 && !actions.includes(action))
      throw new IllegalArgumentError(`"${option}" means nothing to ${action}. It goes with ${actions.join(' and ')}.`);
  }
}

async function runStep(
  session: SqlSession,
  { sql, violation, swap }: DdlStep,
  log: LogChannel | undefined,
): Promise<void> {
  if (violation) {
    if ((await session.query(sql, [])).length === 0) return;
    const { message, kind } = violation;
    throw kind ? new ConstraintViolationError(message, { kind }) : new SchemaChangeError(message);
  }
  for (const statement of swap ? [...swap.before, sql, ...swap.dependents] : [sql]) {
    log?.info(statement);
    await session.execute(statement, []);
  }
}

/** What the database has now of the model and of what was stored before. */
async function presentPart(
  database: Database,
  model: SchemaModel,
  managed: readonly QualifiedName[],
): Promise<SchemaModel> {
  const { dictionary } = database;
  const reflection = await reflectFor(database.session(), dictionary, model, {
    managed,
    onlyModel: true,
    viewColumns: true,
  });
  const names = new Names(dictionary, reflection);
  const ours = names.index([...model.tables, ...model.sequences, ...managed]);
  const isOurs = (name: QualifiedName): boolean => ours.has(names.key(name));
  const { tables, sequences } = reflection.model;
  return { ...reflection.model, tables: tables.filter(isOurs), sequences: sequences.filter(isOurs) };
}

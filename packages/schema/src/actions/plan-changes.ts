import {
  type Database,
  type DdlStep,
  displayName,
  EMPTY_DELTA,
  type QualifiedName,
  quoteName,
  quoteTable,
  type Reflection,
  type SchemaDelta,
  type SchemaModel,
  type SqlSession,
} from '@perdure/sql';
import { needsValue } from '../diff/column-types';
import { refuseBreakage } from '../diff/dependents';
import { describeChanges, type SchemaChange } from '../diff/describe-changes';
import { diffSchema, reflectFor, type SchemaDiff, scopeOf } from '../diff/diff-schema';
import { Names } from '../diff/names';
import type { ChangeOptions, DiffOptions } from '../diff/options';
import { bulleted, SchemaChangeError } from '../errors';

export const SCHEMA_ACTIONS = ['add', 'refresh', 'retain', 'drop', 'build', 'delete-contents'] as const;
export type SchemaAction = (typeof SCHEMA_ACTIONS)[number];

export interface Plan {
  readonly delta: SchemaDelta;
  readonly steps: readonly DdlStep[];
  readonly changes: readonly SchemaChange[];
  readonly warnings: readonly string[];
  readonly names: Names;
  /** The required columns that are added with no value for the rows that the table has not got, here. */
  readonly unfilled: readonly string[];
}

export type PlanOptions = ChangeOptions & Pick<DiffOptions, 'managed'>;

/** Works out what an action takes. It only reads. */
export async function planChanges(
  { dictionary }: Database,
  session: SqlSession,
  action: SchemaAction,
  model: SchemaModel,
  options: PlanOptions,
): Promise<Plan> {
  const { ddl } = dictionary;
  const onlyModel = action === 'add' || action === 'build';
  const reflection = await reflectFor(session, dictionary, model, { ...options, onlyModel });
  const names = new Names(dictionary, action === 'build' ? emptied(reflection) : reflection);
  if (action === 'delete-contents') return planDeletion(names, model, options);

  const diff =
    action === 'drop'
      ? dropAll(names, model, options)
      : await diffSchema(session, names, model, { ...options, adds: action !== 'retain', drops: !onlyModel });
  if (!onlyModel) refuseBreakage(names, diff.delta.alteredTables, diff.delta.droppedTables);
  const { delta, unfilled } = await settleRequiredColumns(session, diff, action === 'add');
  const changes = describeChanges(ddl, delta).map(({ description, losesData }) => ({ description, losesData }));
  return { delta, steps: ddl.write(delta), changes, warnings: diff.warnings, names, unfilled };
}

function emptied(reflection: Reflection): Reflection {
  const model = { tables: [], sequences: [], enums: [], domains: [] };
  return { ...reflection, model, hasSchema: () => false, isNameTaken: () => false };
}

/** Those of the database's objects that the model has too. */
function inModel<T extends QualifiedName>(
  names: Names,
  actual: readonly T[],
  wanted: readonly QualifiedName[],
  options: PlanOptions,
): T[] {
  const keys = names.index(wanted.filter(scopeOf(names, options)));
  return actual.filter((object) => keys.has(names.key(object)));
}

function dropAll(names: Names, model: SchemaModel, options: PlanOptions): SchemaDiff {
  const { tables, sequences, enums, domains } = names.reflection.model;
  const delta = {
    ...EMPTY_DELTA,
    alteredTables: [],
    droppedTables: inModel(names, tables, model.tables, options).filter(({ kind }) => kind === 'table'),
    droppedSequences: inModel(names, sequences, model.sequences, options).filter(({ owned }) => !owned),
    droppedTypes: inModel(names, [...enums, ...domains], [...model.enums, ...model.domains], options).reverse(),
  };
  return { delta, names, warnings: [] };
}

function planDeletion(names: Names, model: SchemaModel, options: PlanOptions): Plan {
  const all = names.reflection.model.tables;
  const tables = inModel(names, all, model.tables, options).filter(({ kind }) => kind === 'table');
  const emptied = names.index(tables);
  // Their rows would be orphaned, or deleted by a cascade.
  const guards = all
    .filter((table) => !emptied.has(names.key(table)))
    .flatMap((table) =>
      table.foreignKeys
        .filter(({ target }) => emptied.has(names.key(target)))
        .map(({ columns, target }): DdlStep => ({
          sql: `SELECT 1 FROM ${quoteTable(table)} WHERE ${columns.map((name) => `${quoteName(name)} IS NOT NULL`).join(' AND ')} LIMIT 1`,
          violation: {
            kind: 'foreign-key',
            message: `Rows of ${displayName(table)}, which is not to be emptied, refer to ${displayName(target)}. Delete them first.`,
          },
        })),
    );
  return {
    delta: EMPTY_DELTA,
    steps: tables.length > 0 ? [...guards, ...names.dictionary.ddl.deleteRows(tables, guards.length > 0)] : [],
    changes: tables.map((table) => ({ description: `Delete the rows of ${displayName(table)}`, losesData: true })),
    warnings: [],
    names,
    unfilled: [],
  };
}

/** A new required column with no default cannot go into a table with rows: it is relaxed, or the change is refused. */
async function settleRequiredColumns(
  session: SqlSession,
  { delta, warnings }: SchemaDiff,
  relax: boolean,
): Promise<Pick<Plan, 'delta' | 'unfilled'>> {
  const wanting = delta.alteredTables
    .map((draft) => ({
      draft,
      columns: draft.addedColumns.filter((each) => needsValue(each) && !draft.fills.has(each.name)),
    }))
    .filter(({ columns }) => columns.length > 0);
  if (wanting.length === 0) return { delta, unfilled: [] };
  const probes = wanting.map(({ draft }, i) => `((SELECT ${i} FROM ${quoteTable(draft.table)} LIMIT 1))`);
  const rows = await session.query(`SELECT * FROM (VALUES ${probes.join(', ')}) AS filled`, []);
  const filled = rows.flatMap(([i]) => (i === null ? [] : [wanting[Number(i)]]));
  const list = (entries: typeof wanting): string[] =>
    entries.flatMap(({ draft, columns }) => columns.map(({ name }) => `${displayName(draft.table)}.${name}`));
  if (!relax && filled.length > 0) {
    throw new SchemaChangeError(
      `${bulleted('These columns are new and required, but their tables have rows:', list(filled))}\n` +
        'Give each a default, make it nullable, or say what to fill it with (--fill table.column=SQL).',
    );
  }
  for (const column of list(filled)) {
    warnings.push(
      `${column} is required, but is added as nullable because the table has rows and the column has no default. ` +
        'Fill it, then make it NOT NULL.',
    );
  }
  const relaxed = new Set(filled.flatMap(({ columns }) => columns));
  const alteredTables = delta.alteredTables.map((draft) => ({
    ...draft,
    addedColumns: draft.addedColumns.map((column) => (relaxed.has(column) ? { ...column, nullable: true } : column)),
  }));
  return { delta: { ...delta, alteredTables }, unfilled: list(wanting.filter((entry) => !filled.includes(entry))) };
}

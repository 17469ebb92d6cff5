import {
  type DBDictionary,
  displayName,
  EMPTY_DELTA,
  foldAscii,
  partsOf,
  type QualifiedName,
  type Reflection,
  type SchemaDelta,
  type SchemaModel,
  type SqlSession,
  type TableInfo,
} from '@perdure/sql';
import { SchemaChangeError } from '../errors';
import { SchemaFilter } from '../reflect/schemas-list';
import { compareTable, isUnchanged, newTable, type TableDraft, withParts } from './compare-tables';
import type { Comparison } from './comparison';
import { relinkKeys } from './dependents';
import { Mentions, Names, sameList } from './names';
import type { DiffOptions } from './options';
import { PartNames } from './part-names';
import { Renaming } from './renames';
import { Spellings } from './spellings';

export interface SchemaDiff {
  readonly delta: SchemaDelta & { readonly alteredTables: readonly TableDraft[] };
  readonly names: Names;
  /** What cannot be made as it was asked for. */
  readonly warnings: string[];
}

/** Reads as much of the database as a comparison with the model needs: all beside it, unless `onlyModel`. */
export function reflectFor(
  session: SqlSession,
  dictionary: DBDictionary,
  model: SchemaModel,
  options: Pick<DiffOptions, 'managed' | 'drop'> & { onlyModel?: boolean; viewColumns?: boolean },
): Promise<Reflection> {
  const targets = model.tables.flatMap((table) => table.foreignKeys.map(({ target }) => target));
  const objects = [
    ...model.tables,
    ...targets,
    ...model.sequences,
    ...model.enums,
    ...model.domains,
    ...(options.managed ?? []),
  ];
  const named = new Set(objects.map(({ name }) => foldAscii(name)));
  const schemas = [
    ...objects.flatMap(({ schema }) => schema ?? []),
    ...(options.drop ?? []).map((name) => name.split('.')[0]),
  ];
  return dictionary.catalog.reflect(session, {
    schemas: [...new Set(schemas)],
    includes: options.onlyModel ? ({ name }) => named.has(foldAscii(name)) : undefined,
    skipViewColumns: !options.viewColumns,
  });
}

/** Compares the model with what was reflected. It sends one statement at most, and that only reads. */
export async function diffSchema(
  session: SqlSession,
  names: Names,
  model: SchemaModel,
  options: DiffOptions,
): Promise<SchemaDiff> {
  const spellings = new Spellings();
  for (;;) {
    const [ignored, forced] = [new Mentions(options.ignore), new Mentions(options.drop)];
    const comparison: Comparison = { names, spellings, options, ignored, forced, warnings: [] };
    const delta = compare(comparison, model);
    if (await spellings.learn(session, names.dictionary.catalog)) continue;
    const { warnings } = comparison;
    for (const entry of forced.unused())
      warnings.push(`${entry} is not dropped: the model has it, or the database does not.`);
    return { delta, names, warnings };
  }
}

/** Tells the tables and sequences that `schemas` and `ignore` leave to be acted on. */
export function scopeOf(
  names: Names,
  options: Pick<DiffOptions, 'schemas' | 'ignore'>,
): (name: QualifiedName) => boolean {
  const filter = new SchemaFilter(options.schemas);
  const ignored = new Mentions(options.ignore);
  return (name) => filter.includes(name, names.reflection.homeOf(name)) && !ignored.find(names.spellings(name));
}

function compare(comparison: Comparison, model: SchemaModel): SchemaDiff['delta'] {
  const { names, options, forced, warnings } = comparison;
  const { reflection } = names;
  const inScope = scopeOf(names, options);
  const actual = names.index(reflection.model.tables);
  const managed = names.index(options.managed ?? []);
  const renaming = new Renaming(names, model.tables, options.renames);
  const pairs = model.tables.map((table) => ({ table, old: renaming.table(table) }));
  const wanted = names.index(pairs.map(({ old }) => old));
  const isTable = (name: QualifiedName): boolean => {
    const key = names.key(name);
    return (actual.get(key) ?? (inScope(name) ? wanted.get(key) : undefined))?.kind === 'table';
  };

  const fills = new Mentions(Object.keys(options.fill ?? {}));
  const created: TableInfo[] = [];
  const drafts: TableDraft[] = [];
  for (const { table, old } of pairs.filter((pair) => inScope(pair.table))) {
    const existing = actual.get(names.key(old));
    const linked = { ...old, foreignKeys: old.foreignKeys.filter(({ target }) => isTable(target)) };
    if (!existing && options.adds) {
      if (table.kind === 'table') created.push(newTable(comparison, linked));
      else
        warnings.push(
          `The ${table.kind.replace('-', ' ')} ${displayName(table)} is not created: only plain tables are.`,
        );
      if (table.parents) warnings.push(`${displayName(table)} is created as a table of its own, with no parent.`);
    }
    if (existing?.kind !== 'table' || table.kind !== 'table') continue;
    const draft = compareTable(comparison, existing, linked, managed.has(names.key(existing)));
    drafts.push(draft);
    const required = draft.alteredColumns.filter(({ from, to }) => from.nullable && !to.nullable).map(({ to }) => to);
    const fillable = new Set([...draft.addedColumns, ...required].map(({ name }) => name));
    for (const { name } of fills.isEmpty ? [] : table.columns) {
      const entry = fillable.has(renaming.column(table, name)) ? fills.find(names.spellings(table, name)) : undefined;
      if (entry !== undefined)
        draft.fills.set(renaming.column(table, name), renaming.expression(table, options.fill![entry]));
    }
  }
  for (const entry of fills.unused()) warnings.push(`${entry} is not filled: it is neither new nor newly required.`);

  const isLeftOver = (object: QualifiedName, kept: ReadonlyMap<string, unknown>): boolean =>
    options.drops &&
    !kept.has(names.key(object)) &&
    inScope(object) &&
    (forced.find(names.spellings(object)) !== undefined || managed.has(names.key(object)));
  const droppedTables = reflection.model.tables.filter((table) => table.kind === 'table' && isLeftOver(table, wanted));
  const { renames } = renaming;
  refuseOccupiedNames(names, renames, droppedTables);
  relinkKeys(names, drafts);
  const partNames = new PartNames(comparison, drafts, droppedTables);
  for (const draft of drafts) draft.added = partNames.assign(draft.table, draft.added, draft);
  const createdTables = created.map((table) => withParts(table, partNames.assign(table, partsOf(table))));

  const sequences = names.index(reflection.model.sequences);
  const wantedSequences = names.index(model.sequences);
  const createdSequences = model.sequences.filter(
    (each) => options.adds && inScope(each) && !sequences.has(names.key(each)),
  );
  const createdTypes = options.adds ? missingTypes(comparison, model) : [];
  const schemas = [...createdTables, ...createdSequences, ...createdTypes].flatMap(({ schema }) => schema ?? []);
  return {
    ...EMPTY_DELTA,
    createdSchemas: [...new Set(schemas)].filter((schema) => !reflection.hasSchema(schema)),
    createdTypes,
    createdSequences,
    alteredSequences: (options.adds && options.drops ? model.sequences.filter(inScope) : []).flatMap((to) => {
      const from = sequences.get(names.key(to));
      return from && from.increment !== to.increment ? [{ from, to }] : [];
    }),
    createdTables,
    alteredTables: drafts.filter((draft) => !isUnchanged(draft)),
    droppedTables,
    droppedSequences: reflection.model.sequences.filter((each) => !each.owned && isLeftOver(each, wantedSequences)),
    renamesLast: renames,
  };
}

function missingTypes({ names, warnings }: Comparison, model: SchemaModel): SchemaDelta['createdTypes'] {
  const { enums, domains } = names.reflection.model;
  const present = names.index([...enums, ...domains]);
  for (const type of model.enums) {
    const old = present.get(names.key(type));
    if (old && 'values' in old && !sameList(old.values, type.values))
      warnings.push(`The enum ${displayName(type)} has other values in the database, and is left as it is.`);
  }
  return [...model.enums, ...model.domains].filter((type) => !present.has(names.key(type)));
}

function refuseOccupiedNames(names: Names, renames: SchemaDelta['renamesLast'], dropped: readonly TableInfo[]): void {
  const occupied = names.index<QualifiedName>(names.reflection.model.tables);
  for (const table of dropped) occupied.delete(names.key(table));
  for (const { table, to } of renames.filter(({ column }) => column === undefined)) {
    occupied.delete(names.key(table));
    if (occupied.has(names.key({ ...table, name: to })))
      throw new SchemaChangeError(
        `${displayName(table)} cannot be renamed to ${to}: the database has that table already.`,
      );
  }
}

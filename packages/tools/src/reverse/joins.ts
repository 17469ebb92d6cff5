import { ConfigurationError } from '@perdure/config';
import { type ColumnInfo, displayName, type ForeignKeyAction, type TableInfo } from '@perdure/sql';
import { type Options, unlessEmpty } from '../code/code-model';
import { wordsOf } from '../code/names';
import {
  columnOf,
  declarableIndexes,
  isPlainUnique,
  isView,
  type PlannedJoin,
  type ReverseContext,
  sameSet,
  type TablePlan,
} from './context';

/** What `referencedColumnName` would take for a constant. */
const CONSTANT = /^(?:-?\d+(?:\.\d+)?|'.*'|null)$/is;
const KEY_WORDS = ['id', 'fk', 'key', 'uuid'];
const ACTIONS: Readonly<Record<ForeignKeyAction, string | undefined>> = {
  NO_ACTION: undefined,
  RESTRICT: 'RESTRICT',
  CASCADE: 'CASCADE',
  SET_NULL: 'NULL',
  SET_DEFAULT: 'DEFAULT',
};

const typeKey = ({ type, length, precision, scale, opaque }: ColumnInfo): string =>
  opaque ? 'opaque' : [type, length, precision, scale].join();

/** The column at the end of a chain of joins, which is the one with a type of its own in the mapping. */
function originOf(context: ReverseContext, plan: TablePlan, name: string, seen = new Set<PlannedJoin>()): ColumnInfo {
  const join = plan.joins.concat(plan.owner ?? []).find((each) => each.key.columns.includes(name) && !seen.has(each));
  if (!join || context.mappedIn(plan).get(name) !== undefined) return columnOf(plan.table, name);
  return originOf(context, join.to, join.key.targetColumns[join.key.columns.indexOf(name)], seen.add(join));
}

/** A join column takes the type of what it refers to, unless it states its own. */
function definitionOf(column: ColumnInfo, origin: ColumnInfo): string | undefined {
  if (!column.opaque && typeKey(column) === typeKey(origin)) return undefined;
  // A database whose INTEGER has 64 bits has only that one integer type, however a table spells it.
  const oneInteger = [column, origin].some(
    ({ type, typeName }) => type === 'long' && /^integer$/i.test(typeName ?? ''),
  );
  return oneInteger ? undefined : column.typeName || undefined;
}

/** The options of a join's columns, in the order of the target's key. */
export function joinColumnsOf(context: ReverseContext, join: PlannedJoin): Options[] {
  const { from, to, key } = join;
  const { keyColumns } = context.entities.get(to)!;
  const byKey = sameSet(key.targetColumns, keyColumns);
  const links = (byKey ? keyColumns : key.targetColumns).map((referenced) => {
    const name = key.columns[key.targetColumns.indexOf(referenced)];
    const nameable = !CONSTANT.test(referenced);
    const attribute = context.mappedIn(to).get(referenced);
    if (!byKey && !keyColumns.includes(referenced) && (nameable ? !context.mappedIn(to).has(referenced) : !attribute)) {
      throw new ConfigurationError(
        `${displayName(from.table)}.${name} refers to ${displayName(to.table)}.${referenced}, which has no plain ` +
          'field. Give it one, or leave out the relation too.',
      );
    }
    return {
      name,
      referencedColumnName: nameable && (!byKey || keyColumns.length > 1) ? referenced : undefined,
      referencedAttributeName: nameable || byKey ? undefined : attribute,
      columnDefinition: isView(from.table)
        ? undefined
        : definitionOf(columnOf(from.table, name), originOf(context, to, referenced)),
    };
  });
  const constants = (key.constants ?? []).map(({ column, targetColumn, value }) => ({
    name: column ?? `${to.table.name}.${targetColumn}`,
    referencedColumnName: value,
  }));
  return [...links, ...constants];
}

export function isOptional({ from, key }: PlannedJoin): boolean {
  return key.columns.some((name) => columnOf(from.table, name).nullable && !from.key.includes(name));
}

/** A mapping defers the keys of a circle of required relations, unless it says not to. */
function isInRequiredCircle(join: PlannedJoin): boolean {
  const reached = new Set(isOptional(join) ? [] : [join.to]);
  for (const { joins, owner } of reached)
    for (const next of joins.concat(owner ?? [])) if (!isOptional(next)) reached.add(next.to);
  return reached.has(join.from);
}

/** What the key does beyond the default. */
export function foreignKeyOf(join: PlannedJoin): Options | undefined {
  const { from, to, key } = join;
  if (key.logical || isView(from.table)) return { enabled: false };
  // The mapping can only describe a key to an id, or to a unique constraint or index that it declares.
  const declared = [
    to.key,
    ...to.table.uniques.filter(isPlainUnique).map(({ columns }) => columns),
    ...declarableIndexes(to.table).map(({ parts }) => parts.map(({ column }) => column!)),
  ];
  if (!declared.some((columns) => sameSet(columns, key.targetColumns))) return undefined;
  const required = key.columns.some((name) => !columnOf(from.table, name).nullable || from.key.includes(name));
  const action = (given: ForeignKeyAction): string | undefined =>
    given === 'SET_NULL' && (required || from.role !== 'base') ? undefined : ACTIONS[given];
  return unlessEmpty({
    deleteAction: action(key.deleteAction),
    updateAction: action(key.updateAction),
    deferred: key.deferred || (isInRequiredCircle(join) ? false : undefined),
  });
}

function leadingColumns(table: TableInfo): (readonly (string | undefined)[])[] {
  const indexes = table.indexes.filter(({ where, invalid, method }) => where === undefined && !invalid && !method);
  return [
    table.primaryKey?.columns ?? [],
    ...table.uniques.map(({ columns }) => columns),
    ...indexes.map(({ parts }) => parts.map(({ column }) => column)),
  ];
}

/** A relation asks for an index on its columns unless told not to. */
export function indexOf({ from, key: { columns } }: PlannedJoin): Options | undefined {
  const indexed = leadingColumns(from.table).some((each) => columns.every((name, i) => each[i] === name));
  return indexed || sameSet(from.key.slice(0, columns.length), columns) ? undefined : { enabled: false };
}

/** What the columns call the relation, as `support_rep_id` does. Undefined when they only repeat the target's key. */
export function roleOf({ settings }: ReverseContext, { key, from }: PlannedJoin): string[] | undefined {
  if (settings.useForeignKeyName && key.name)
    return wordsOf(key.name).filter((word) => word !== 'fk' && word !== 'fkey');
  const roles = key.columns.flatMap((name, i) => {
    const words = wordsOf(name);
    const target = wordsOf(key.targetColumns[i]);
    const isShared = key.columns.length > 1 && words.join() === target.join();
    if (isShared && (i < key.columns.length - 1 || from.key.includes(name))) return [];
    if (KEY_WORDS.includes(words.at(-1)!)) return [words.slice(0, -1)];
    if (KEY_WORDS.includes(words[0])) return [words.slice(1)];
    if (words.at(-1) === target.at(-1)) return [words.slice(0, -1)];
    return key.columns.length === 1 ? [words] : [];
  });
  return roles.findLast((words) => words.length > 0);
}

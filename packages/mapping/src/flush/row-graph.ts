import { addTo, PendingKey } from '@perdure/kernel';
import type { Column, Table } from '@perdure/sql';
import type { Reference } from '../model/mapping-repository';
import { RowWrite } from './row-write';
import type { TableRules } from './table-order';

/** `then` must wait for `first`. */
export interface Edge {
  readonly first: RowWrite;
  readonly then: RowWrite;
  /**
   * `points`: `then` refers to the row that `first` makes. `releases`: `first` stops referring to `then`'s row.
   * `may release`: it stops referring to rows that it does not name. One end of such an edge is only a junction.
   */
  readonly cause: 'points' | 'releases' | 'may release' | 'frees' | 'given';
  /** The referring columns, or for `frees`, the unique ones. */
  readonly columns: readonly Column[];
  /** One statement can do both, since the database checks the key when the statement ends. */
  readonly sameStatement: boolean;
}

type Rules = ReadonlyMap<Table, TableRules>;

const pendingNumbers = new WeakMap<PendingKey, number>();
let lastPendingNumber = 0;

/** Equal for equal values; `undefined` if any is null or unknown, as such values constrain nothing. */
function tokenOf(values: readonly unknown[]): unknown {
  if (values.some((value) => value === null || value === undefined)) return undefined;
  if (values.length === 1 && (typeof values[0] !== 'object' || values[0] instanceof PendingKey)) return values[0];
  return JSON.stringify(
    values.map((value) => {
      if (!(value instanceof PendingKey)) return typeof value === 'bigint' ? String(value) : value;
      if (!pendingNumbers.has(value)) pendingNumbers.set(value, ++lastPendingNumber);
      return { pending: pendingNumbers.get(value) };
    }),
  );
}

/** The values that a write puts into these columns, or takes out of them. */
const taken = (row: RowWrite, columns: readonly Column[]): unknown =>
  row.kind === 'insert' || (row.kind === 'update' && row.sets(columns))
    ? tokenOf(columns.map((each) => row.valueAfter(each)))
    : undefined;
const freed = (row: RowWrite, columns: readonly Column[]): unknown =>
  row.kind === 'delete' || (row.kind === 'update' && row.sets(columns))
    ? tokenOf(columns.map((each) => row.valueBefore(each)))
    : undefined;

function indexBy(rows: readonly RowWrite[], columns: readonly Column[], token: typeof taken): Map<unknown, RowWrite[]> {
  const index = new Map<unknown, RowWrite[]>();
  for (const row of rows) {
    const value = token(row, columns);
    if (value !== undefined) addTo(index, value, row);
  }
  return index;
}

/** Every dependency between single rows, found by comparing the values that they put in and take out. */
export function edgesBetween(byTable: ReadonlyMap<Table, readonly RowWrite[]>, rules: Rules): Edge[] {
  const edges: Edge[] = [];
  for (const [table, rows] of byTable) {
    const { outgoing, uniques } = rules.get(table)!;
    for (const reference of outgoing) {
      const targets = byTable.get(reference.targetColumns[0].table);
      if (targets) addReferenceEdges(edges, reference, rows, targets);
    }
    for (const columns of uniques) {
      const freeing = indexBy(rows, columns, freed);
      if (freeing.size === 0) continue;
      for (const then of rows) {
        for (const first of freeing.get(taken(then, columns)) ?? []) {
          if (first !== then) edges.push({ first, then, cause: 'frees', columns, sameStatement: false });
        }
      }
    }
    for (const then of rows)
      if (then.after) edges.push({ first: then.after, then, cause: 'given', columns: [], sameStatement: false });
  }
  return edges;
}

function addReferenceEdges(
  edges: Edge[],
  reference: Reference,
  rows: readonly RowWrite[],
  targets: readonly RowWrite[],
): void {
  const { columns, targetColumns, constraint } = reference;
  const arriving = indexBy(targets, targetColumns, taken);
  const leaving = indexBy(targets, targetColumns, freed);
  if (leaving.size > 0) addBlindEdges(edges, columns, rows, [...leaving.values()].flat());
  const checkedAtEnd = (constraint?.deleteAction ?? 'NO_ACTION') === 'NO_ACTION';
  for (const row of rows) {
    for (const first of (arriving.size > 0 && arriving.get(taken(row, columns))) || []) {
      // A row may refer to itself, but not by an id that it has yet to be given.
      if (first === row && !first.generates) continue;
      edges.push({
        first,
        then: row,
        cause: 'points',
        columns,
        sameStatement: !first.generates && row.kind === 'insert',
      });
    }
    for (const then of (leaving.size > 0 && leaving.get(freed(row, columns))) || []) {
      if (then !== row)
        edges.push({
          first: row,
          then,
          cause: 'releases',
          columns,
          sameStatement: checkedAtEnd && row.kind === 'delete',
        });
    }
  }
}

/**
 * Puts the writes that do not know what they refer to, such as a delete by owner, before all the rows that they might
 * refer to. A junction between the two saves an edge for each pair.
 */
function addBlindEdges(
  edges: Edge[],
  columns: readonly Column[],
  rows: readonly RowWrite[],
  leaving: RowWrite[],
): void {
  const [{ table, owner }] = leaving;
  const isBlind = (row: RowWrite): boolean => {
    if (row.kind === 'insert' || (row.kind === 'update' && !row.sets(columns))) return false;
    // A nullable key in an entity's own row is cleared by its owner, and one table's rows go in one statement.
    if (row.kind === 'delete' && row.own && (row.table === table || columns.every(({ nullable }) => nullable)))
      return false;
    return columns.some((column) => row.valueBefore(column) === undefined);
  };
  const blind = rows.filter(isBlind);
  if (blind.length === 0) return;
  const junction = new RowWrite('update', table, owner);
  const edge = { cause: 'may release', columns, sameStatement: false } as const;
  for (const first of blind) edges.push({ ...edge, first, then: junction });
  for (const then of leaving) edges.push({ ...edge, first: junction, then });
}

/** The edges that lie on cycles, or between them: what is left when rows that wait for none, or block none, go. */
export function tangledEdges(edges: readonly Edge[]): Edge[] {
  const peel = (remaining: readonly Edge[], from: 'first' | 'then', to: 'first' | 'then'): Edge[] => {
    const leading = new Map<RowWrite, Edge[]>();
    const blockers = new Map<RowWrite, number>();
    for (const edge of remaining) {
      addTo(leading, edge[from], edge);
      blockers.set(edge[to], (blockers.get(edge[to]) ?? 0) + 1);
    }
    const free = [...leading.keys()].filter((row) => !blockers.has(row));
    for (const row of free) {
      for (const edge of leading.get(row) ?? []) {
        blockers.set(edge[to], blockers.get(edge[to])! - 1);
        if (blockers.get(edge[to]) === 0) free.push(edge[to]);
      }
      leading.delete(row);
    }
    return [...leading.values()].flat();
  };
  return peel(peel(edges, 'first', 'then'), 'then', 'first');
}

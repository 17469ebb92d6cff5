import { addTo, PendingKey } from '@perdure/kernel';
import type { Column, Table } from '@perdure/sql';
import type { Reference } from '../model/mapping-repository';
import type { RowWrite } from './row-write';
import type { TableRules } from './table-order';

/** `then` must wait for `first`. */
export interface Edge {
  readonly first: RowWrite;
  readonly then: RowWrite;
  /** `points`: `then` refers to the row that `first` makes. `releases`: `first` stops referring to `then`'s row. */
  readonly cause: 'points' | 'releases' | 'frees' | 'given';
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

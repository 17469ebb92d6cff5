import { groupBy } from '@perdure/kernel';
import type { Column, Table } from '@perdure/sql';
import { type Edge, edgesBetween, tangledEdges } from './row-graph';
import { RowWrite } from './row-write';
import type { TableRules } from './table-order';

/**
 * Splits writes until no rows wait for each other, and gives the dependencies that remain. New writes are added
 * to `rows`. A nullable key is set, or cleared, by an UPDATE of its own. A unique value that is being swapped is
 * parked first. What is left is the database's to judge: its constraints may be deferred, or absent.
 */
export function breakCycles(rows: RowWrite[], rules: ReadonlyMap<Table, TableRules>): Edge[] {
  const graph = (): Edge[] =>
    edgesBetween(
      groupBy(rows, (row) => row.table),
      rules,
    );
  let edges = graph();
  let tangled = tangledEdges(edges);
  for (const split of [splitKey, parkUniqueValue]) {
    const { length } = rows;
    for (const edge of tangled) {
      const added = split(edge, rules);
      if (added) rows.push(added);
    }
    if (rows.length > length) tangled = tangledEdges((edges = graph()));
  }
  // Guesses go first. Generated ids must still come before the rows that need them, for as long as that is possible.
  for (const keeps of [
    (edge: Edge): boolean => edge.cause !== 'may release',
    (edge: Edge): boolean => edge.cause === 'given' || edge.first.generates !== undefined,
    (): boolean => false,
  ]) {
    if (tangled.length === 0) break;
    const dropped = new Set(tangled.filter((edge) => !keeps(edge)));
    tangled = tangledEdges((edges = edges.filter((edge) => !dropped.has(edge))));
  }
  return edges;
}

function splitKey({ cause, first, then, columns }: Edge): RowWrite | undefined {
  const row = cause === 'points' ? then : first;
  if ((cause !== 'points' && cause !== 'releases') || row.table.primaryKey.length === 0) return undefined;
  const nullable = columns.filter((column) => column.nullable && (row.kind === 'delete' || row.sets([column])));
  if (cause === 'releases') {
    const held = nullable.filter((column) => row.valueBefore(column) !== null);
    return held.length > 0 ? setFirst(row, held, () => null) : undefined;
  }
  const late = nullable.filter((column) => row.values[column.index] !== null);
  if (late.length === 0) return undefined;
  const update = sameRow(row, (column) => row.valueAfter(column));
  for (const column of row.table.columns)
    update.holding.set(column, late.includes(column) ? null : row.valueAfter(column));
  for (const column of late) {
    update.set(column, row.values[column.index]);
    row.values[column.index] = null;
  }
  update.after = row;
  return update;
}

function parkUniqueValue(
  { cause, first: row, columns }: Edge,
  rules: ReadonlyMap<Table, TableRules>,
): RowWrite | undefined {
  if (cause !== 'frees' || row.table.primaryKey.length === 0) return undefined;
  const { outgoing, incoming } = rules.get(row.table)!;
  const keys = [
    row.table.primaryKey,
    // A key that is checked only at the commit can refer to nothing for a while.
    ...outgoing.filter(({ constraint }) => !constraint?.deferred).map((each) => each.columns),
    ...incoming.map((each) => each.targetColumns),
  ].flat();
  if (columns.some((column) => row.valueBefore(column) === null)) return undefined;
  const isRewritten = (column: Column): boolean => row.kind === 'delete' || row.sets([column]);
  const isFree = (column: Column): boolean =>
    !keys.includes(column) && (column.nullable || unlikelyValue(column) !== undefined);
  const column =
    columns.find((each) => isRewritten(each) && each.nullable) ??
    columns.find((each) => isRewritten(each) && isFree(each)) ??
    columns.find(isFree);
  if (!column) return undefined;
  // When only required keys change, another column of the constraint steps aside and is then put back.
  if (!isRewritten(column)) row.set(column, row.valueBefore(column));
  return setFirst(row, [column], column.nullable ? () => null : unlikelyValue);
}

/** An update that comes before `row`. It takes over the version test, and from then on holds the row's lock. */
function setFirst(row: RowWrite, columns: readonly Column[], valueFor: (column: Column) => unknown): RowWrite {
  const update = new RowWrite('update', row.table, row.owner).where(row.whereColumns, row.whereValues);
  update.checked = row.checked;
  update.after = row.after;
  for (const column of row.table.columns) update.holding.set(column, row.valueBefore(column));
  const { whereColumns, whereValues } = sameRow(row, (column) => row.valueBefore(column));
  if (!whereValues.includes(undefined)) Object.assign(row, { whereColumns, whereValues });
  for (const column of columns) {
    update.set(column, valueFor(column));
    // Like a null, a parked value is one that no other row waits for.
    row.holding.set(column, null);
  }
  row.after = update;
  return update;
}

function sameRow({ table, owner }: RowWrite, valueOf: (column: Column) => unknown): RowWrite {
  return new RowWrite('update', table, owner).where(table.primaryKey, table.primaryKey.map(valueOf));
}

/** A value that no row is likely to have. If one does, the flush fails as it would have without parking. */
function unlikelyValue({ type, array, length = 32, precision = 15, scale = 0 }: Column): unknown {
  if (array) return undefined;
  const { randomBytes, randomInt, randomUUID } = require('node:crypto') as typeof import('node:crypto');
  const large = randomInt(2 ** 30, 2 ** 31);
  switch (type) {
    case 'string':
    case 'text':
      return `~${randomBytes(16).toString('hex')}`.slice(0, length);
    case 'uuid':
      return randomUUID();
    case 'int':
    case 'long':
    case 'double':
    case 'timestamp':
      return large;
    case 'bigint':
      return BigInt(large);
    case 'decimal':
      return `${
        String(large)
          .slice(1)
          .replace(/^./, '9')
          .slice(0, Math.max(precision - scale, 0)) || '0'
      }${scale ? `.${String(large).slice(-scale).padEnd(scale, '0')}` : ''}`;
    case 'date':
      return new Date(Date.UTC(9000, 0, 1 + (large % 300_000))).toISOString().slice(0, 10);
    case 'time':
      return `23:59:59.${String(large).slice(-5)}1`;
    case 'binary':
      return randomBytes(16);
    default:
      return undefined;
  }
}

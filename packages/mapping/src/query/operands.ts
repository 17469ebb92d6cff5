import type { Key } from '@perdure/metadata';
import type { Checked, QueryType } from '@perdure/query';
import { type Binder, type Sql, sql, type SubqueryTerm } from '@perdure/sql';
import type { QueryTerm } from './references';

export type Node<Op extends Checked['op']> = Checked & { op: Op };

export const isGiven = (node: Checked): node is Node<'constant' | 'argument'> =>
  node.op === 'constant' || node.op === 'argument';
export const stateOf = (node: Node<'constant' | 'argument'>): Binder =>
  node.op === 'constant' ? () => node.state : (args) => args[node.index];

/** A state as its columns' values. */
export function partsOf(type: QueryType, state: unknown, width: number): unknown[] {
  if (state === null) return new Array<unknown>(width).fill(null);
  if (type.kind === 'entity' || type.kind === 'id') return type.type.identity.partsOfKey(state as Key);
  return width === 1 ? [state] : (state as unknown[]);
}

export function subqueryTerm(item: QueryTerm, write: (columns: Sql) => Sql): SubqueryTerm {
  return { type: item.type, origin: item.origin, select: (column) => write(sql`${column(item)} AS v`) };
}

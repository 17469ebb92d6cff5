import type { FieldMetaData } from '@perdure/metadata';
import type { Checked, CheckedRows, CheckedSelect, QueryType, Variable } from './checked-query';
import { BOOLEAN, typeOfField } from './query-types';

/** An expression that takes its type from what stands beside it: a parameter, a literal, a native call. */
export interface Open {
  readonly op: 'open';
  /** The type that it has when nothing says otherwise, if any. */
  readonly natural: QueryType | undefined;
  readonly at?: number;
  settle(expected: QueryType | undefined): Checked;
}

export type Loose = Checked | Open;

export const settle = (node: Loose, expected?: QueryType): Checked =>
  node.op === 'open' ? node.settle(expected) : node;

export const constant = (state: unknown, type: QueryType): Checked => ({ op: 'constant', state, type, args: [] });
export const not = (operand: Checked): Checked => ({ op: 'not', type: BOOLEAN, args: [operand] });
export const isNull = (operand: Checked): Checked => ({ op: 'is-null', type: BOOLEAN, args: [operand] });
export const exists = (select: CheckedSelect): Checked => ({ op: 'exists', select, type: BOOLEAN, args: [] });

export function junction(op: 'and' | 'or', args: readonly Checked[]): Checked {
  if (args.length <= 1) return args[0] ?? constant(op === 'and', BOOLEAN);
  return { op, type: BOOLEAN, args };
}

export const fieldOf = (owner: Checked, field: FieldMetaData, at?: number): Checked => ({
  op: 'field',
  field,
  type: typeOfField(field),
  args: [owner],
  at,
});

export const variableNode = (
  variable: Variable,
  type: QueryType,
  side: 'element' | 'key' | 'index' = 'element',
): Checked => ({
  op: 'variable',
  variable,
  side,
  type,
  args: [],
});

export function selectOf(
  variables: readonly Variable[],
  items: readonly Checked[],
  rest: Partial<CheckedSelect> = {},
): CheckedSelect {
  return {
    kind: 'select',
    variables,
    items,
    distinct: false,
    where: undefined,
    groupBy: undefined,
    having: undefined,
    orderBy: [],
    ...rest,
  };
}

/** The first node, in the expression itself and not in its subqueries, that passes the test. */
export function findNode(node: Checked, test: (node: Checked) => boolean): Checked | undefined {
  if (test(node)) return node;
  for (const arg of node.args) {
    const found = findNode(arg, test);
    if (found) return found;
  }
  return undefined;
}

/** Every expression of a select, and of the selects that it reads from. */
export function partsOfRows(rows: CheckedRows): Checked[] {
  if (rows.kind === 'set') return [...partsOfRows(rows.left), ...partsOfRows(rows.right)];
  const { variables, items, where, groupBy = [], having, orderBy } = rows;
  const joins = variables.flatMap(({ origin, on }) => [
    ...(origin.kind === 'derived' ? partsOfRows(origin.rows) : origin.kind === 'field' ? [origin.owner] : []),
    on,
  ]);
  return [...joins, ...items, where, ...groupBy, having, ...orderBy.map(({ value }) => value)].flatMap(
    (part) => part ?? [],
  );
}

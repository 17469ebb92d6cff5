import type { Checked, QueryType } from './checked-query';
import { type Loose, settle } from './nodes';
import { commonType, describeType } from './query-types';
import type { Checking } from './scope';

/** Gives expressions that stand together their types, and the type that holds them all. */
export function unify(
  checking: Checking,
  nodes: readonly Loose[],
  at: number | undefined,
  fallback?: QueryType,
): { args: Checked[]; type: QueryType } {
  const fixed = nodes.flatMap((node) => (node.op === 'open' ? [] : node.type));
  const natural = nodes.flatMap((node) => (node.op === 'open' ? (node.natural ?? []) : []));
  const widest = (types: readonly QueryType[]): QueryType | undefined =>
    types.reduce<QueryType | undefined>((a, b) => (a ? (commonType(a, b) ?? a) : b), undefined);
  const expected = widest(fixed) ?? fallback ?? widest(natural);
  const args = nodes.map((node) => settle(node, expected));
  const type = args.reduce((sofar: QueryType, arg) => {
    const common = commonType(sofar, arg.type);
    if (common) return common;
    const collection = [sofar, arg.type].find(({ kind }) => kind === 'container');
    throw checking.error(
      collection
        ? `A single value belongs here, not ${describeType(collection)}. Join it, or use MEMBER OF, IS EMPTY or SIZE.`
        : `${capitalize(describeType(arg.type))} does not go with ${describeType(sofar)}.`,
      arg.at ?? at,
    );
  }, args[0].type);
  return { args, type };
}

export const capitalize = (text: string): string => text[0].toUpperCase() + text.slice(1);

/** Settles an operand, and checks that its type is one that the operation takes. */
export function operand(
  checking: Checking,
  node: Loose,
  expected: QueryType | undefined,
  accepts: (type: QueryType) => boolean,
  complaint: string,
  at: number | undefined,
): Checked {
  const checked = settle(node, expected);
  if (accepts(checked.type)) return checked;
  throw checking.error(`${complaint}, not ${describeType(checked.type)}.`, checked.at ?? at);
}

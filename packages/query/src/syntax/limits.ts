import { describeValue, IllegalArgumentError } from '@perdure/config';
import { queryError } from '../tree/query-error';
import type { Expression } from '../tree/query-tree';

/** Every later stage walks the tree recursively; these bounds keep all of them far from the end of the stack. */
export const QUERY_LIMITS = Object.freeze({
  /** Characters of query text. */
  length: 1_000_000,
  /** Levels of brackets, operators and subqueries, and names in a path. A chain of AND, OR or `||` is one level. */
  depth: 200,
  /** Nodes that the SQL would hold besides those that are written. */
  repeats: 200_000,
  /** `JOIN FETCH` clauses in one select. */
  fetchJoins: 200,
  /** Operators, names and values in a builder's expression, each counted as often as it is used. */
  terms: 1_000_000,
  /** Characters of native SQL, which may spell out data. */
  nativeLength: 20_000_000,
});

export const TOO_DEEP = `The query is nested more than ${QUERY_LIMITS.depth} levels deep`;

export const tooLong = (limit: number): string =>
  `The query is longer than ${limit} characters. Pass long values and lists as parameters.`;

/** For the dotted paths that options take, which may come from a request. */
export function checkPathLength(path: string): string {
  if (path.split('.', QUERY_LIMITS.depth + 1).length <= QUERY_LIMITS.depth) return path;
  throw new IllegalArgumentError(`The path ${describeValue(path)} has more than ${QUERY_LIMITS.depth} names.`);
}

/** How often SQL may repeat a part of a node, which nesting would make exponential. */
function repeatsOf(node: Expression, part: string): number {
  if (node.kind === 'compare') return part === 'right' && node.quantifier ? 3 : 1;
  if (part !== 'operand') return 1;
  if (node.kind === 'case') return node.branches.length;
  return node.kind === 'in'
    ? node.items.filter(({ kind }) => kind !== 'literal').length || 1
    : node.kind === 'between'
      ? 2
      : 1;
}

/** A chain such as `a + b + c` makes a deep tree without making the parser recurse, so the tree itself is measured. */
export function checkDepth(tree: object, text: string | undefined, maxDepth: number = QUERY_LIMITS.depth): void {
  const pending = [{ part: tree, above: 0, copies: 1, listed: 1, near: 0 }];
  let repeated = 0;
  for (let next = pending.pop(); next; next = pending.pop()) {
    const node = next.part as Expression;
    const isNode = 'kind' in next.part;
    const depth = next.above + Number(isNode);
    const at = isNode ? (node.at ?? next.near) : next.near;
    if (depth > maxDepth) throw queryError(TOO_DEEP, text, at);
    // Whether the literals after IN share one operand depends on their types, so lists within lists count in full.
    const listed = node.kind === 'in' ? next.listed * node.items.length : next.listed;
    if (isNode) repeated += next.copies - 1 + (node.kind === 'in' && next.listed > 1 ? listed : 0);
    if (repeated > QUERY_LIMITS.repeats) {
      throw queryError(
        `BETWEEN, IN, ALL, ANY and a simple CASE repeat their operands in SQL, and here too many are nested for the limit of ${QUERY_LIMITS.repeats} repeats`,
        text,
        at,
      );
    }
    for (const [name, part] of Object.entries(node) as [string, unknown][]) {
      if (typeof part === 'object' && part !== null)
        pending.push({
          part,
          above: depth,
          copies: next.copies * repeatsOf(node, name),
          listed: name === 'operand' ? listed : next.listed,
          near: at,
        });
    }
  }
}

import { queryError } from '../tree/query-error';

/** Every later stage walks the tree recursively; these bounds keep all of them far from the end of the stack. */
export const QUERY_LIMITS = Object.freeze({
  /** Characters of query text. */
  length: 1_000_000,
  /** Levels of brackets, operators and subqueries, and names in a path. A chain of AND, OR or `||` is one level. */
  depth: 200,
});

export const TOO_DEEP = `The query is nested more than ${QUERY_LIMITS.depth} levels deep`;

/** A chain such as `a + b + c` makes a deep tree without making the parser recurse, so the tree itself is measured. */
export function checkDepth(tree: object, text: string): void {
  const pending: [node: object, depth: number, at: number][] = [[tree, 0, 0]];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const node = next[0] as { kind?: string; at?: number };
    const depth = next[1] + (node.kind === undefined ? 0 : 1);
    const at = node.at ?? next[2];
    if (depth > QUERY_LIMITS.depth) throw queryError(TOO_DEEP, text, at);
    for (const part of Object.values(node) as unknown[]) {
      if (typeof part === 'object' && part !== null) pending.push([part, depth, at]);
    }
  }
}

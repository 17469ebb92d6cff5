import type { Checked } from './checked-query';
import { keyOf } from './expression-keys';
import { partsOfRows } from './nodes';
import { describeType } from './query-types';
import type { Checking } from './scope';
import { capitalize } from './unify';

const STEPS: readonly Checked['op'][] = ['field', 'treat', 'id', 'version', 'class'];
const isPath = (node: Checked): boolean => node.op === 'variable' || STEPS.includes(node.op);

/** What a set of expressions, such as those of `GROUP BY`, leaves with one value. */
export class Determinants {
  readonly #given: Set<string>;
  /** Entities and embeddables, whose single-valued paths follow from them. */
  readonly #owners: Set<string>;
  /** Paths that follow from the expressions without being among them. SQL wants these listed too. */
  readonly implied = new Map<string, Checked>();

  constructor(
    expressions: readonly Checked[],
    /** Variables of enclosing queries have one value throughout. */
    private readonly isOwn: (node: Checked & { op: 'variable' }) => boolean,
  ) {
    this.#given = new Set(expressions.map(keyOf));
    const owners = expressions.map((node) =>
      node.op === 'id' || (node.op === 'field' && node.field.entity.identity.single === node.field)
        ? node.args[0]
        : node,
    );
    this.#owners = new Set(owners.map(keyOf));
  }

  /** The first path in an expression that could have several values. Aggregates are `free` or not as the caller says. */
  findUndetermined(node: Checked, aggregatesAreFree: boolean, inSubquery = false): Checked | undefined {
    if (this.#given.has(keyOf(node))) return undefined;
    if (node.op === 'aggregate' && !inSubquery) return aggregatesAreFree ? undefined : node;
    if (isPath(node)) return this.#follows(node) ? undefined : node;
    for (const arg of node.args) {
      const found = this.findUndetermined(arg, aggregatesAreFree, inSubquery);
      if (found) return found;
    }
    // A subquery has one value if all that it takes from this select has.
    for (const part of 'select' in node ? partsOfRows(node.select) : []) {
      const found = this.findUndetermined(part, aggregatesAreFree, true);
      if (found) return found;
    }
    return undefined;
  }

  #follows(path: Checked): boolean {
    for (let node: Checked | undefined = path; node;) {
      if (this.#owners.has(keyOf(node))) return Boolean(this.implied.set(keyOf(path), path));
      if (node.op === 'column') return true;
      if (node.op !== 'variable') node = node.args[0];
      else if (!this.isOwn(node)) return true;
      // A join to a single entity has one row for each of its owner's.
      else
        node =
          node.variable.origin.kind === 'field' && !node.variable.origin.field.container
            ? node.variable.origin.owner
            : undefined;
    }
    return false;
  }
}

/** SQLite would pick any row's value for a column that is neither grouped nor aggregated. */
export function checkGrouped(checking: Checking, groups: Determinants, expressions: readonly Checked[]): void {
  for (const expression of expressions) {
    const loose = groups.findUndetermined(expression, true);
    if (loose)
      throw checking.error(
        `${capitalize(describeType(loose.type))} must be in GROUP BY, or inside an aggregate.`,
        loose.at ?? expression.at,
      );
  }
}

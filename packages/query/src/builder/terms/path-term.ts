import { IllegalArgumentError } from '@perdure/config';
import type { Expression } from '../../tree/query-tree';
import type { KeyWriter } from './key-writer';
import { quoted, TERM, Term } from './term';
import type { TreeWriter } from './tree-writer';

/** What a source's rows are called. It gets its name when a query is written, so queries can be nested freely. */
export class Variable extends Term {
  #proxy: object | undefined;

  constructor() {
    super(1);
  }

  /** What lambdas are given. */
  get proxy(): object {
    return (this.#proxy ??= proxyOf(this));
  }

  override key(writer: KeyWriter): string {
    return `e${writer.numberOf(this)}`;
  }

  override tree(writer: TreeWriter): Expression {
    return { kind: 'path', names: [writer.variableName(this)] };
  }
}

export class PathTerm extends Term {
  constructor(
    readonly owner: Term,
    readonly name: string,
  ) {
    super(owner.depth + 1, owner.size + 1);
  }

  override key(writer: KeyWriter): string {
    return `${writer.key(this.owner)}.${quoted(this.name)}`;
  }

  override tree(writer: TreeWriter): Expression {
    const of = writer.tree(this.owner);
    return of.kind === 'path' ? { ...of, names: [...of.names, this.name] } : { kind: 'path', of, names: [this.name] };
  }

  override equals(other: Term): boolean {
    return other instanceof PathTerm && other.name === this.name && other.owner.equals(this.owner);
  }
}

export function dottedPath(from: Term, path: string): Term {
  if (!path.includes('.')) return new PathTerm(from, path);
  return path.split('.').reduce((owner, name) => new PathTerm(owner, name), from);
}

function refuseUse(): never {
  throw new IllegalArgumentError(
    "A field in a query has no value that JavaScript's operators could use. Use functions such as lt(), add() and concat().",
  );
}

/** Every string is a field's name, `then` and `constructor` too. */
const FIELDS: ProxyHandler<Term> = {
  get(term, name) {
    if (typeof name === 'string') return new Proxy(new PathTerm(term, name), FIELDS);
    return name === TERM ? term : name === Symbol.toPrimitive ? refuseUse : undefined;
  },
  set: refuseUse,
  ownKeys() {
    throw new IllegalArgumentError(
      'An entity in a query cannot be spread. Name each field, or select the entity itself.',
    );
  },
};

export function proxyOf(term: Term): object {
  return new Proxy(term, FIELDS);
}

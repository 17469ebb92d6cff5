import type { Expression } from '../../tree/query-tree';
import type { KeyWriter } from './key-writer';
import { allEqual, sizeOver, Term } from './term';
import type { TreeWriter } from './tree-writer';

/**
 * `AND` or `OR`. One inside another of its kind counts as its operands, so that joining conditions one at a time makes
 * no deep tree. They are gathered only when they are needed, so that such a loop takes linear time.
 */
export class JunctionTerm extends Term {
  #parts: readonly Term[];
  #flat: boolean;

  constructor(
    readonly kind: 'and' | 'or',
    parts: readonly Term[],
  ) {
    let depth = 1;
    let flat = true;
    for (const part of parts) {
      const merges = isJunction(part, kind);
      depth = Math.max(depth, merges ? part.depth : part.depth + 1);
      if (merges) flat = false;
    }
    super(depth, sizeOver(parts));
    this.#parts = parts;
    this.#flat = flat;
  }

  get #operands(): readonly Term[] {
    if (this.#flat) return this.#parts;
    const operands: Term[] = [];
    const pending = this.#parts.toReversed();
    for (let part = pending.pop(); part; part = pending.pop()) {
      if (!isJunction(part, this.kind)) operands.push(part);
      else for (let index = part.#parts.length - 1; index >= 0; index--) pending.push(part.#parts[index]);
    }
    this.#flat = true;
    return (this.#parts = operands);
  }

  override key(writer: KeyWriter): string {
    return `${this.kind}(${writer.keys(this.#operands)})`;
  }

  override tree(writer: TreeWriter): Expression {
    return { kind: this.kind, operands: writer.trees(this.#operands) };
  }

  override equals(other: Term): boolean {
    return isJunction(other, this.kind) && allEqual(this.#operands, other.#operands);
  }
}

function isJunction(term: Term, kind: 'and' | 'or'): term is JunctionTerm {
  return term instanceof JunctionTerm && term.kind === kind;
}

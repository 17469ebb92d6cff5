import type { Comparator, Expression, FunctionName, Path } from '../../tree/query-tree';
import { JunctionTerm } from './junction-term';
import type { KeyWriter } from './key-writer';
import { allEqual, depthOver, sizeOver, Term } from './term';
import type { TreeWriter } from './tree-writer';

export type Assemble = (operands: Expression[]) => Expression;

/** Any operator or function. Together with the number of operands, `tag` must decide what `assemble` does. */
export class OperationTerm extends Term {
  constructor(
    readonly tag: string,
    readonly operands: readonly Term[],
    readonly assemble: Assemble,
  ) {
    super(depthOver(operands), sizeOver(operands));
  }

  override key(writer: KeyWriter): string {
    return `${this.tag}(${writer.keys(this.operands)})`;
  }

  override tree(writer: TreeWriter): Expression {
    return this.assemble(writer.trees(this.operands));
  }

  override equals(other: Term): boolean {
    return other instanceof OperationTerm && other.tag === this.tag && allEqual(this.operands, other.operands);
  }
}

export function compare(operator: Comparator, one: Term, other: Term): Term {
  return new OperationTerm(operator, [one, other], ([left, right]) => ({ kind: 'compare', operator, left, right }));
}

export function call(name: FunctionName, ...operands: Term[]): Term {
  return callWith(name, operands);
}

/** For any number of operands, as spreading many would overflow the stack. */
export function callWith(name: FunctionName, operands: readonly Term[]): Term {
  return new OperationTerm(name, operands, (args) => ({ kind: 'call', name, args }));
}

export function test(kind: 'not' | 'is-null' | 'is-empty', term: Term): Term {
  return new OperationTerm(kind, [term], ([operand]) => ({ kind, operand }));
}

export function match(where: 'start' | 'end' | 'anywhere', term: Term, part: Term): Term {
  return new OperationTerm(where, [term, part], ([operand, text]) => ({ kind: 'match', where, operand, text }));
}

export function likeTerm(...operands: Term[]): Term {
  return new OperationTerm('like', operands, ([operand, pattern, escape]) => ({
    kind: 'like',
    operand,
    pattern,
    escape,
  }));
}

export function inTerm(term: Term, list: readonly Term[]): Term {
  return new OperationTerm('in', [term, ...list], ([operand, ...items]) => ({ kind: 'in', operand, items }));
}

export function memberTerm(element: Term, owner: Term): Term {
  return new OperationTerm('member', [element, owner], ([operand, collection]) => ({
    kind: 'member-of',
    operand,
    collection,
  }));
}

/** `type` is a `ClassTerm`. */
export function classOperation(kind: 'treat' | 'instance-of', term: Term, type: Term): Term {
  return new OperationTerm(kind, [term, type], ([operand, name]) => ({
    kind,
    operand,
    entity: (name as Path).names[0],
  }));
}

export function junction(kind: 'and' | 'or', terms: readonly Term[]): Term {
  return terms.length === 1 ? terms[0] : new JunctionTerm(kind, terms);
}

/** Pairs of a condition and its value, then the value for when none holds. */
export function caseTerm(terms: readonly Term[]): Term {
  return new OperationTerm('case', terms, (operands) => ({
    kind: 'case',
    branches: Array.from({ length: operands.length >> 1 }, (_, pair) => ({
      when: operands[2 * pair],
      then: operands[2 * pair + 1],
    })),
    otherwise: operands.at(-1),
  }));
}

export function trimTerm(side: 'both' | 'leading' | 'trailing', ...operands: Term[]): Term {
  return new OperationTerm(`trim ${side}`, operands, ([operand, character]) => ({
    kind: 'trim',
    side,
    operand,
    character,
  }));
}

import { IllegalArgumentError } from '@perdure/config';
import { deepEqual, type EntityClass, isClass } from '@perdure/metadata';
import type { Expression, LiteralType } from '../../tree/query-tree';
import type { KeyWriter } from './key-writer';
import { quoted, Term, termOf } from './term';
import type { TreeWriter } from './tree-writer';

export class ParameterTerm extends Term {
  /** Where the last key writer put it. Only a hint: the writer checks it. */
  slot = 0;

  constructor(readonly value: unknown) {
    super(1);
  }

  override key(writer: KeyWriter): string {
    return `?${writer.slotOf(this)}`;
  }

  override tree(writer: TreeWriter): Expression {
    return { kind: 'parameter', name: writer.parameterName(this) };
  }

  override equals(other: Term): boolean {
    return other instanceof ParameterTerm && sameValue(this.value, other.value);
  }
}

/** Entities are the same only as objects; dates, bytes and lists by what they hold. */
function sameValue(one: unknown, other: unknown): boolean {
  if (Array.isArray(one) && Array.isArray(other)) {
    return one.length === other.length && one.every((item, index) => sameValue(item, other[index]));
  }
  return Object.is(one, other) || ((one instanceof Date || one instanceof Uint8Array) && deepEqual(one, other));
}

export class LiteralTerm extends Term {
  constructor(
    readonly type: LiteralType,
    readonly text: string,
  ) {
    super(1);
  }

  override key(): string {
    return this.type + quoted(this.text);
  }

  override tree(): Expression {
    return { kind: 'literal', type: this.type, text: this.text };
  }

  override equals(other: Term): boolean {
    return other instanceof LiteralTerm && other.key() === this.key();
  }
}

export const NULL = new LiteralTerm('null', 'null');
export const ZERO = new LiteralTerm('long', '0');
export const ONE = new LiteralTerm('long', '1');

/** An entity class as a value, to compare with `typeOf`. */
export class ClassTerm extends Term {
  constructor(readonly type: EntityClass) {
    super(1);
  }

  override key(writer: KeyWriter): string {
    return `class${quoted(writer.entityName(this.type))}`;
  }

  override tree(writer: TreeWriter): Expression {
    return { kind: 'path', names: [writer.entityName(this.type)] };
  }

  override equals(other: Term): boolean {
    return other instanceof ClassTerm && other.type === this.type;
  }
}

/** An expression as it is, and any other value as a parameter. */
export function operandOf(value: unknown, user: string): Term {
  if (value === undefined) {
    throw new IllegalArgumentError(`${user} was given undefined. Pass null for null, or leave the condition out.`);
  }
  return termOf(value) ?? (isClass(value) ? new ClassTerm(value) : new ParameterTerm(value));
}

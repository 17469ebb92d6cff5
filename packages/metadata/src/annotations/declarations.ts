import 'reflect-metadata/lite';
import type { Annotation } from './annotation-options';
import type { EntityClass } from './entity-class';

// Compilers give standard decorators a `context.metadata` only when this symbol exists.
const METADATA = ((Symbol as { metadata?: symbol }).metadata ??= Symbol.for('Symbol.metadata'));

/** What was written on one class and its own members, before any of it is checked. */
export class ClassDeclaration {
  annotations: Annotation[] = [];
  readonly members = new Map<string, Annotation[]>();
  /** Decorators on members that cannot be mapped. They are reported at start-up with the other mistakes. */
  readonly misplaced: string[] = [];

  annotationsOf(member: string | undefined): Annotation[] {
    if (member === undefined) return this.annotations;
    const annotations = this.members.get(member) ?? [];
    this.members.set(member, annotations);
    return annotations;
  }

  copy(): ClassDeclaration {
    const copy = new ClassDeclaration();
    copy.annotations = [...this.annotations];
    for (const [member, annotations] of this.members) copy.members.set(member, [...annotations]);
    copy.misplaced.push(...this.misplaced);
    return copy;
  }
}

/** What one factory takes classes to declare, in place of their decorators. */
export type Declarations = ReadonlyMap<EntityClass, ClassDeclaration>;

const declarations = new WeakMap<object, ClassDeclaration>();

/** The declaration to add to. `holder` is the class, or the metadata object that stands for it while it is defined. */
export function declare(holder: object): ClassDeclaration {
  const key = keyOf(holder);
  const declaration = declarations.get(key) ?? new ClassDeclaration();
  declarations.set(key, declaration);
  return declaration;
}

export function decoratorsOf(target: EntityClass): ClassDeclaration | undefined {
  return declarations.get(keyOf(target)) ?? declarations.get(target);
}

let current: Declarations | undefined;

/** Has `declarationOf` answer for one factory. `work` must be synchronous, so that no other factory can see that. */
export function withDeclarations<T>(own: Declarations | undefined, work: () => T): T {
  const outer = current;
  current = own;
  try {
    return work();
  } finally {
    current = outer;
  }
}

export function declarationOf(target: EntityClass): ClassDeclaration | undefined {
  return current?.get(target) ?? decoratorsOf(target);
}

function keyOf(holder: object): object {
  return Object.hasOwn(holder, METADATA) ? ((holder as Record<symbol, object | null>)[METADATA] ?? holder) : holder;
}

/** The type that `emitDecoratorMetadata` recorded for a member, if it was on. */
export function designTypeOf(target: EntityClass, member: string): unknown {
  return Reflect.getOwnMetadata('design:type', target.prototype as object, member);
}

import { describeValue, IllegalArgumentError } from '@perdure/config';
import { type EntityClass, isClass } from '@perdure/metadata';
import type { Condition, Expr, Many, NullOf, PathExpr } from '../expression-types';
import { call, classOperation } from '../terms/operation-term';
import { proxyOf } from '../terms/path-term';
import { requireTerm, type Term } from '../terms/term';
import { ClassTerm } from '../terms/value-terms';
import { typed } from './typed';

/** The entity's exact class, to compare with one: `eq(typeOf(pet), Dog)`. */
export function typeOf<V extends object | null>(entity: Expr<V>): Expr<EntityClass<NonNullable<V>> | NullOf<V>> {
  return typed(call('type', requireTerm(entity, 'typeOf()')));
}

/** The entity is of this class or a subclass. */
export function instanceOf<V extends object | null>(
  entity: Expr<V>,
  type: EntityClass<NoInfer<NonNullable<V>>>,
): Condition {
  return typed(withClass('instance-of', 'instanceOf()', entity, type));
}

/** A collection's elements of one subclass, to join them. */
export function treat<E extends object, S extends E>(collection: Expr<Many<E> | null>, type: EntityClass<S>): Expr<S[]>;
/** An entity as one of its subclasses, to reach the fields of that. They are null for other entities. */
export function treat<E extends object, S extends E>(entity: Expr<E | null>, type: EntityClass<S>): PathExpr<S | null>;
export function treat(subject: unknown, type: unknown): object {
  return proxyOf(withClass('treat', 'treat()', subject, type));
}

/** For an id that is no field, such as a datastore id. */
export function idOf<Id = number>(entity: Expr<object | null>): Expr<Id> {
  return typed(call('id', requireTerm(entity, 'idOf()')));
}

/** For a version that is no field. */
export function versionOf<Version = number>(entity: Expr<object | null>): Expr<Version> {
  return typed(call('version', requireTerm(entity, 'versionOf()')));
}

function withClass(kind: 'treat' | 'instance-of', user: string, subject: unknown, type: unknown): Term {
  if (!isClass(type)) throw new IllegalArgumentError(`${user} takes an entity class, not ${describeValue(type)}.`);
  return classOperation(kind, requireTerm(subject, user), new ClassTerm(type));
}

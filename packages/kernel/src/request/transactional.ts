import { describeValue, IllegalArgumentError, IllegalStateError } from '@perdure/config';
import type { EntityManagerFactory } from '../api/entity-manager-factory';
import { findScope } from '../transaction/scope';
import { checkTransactionOptions, type TransactionOptions } from '../transaction/transaction-options';
import { openFactories } from './open-factories';
import { kernelOf } from './request-context';

export interface TransactionalOptions extends TransactionOptions {
  /** The persistence unit's name. Needed only where several are open and the method's object does not hold just one. */
  unit?: string;
}

type AsyncMethod = (...args: never[]) => Promise<unknown>;

/** Works as a standard decorator and as one of `experimentalDecorators`. */
export interface TransactionalDecorator {
  <Method extends AsyncMethod>(method: Method, context: { readonly kind: 'method' }): Method;
  <Method extends AsyncMethod>(
    target: object,
    name: string | symbol,
    descriptor: TypedPropertyDescriptor<Method>,
  ): void;
}

interface MetadataReflection {
  getOwnMetadataKeys?(target: object): unknown[];
  getOwnMetadata(key: unknown, target: object): unknown;
  defineMetadata(key: unknown, value: unknown, target: object): void;
}

/** Runs an asynchronous method as `emf.transaction` would. Inside it, `emf.entityManager` is the transaction's. */
export function Transactional(options: TransactionalOptions = {}): TransactionalDecorator {
  if (typeof options !== 'object' || options === null)
    throw new IllegalArgumentError(`@Transactional() takes its options in brackets, not ${describeValue(options)}.`);
  const { unit, ...rest } = options;
  const checked = checkTransactionOptions('a transaction', rest);
  const wrap = (method: unknown): AsyncMethod => {
    if (typeof method !== 'function') throw new IllegalArgumentError('@Transactional() belongs on a method.');
    const transactional = async function (this: unknown, ...args: unknown[]): Promise<unknown> {
      return factoryFor(this, unit).transaction(() => method.apply(this, args) as unknown, checked);
    };
    return likeOriginal(transactional, method);
  };
  const decorate = (target: unknown, context: unknown, descriptor?: PropertyDescriptor): AsyncMethod | undefined => {
    if (typeof context === 'object') return wrap((context as { kind: string }).kind === 'method' ? target : undefined);
    const wrapped = wrap(descriptor?.value);
    descriptor!.value = wrapped;
    return undefined;
  };
  return decorate as TransactionalDecorator;
}

/** Frameworks read a method's name, and keep its routes and guards as metadata on the function itself. */
function likeOriginal<T extends object>(wrapper: T, original: { readonly name: string }): T {
  const reflection = Reflect as unknown as MetadataReflection;
  for (const key of reflection.getOwnMetadataKeys?.(original) ?? [])
    reflection.defineMetadata(key, reflection.getOwnMetadata(key, original), wrapper);
  return Object.defineProperty(wrapper, 'name', { value: original.name });
}

/** The one open factory; among several, the one that the object holds, or else whose context the call is in. */
function factoryFor(holder: unknown, unit: string | undefined): EntityManagerFactory {
  const open = [...openFactories].filter(([, factory]) => unit === undefined || factory.name === unit);
  if (open.length === 1) return open[0][1];
  const named = unit === undefined ? '' : ` named "${unit}"`;
  if (open.length === 0) throw new IllegalStateError(`@Transactional() found no open persistence unit${named}.`);
  const held = Object.values(holder ?? {});
  const holds = open.filter(([, factory]) => held.includes(factory) || held.includes(factory.entityManager));
  const found = holds.length > 0 ? holds : open.filter(([kernel]) => findScope((scope) => kernelOf(scope) === kernel));
  if (found.length === 1) return found[0][1];
  throw new IllegalStateError(
    `@Transactional() cannot tell which of ${open.length} open persistence units${named} is meant. ` +
      `${unit === undefined ? 'Name it with { unit }, or keep' : 'Keep'} its entityManager in a property of the object.`,
  );
}

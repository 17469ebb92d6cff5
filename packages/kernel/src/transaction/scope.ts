import { AsyncLocalStorage } from 'node:async_hooks';
import { RollbackError } from '@perdure/config';
import type { EntityManager } from '../api/entity-manager';
import type { Broker } from '../context/broker';

/** A `transaction(fn)` callback or a lifecycle callback that the current code runs inside. */
export interface Scope {
  readonly broker: Broker;
  /** The manager of a `transaction(fn)`; `undefined` for a lifecycle callback. */
  readonly manager: EntityManager | undefined;
  readonly outer: Scope | undefined;
  /** Work that a callback started can outlive it, and is then no longer inside it. */
  open: boolean;
  /** Its transaction was rolled back. */
  abandoned: boolean;
}

const scopes = new AsyncLocalStorage<Scope>();

export function findScope(matches: (scope: Scope) => boolean): Scope | undefined {
  let scope = scopes.getStore();
  while (scope && !(scope.open && matches(scope))) scope = scope.outer;
  return scope;
}

export function openScope(broker: Broker, manager: EntityManager | undefined): Scope {
  return { broker, manager, outer: findScope(() => true), open: true, abandoned: false };
}

export function runInScope<T>(scope: Scope, work: () => T): T {
  return scopes.run(scope, work);
}

/** When one task under `Promise.all` throws, the others run on. What they write must not be stored without it. */
export function assertNotAbandoned(broker: Broker): void {
  for (let scope = scopes.getStore(); scope; scope = scope.outer) {
    if (!scope.abandoned || scope.broker !== broker) continue;
    throw new RollbackError(
      'This task was started inside a transaction that has been rolled back, so it cannot go on using its entity manager.',
    );
  }
}

export function isInLifecycleCallback(broker: Broker): boolean {
  return findScope((scope) => scope.broker === broker && scope.manager === undefined) !== undefined;
}

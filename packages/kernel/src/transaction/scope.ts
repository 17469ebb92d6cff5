import { AsyncLocalStorage } from 'node:async_hooks';
import { IllegalStateError, RollbackError } from '@perdure/config';
import type { Broker } from '../context/broker';
import type { RequestContext } from '../request/request-context';

/** A function that the current code runs inside. */
export interface Scope {
  /** `callback` is a lifecycle callback or a validator. */
  readonly kind: 'transaction' | 'callback' | 'request';
  /** `undefined` for a request, whose manager is made when it is first used. */
  readonly broker: Broker | undefined;
  readonly request: RequestContext | undefined;
  readonly outer: Scope | undefined;
  /** Work that a callback started can outlive it, and is then no longer inside it. */
  open: boolean;
  /** Its transaction was rolled back. */
  abandoned: boolean;
}

const scopes = new AsyncLocalStorage<Scope>();

/** The scope in which the current code was started, which may have ended since. */
export function startingScope(): Scope | undefined {
  return scopes.getStore();
}

export function findScope(matches: (scope: Scope) => boolean): Scope | undefined {
  let scope = scopes.getStore();
  while (scope && !(scope.open && matches(scope))) scope = scope.outer;
  return scope;
}

const anyScope = (): boolean => true;

export function openScope(broker: Broker | undefined, kind: Scope['kind'], request?: RequestContext): Scope {
  return { kind, broker, request, outer: findScope(anyScope), open: true, abandoned: false };
}

export function runInScope<T>(scope: Scope, work: () => T): T {
  return scopes.run(scope, work);
}

/** Refuses a task whose work could be stored without, or lost with, a transaction that it does not belong to. */
export function assertRightfulCaller(broker: Broker): void {
  for (let scope = scopes.getStore(); scope; scope = scope.outer)
    if (scope.abandoned && scope.broker === broker) throw abandonedTask();
  const { savepointScope } = broker;
  if (!savepointScope || findScope((scope) => scope === savepointScope)) return;
  throw new IllegalStateError(
    "A nested transaction is using this entity manager, and rolling it back would undo this task's work too. Await it first.",
  );
}

/** When one task under `Promise.all` throws, the others run on. */
export function abandonedTask(): RollbackError {
  return new RollbackError(
    'This task was started inside a transaction that has been rolled back, so it cannot go on using its entity manager.',
  );
}

export function isInLifecycleCallback(broker: Broker): boolean {
  return findScope((scope) => scope.broker === broker && scope.kind === 'callback') !== undefined;
}

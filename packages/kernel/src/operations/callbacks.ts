import type { LifecycleCallback, LifecycleEvent } from '@perdure/metadata';
import type { Broker } from '../context/broker';
import type { StateManager } from '../context/state-manager';
import { openScope, runInScope } from '../transaction/scope';

export function isPromise(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';
}

/** Stays synchronous for as long as the callbacks do. */
function invoke(callbacks: readonly LifecycleCallback[], entity: object, from = 0): Promise<void> | undefined {
  for (let index = from; index < callbacks.length; index++) {
    const result = callbacks[index](entity);
    if (isPromise(result)) return Promise.resolve(result).then(() => invoke(callbacks, entity, index + 1));
  }
  return undefined;
}

/** As in JPA, a callback that throws dooms the transaction. `takeBack` undoes the operation that it refused. */
function fire(
  broker: Broker,
  state: StateManager,
  event: LifecycleEvent,
  takeBack?: () => void,
): Promise<void> | undefined {
  const callbacks = state.type.callbacks[event];
  if (!callbacks) return undefined;
  const { transaction } = broker;
  const scope = openScope(broker, 'callback');
  const done = (): void => void (scope.open = false);
  const fail = (error: unknown): never => {
    done();
    takeBack?.();
    // What a flush is waiting for fails that flush, so that the caller gets this very error.
    if (!takeBack || !pending) transaction?.doom(error);
    throw error;
  };
  let pending: Promise<void> | undefined;
  try {
    pending = runInScope(scope, () => invoke(callbacks, state.entity));
  } catch (error) {
    fail(error);
  }
  if (!pending) done();
  return pending?.then(done, fail);
}

/** For the synchronous `persist` and `remove`: what is still running when they return, the next flush waits for. */
export function startCallbacks(broker: Broker, state: StateManager, event: LifecycleEvent, takeBack: () => void): void {
  const pending = fire(broker, state, event, takeBack);
  if (pending) beforeNextFlush(broker, pending);
}

/** The next flush waits for `pending`, and fails if it does. */
export function beforeNextFlush(broker: Broker, pending: Promise<void>): void {
  pending.catch(() => undefined);
  (broker.callbacks ??= []).push(pending);
}

export async function awaitStartedCallbacks(broker: Broker): Promise<void> {
  for (let started = broker.callbacks; started; started = broker.callbacks) {
    broker.callbacks = undefined;
    const failed = (await Promise.allSettled(started)).find((result) => result.status === 'rejected');
    if (failed) throw failed.reason;
  }
}

export async function runCallbacks(
  broker: Broker,
  states: Iterable<StateManager>,
  event: LifecycleEvent,
): Promise<void> {
  for (const state of states) {
    const pending = fire(broker, state, event);
    if (pending) await pending;
  }
}

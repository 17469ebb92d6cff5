import { describeValue, IllegalArgumentError, IllegalStateError } from '@perdure/config';
import type { Broker, Kernel } from '../context/broker';
import { isUnchanged } from '../context/snapshots';
import type { StateManager } from '../context/state-manager';
import { Status } from '../context/status';
import { DEFAULT_CHOICE, type ManagerOptions, type ViewChoice } from '../filters/view-choice';
import { isPromise } from '../operations/callbacks';
import { markStale } from '../queries/retention';
import { abandonedTask, findScope, openScope, runInScope, type Scope, startingScope } from '../transaction/scope';
import type { Work } from '../transaction/run-transaction';

/** The part of an HTTP response of Node.js that a context watches. */
export interface WatchedResponse {
  readonly statusCode: number;
  once(event: 'finish', listener: () => void): unknown;
}

export interface ContextOptions extends ManagerOptions {
  /** In middleware, which cannot tell when the request's work ends: unsaved changes are reported once this is sent. */
  response?: WatchedResponse;
}

/** One request or job, with the manager that it uses outside transactions. */
export class RequestContext {
  #broker: Broker | undefined;

  constructor(
    readonly kernel: Kernel,
    private readonly given: ViewChoice,
  ) {}

  get broker(): Broker {
    return (this.#broker ??= this.kernel.openBroker(this.given));
  }

  get choice(): ViewChoice {
    return this.#broker?.view?.choice ?? this.given;
  }

  /**
   * A function that gives no promise has only started the request, as middleware's `next` does. Its context then lasts
   * for as long as any of the request's work does, which is safe as its manager holds no connection in between.
   */
  run<T>(work: () => T): T {
    const scope = openScope(undefined, 'request', this);
    const result = runInScope(scope, work);
    if (!isPromise(result)) return result;
    return Promise.resolve(result).then(
      (value) => this.#end(scope, true).then(() => value),
      (error: unknown) => this.#end(scope, false).then(() => Promise.reject(error as Error)),
    ) as T;
  }

  watch(response: WatchedResponse): void {
    if (typeof response?.once !== 'function')
      throw new IllegalArgumentError(`"response" is an HTTP response of Node.js, not ${describeValue(response)}.`);
    response.once('finish', () => response.statusCode < 400 && this.#warnOfUnsaved());
  }

  /** A transaction has a manager of its own, so it would not save what it does to the request's entities. */
  guarding<T>(work: Work<T>): Work<T> {
    const broker = this.#broker;
    if (!broker) return work;
    return async (manager) => {
      const earlier = editedIn(broker);
      const result = await work(manager);
      const [edited] = [...editedIn(broker)].filter((state) => !earlier.has(state));
      if (!edited) return result;
      throw new IllegalStateError(
        `${String(edited)} was changed during a transaction but loaded outside it, so the change would not be saved. Find or merge it inside the transaction.`,
        { entity: edited.type.name },
      );
    };
  }

  /** After a transaction of the request, its own next read of an entity must show what that stored. */
  noteCommit(): void {
    if (this.#broker) markStale(this.#broker);
  }

  async #end(scope: Scope, succeeded: boolean): Promise<void> {
    scope.open = false;
    if (succeeded) this.#warnOfUnsaved();
    await this.#broker?.manager.close();
  }

  #warnOfUnsaved(): void {
    const broker = this.#broker;
    const [unsaved] = broker ? [...broker.context.added, ...broker.context.removed, ...editedIn(broker)] : [];
    if (unsaved) {
      this.kernel.settings.log.warn(
        `A context ended with unsaved changes to a ${unsaved.type.name}. Make changes in a transaction, or flush them.`,
      );
    }
  }
}

function editedIn({ context }: Broker): Set<StateManager> {
  const edited = new Set<StateManager>();
  for (const identityMap of context.identityMaps)
    for (const state of identityMap.values())
      if (state.status === Status.Managed && !isUnchanged(state)) edited.add(state);
  return edited;
}

export const kernelOf = ({ broker, request }: Scope): Kernel => broker?.kernel ?? request!.kernel;

/** The innermost request, transaction or lifecycle callback of a factory that the current code runs inside. */
export function currentScope(kernel: Kernel): Scope | undefined {
  return findScope((scope) => kernelOf(scope) === kernel);
}

export function currentChoice(scope: Scope | undefined): ViewChoice {
  return scope?.request?.choice ?? scope?.broker?.view?.choice ?? DEFAULT_CHOICE;
}

export function currentBroker(kernel: Kernel): Broker {
  for (let scope = startingScope(); scope; scope = scope.outer) {
    if (kernelOf(scope) !== kernel) continue;
    // What is left of a transaction that failed must not go on in the request's manager.
    if (scope.abandoned) throw abandonedTask();
    if (scope.open) return scope.broker ?? scope.request!.broker;
  }
  throw new IllegalStateError(
    'emf.entityManager acts on the current request or transaction, and this code runs in neither. ' +
      'Call it inside emf.runInContext(), emf.transaction() or a @Transactional() method, and await it there.',
  );
}

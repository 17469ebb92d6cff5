import { IllegalArgumentError } from '@perdure/config';
import type { ClassMetaData, StateRow } from '@perdure/metadata';
import type { FlushModeType, NativeRequest, QueryOptions } from '@perdure/query';
import type { Broker } from '../context/broker';
import { keyOfEntity } from '../context/entity-keys';
import type { StateManager } from '../context/state-manager';
import type { FetchPlan } from '../fetch/fetch-plan';
import type { Loader } from '../fetch/loader';
import { flushBeforeRead } from '../flush/auto-flush';
import type { NativeExecution } from './native-store';

export function withUnitTimeout({ kernel }: Broker, options: QueryOptions): QueryOptions {
  return { ...options, queryTimeout: options.queryTimeout ?? kernel.queries.settings.queryTimeout };
}

/** The root of every hierarchy, by the unit's model: all that SQL could read. */
const everything = new WeakMap<object, ReadonlySet<ClassMetaData>>();

/** One execution of a native query. */
export class NativeRun implements NativeExecution {
  readonly request: NativeRequest;
  readonly plans: readonly FetchPlan[];
  #beforeFlush = false;

  constructor(
    private readonly broker: Broker,
    request: NativeRequest,
  ) {
    broker.assertOpen();
    const { options, result } = request;
    this.request = { ...request, options: withUnitTimeout(broker, options) };
    this.plans =
      result?.entities.map(({ type }, item) => broker.kernel.planner.plan(type, item === 0 ? options : {})) ?? [];
  }

  readonly idOf = (value: object): unknown[] | undefined => {
    const type = this.broker.kernel.model.findTypeOf(value);
    if (!type) return undefined;
    const { identity, name: entity } = type;
    const key = keyOfEntity(type, value);
    // As they are stored, since SQL knows nothing of a field's converter.
    if (key !== undefined)
      return identity
        .partsOfKey(key)
        .map((part, at) => (identity.parts[at].type.storage === 'timestamp' ? new Date(part as number) : part));
    if (this.#beforeFlush) return identity.parts.map(() => null);
    throw new IllegalArgumentError(
      `This ${entity} has no id yet, so it cannot be a parameter. Persist and flush it first.`,
      { entity },
    );
  };

  /** Refuses bad values before any statement is sent, then flushes. */
  async prepare(managerFlushMode: FlushModeType): Promise<void> {
    const { broker } = this;
    const { flushMode = managerFlushMode, signal } = this.request.options;
    signal?.throwIfAborted();
    if (flushMode === 'AUTO') {
      this.#beforeFlush = true;
      broker.store.native.describe(this);
      this.#beforeFlush = false;
      await flushEverything(broker);
    }
    // An entity that still has no id is refused here, where that does not doom the transaction.
    broker.store.native.describe(this);
  }

  /** Turns the store's rows into results, and loads what the fetch plans ask for. */
  async results(rows: unknown[][], loader: Loader): Promise<unknown[]> {
    const states = this.plans.map((): StateManager[] => []);
    for (const row of rows) {
      for (let item = 0; item < states.length; item++) {
        if (row[item] === null) continue;
        const state = loader.entity(row[item] as StateRow);
        states[item].push(state);
        row[item] = state.entity;
      }
    }
    for (const [item, plan] of this.plans.entries()) await loader.complete(states[item], plan);
    return rows[0]?.length === 1 ? rows.map(([only]) => only) : rows;
  }
}

function flushEverything(broker: Broker): Promise<void> | undefined {
  const { model, planner } = broker.kernel;
  const { entities } = model.repository;
  let roots = everything.get(model);
  if (!roots) everything.set(model, (roots = new Set(entities.map(({ root }) => root))));
  return entities.length === 0 ? undefined : flushBeforeRead(broker, roots, entities[0], planner.bare);
}

import { describeValue, IllegalArgumentError } from '@perdure/config';
import type { ClassMetaData, Key, StateRow } from '@perdure/metadata';
import {
  type CheckedQuery,
  checkQuery,
  type QueryExecutor,
  type QueryRequest,
  type SelectQuery,
  shapeOf,
} from '@perdure/query';
import { LRUCache } from 'lru-cache';
import { checkOptions, READ_OPTIONS } from '../api/check-options';
import type { Broker } from '../context/broker';
import { keyOfEntity } from '../context/entity-keys';
import { Loader } from '../fetch/loader';
import { flushBeforeRead } from '../flush/auto-flush';
import { holdLock, lockedEntity, lockOf } from './lock';

const MAX_QUERIES = 1000;

/** Checked queries by their shape. A store keeps its SQL by the identity of these. */
export class QueryCache {
  readonly #checked = new LRUCache<string, CheckedQuery>({ max: MAX_QUERIES });

  check(query: SelectQuery): CheckedQuery {
    const shape = shapeOf(query);
    let checked = this.#checked.get(shape);
    if (!checked) this.#checked.set(shape, (checked = checkQuery(query)));
    return checked;
  }
}

export class BrokerQueryExecutor implements QueryExecutor {
  constructor(private readonly broker: Broker) {}

  async list({ query, values, options }: QueryRequest): Promise<unknown[]> {
    const { broker } = this;
    broker.assertOpen();
    checkOptions('a query', options, READ_OPTIONS);
    const checked = broker.kernel.queries.check(query);
    const plan = broker.kernel.planner.plan(checked.root, options);
    const lock = lockOf(broker, checked.root, options);

    // Bad values are refused before any statement; a new entity has its key only after the flush.
    let args = this.#bind(checked, values, true);
    const flushing = flushBeforeRead(broker, checked.reads, checked.root, plan);
    if (flushing) await flushing;
    if (args.includes(undefined)) args = this.#bind(checked, values, false);

    const rows = await broker.read(() => broker.store.executeQuery(checked, args, plan, lock?.inStore));
    if (checked.result !== 'entity') return rows;
    const loader = new Loader(broker);
    const states = (rows as StateRow[]).map((row) => (lock ? lockedEntity(loader, lock, row) : loader.entity(row)));
    if (lock) for (const state of states) holdLock(lock, state);
    if (loader.hasWork(states, plan)) await loader.complete(states, plan);
    return states.map((state) => state.entity);
  }

  describe({ query, values, options }: QueryRequest): { sql: string; params: unknown[] } {
    const { kernel, store } = this.broker;
    const checked = kernel.queries.check(query);
    const lock = lockOf(this.broker, checked.root, options);
    return store.describeQuery(
      checked,
      this.#bind(checked, values, false),
      kernel.planner.plan(checked.root, options),
      lock?.inStore,
    );
  }

  #bind(checked: CheckedQuery, values: readonly unknown[], beforeFlush: boolean): unknown[] {
    const keyOf = (type: ClassMetaData, argument: unknown): Key =>
      keyOfArgument(this.broker, type, argument, beforeFlush)!;
    return checked.parameters.map((bind, index) => bind(values[index], keyOf));
  }
}

/** The key of an entity that is given as itself or by its id. */
export function keyOfArgument(
  broker: Broker,
  type: ClassMetaData,
  argument: unknown,
  mayLackKey: boolean,
): Key | undefined {
  const actual = broker.context.model.findTypeOf(argument);
  if (!actual) return type.identity.keyOfId(argument);
  if (actual.root !== type.root) {
    throw new IllegalArgumentError(`Expected a ${type.name} or its id, but got ${describeValue(argument)}.`, {
      entity: type.name,
    });
  }
  const key = keyOfEntity(actual, argument as object);
  if (key !== undefined || mayLackKey) return key;
  throw new IllegalArgumentError(
    `This ${actual.name} has no id yet, so nothing can be compared with it. Persist it first.`,
    {
      entity: actual.name,
    },
  );
}

import { type ClassMetaData, type Key, ROW_HEADER_LENGTH, ROW_KEY, ROW_TYPE, type StateRow } from '@perdure/metadata';
import { Broker } from '../context/broker';
import { isUnchanged } from '../context/snapshots';
import type { StateManager } from '../context/state-manager';
import { Flag, Status } from '../context/status';
import { Loader } from '../fetch/loader';
import type { Store } from '../store/store-manager';
import { isInLifecycleCallback } from '../transaction/scope';

/** Reads on a manager's connection, into a context of its own. */
class SideBroker extends Broker {
  constructor(private readonly main: Broker) {
    const store = Object.assign(Object.create(main.kernel.store) as Store, { open: () => main.store });
    super({ ...main.kernel, store }, main.view);
  }

  override read<T>(start: () => Promise<T>): Promise<T> {
    return this.main.read(start);
  }
}

/** Makes read-only results: the entities that `hydrate` loads are detached, and keep no snapshot. */
export async function readDetached<T>(broker: Broker, hydrate: (loader: Loader) => T | Promise<T>): Promise<T> {
  const side = new SideBroker(broker);
  try {
    return await hydrate(new Loader(side));
  } finally {
    for (const identityMap of side.context.identityMaps) {
      // The header stays, for the version that a later merge tests. Handles read their own slots.
      for (const state of identityMap.values())
        if (state.enhanced.handles.length === 0) state.row &&= state.row.slice(0, ROW_HEADER_LENGTH);
    }
    side.context.clear();
  }
}

/** Loads one batch of a stream, and can let go of it again so that a stream of any length takes bounded memory. */
export class BatchLoader extends Loader {
  /** What the manager had before this batch, it goes on managing. */
  readonly #broughtIn = new Set<StateManager>();

  override entity(row: StateRow): StateManager {
    return this.#noting(row[ROW_TYPE] as ClassMetaData, row[ROW_KEY] as Key, () => super.entity(row));
  }

  protected override reference(type: ClassMetaData, key: Key): StateManager {
    return this.#noting(type, key, () => super.reference(type, key));
  }

  #noting(type: ClassMetaData, key: Key, meet: () => StateManager): StateManager {
    const known = this.broker.context.lookup(type, key);
    const state = meet();
    if (!known) this.#broughtIn.add(state);
    return state;
  }

  /** Detaches the entities that this batch brought in, except those with changes or locks. */
  release(): void {
    const { context, transaction } = this.broker;
    for (const state of this.met) {
      if (state.context !== context || state.status !== Status.Managed || !this.#broughtIn.has(state)) continue;
      // One that another read has met since may be in the hands of whoever asked for that.
      if (state.cohort?.members !== this.met) continue;
      if (!state.undo && !transaction?.locks?.has(state) && isUnchanged(state)) context.release(state);
      else state.cohort = undefined;
    }
  }
}

/** After a write that bypassed the entities, the next read of each replaces its state. Without `roots`, of all. */
export function markStale({ context, transaction }: Broker, roots?: Iterable<ClassMetaData>): void {
  const written = new Set(roots ?? context.model.repository.entities.filter((type) => !type.superclass));
  context.staleMarks++;
  for (const root of written) {
    for (const state of context.identityMap(root).values()) if (state.row) state.flags |= Flag.Stale;
    transaction?.undo.wrote(root);
  }
  // The written rows may have joined or left the inverse sides of other classes.
  const fields = roots ? [...written].flatMap((root) => root.hierarchy.flatMap((type) => type.slots)) : [];
  for (const { mappedBy, entity, slot } of new Set(fields.flatMap((field) => field.inverses))) {
    if (!mappedBy || written.has(entity.root)) continue;
    for (const state of context.identityMap(entity).values())
      if (state.type.isA(entity) && state.row?.[slot] !== undefined) state.flags |= Flag.Stale;
  }
  transaction?.undo.lostTrack();
}

/** Runs a write in the open transaction, or else in one of its own that flushes nothing. */
export function inSomeTransaction<T>(broker: Broker, write: () => Promise<T>): Promise<T> {
  // A flush's own transaction is about to end, so it is waited out, unless this is one of its callbacks.
  if (broker.transaction && (broker.transaction.owner !== 'flush' || isInLifecycleCallback(broker)))
    return broker.read(write);
  return broker.turns.take(async () => {
    if (broker.transaction) return write();
    broker.store.begin(broker.kernel.settings.isolation);
    let result: T;
    try {
      result = await write();
    } catch (error) {
      await broker.store.rollback();
      throw error;
    }
    await broker.store.commit();
    return result;
  });
}

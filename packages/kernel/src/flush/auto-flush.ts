import { type ClassMetaData, type FieldMetaData, type MetaDataRepository, withInner } from '@perdure/metadata';
import type { Broker } from '../context/broker';
import { isFieldUnchanged, isUnchanged } from '../context/snapshots';
import type { StateManager } from '../context/state-manager';
import { Status } from '../context/status';
import type { FetchPlan } from '../fetch/fetch-plan';
import { isInLifecycleCallback } from '../transaction/scope';
import { flush } from './flush';

/** By root class: `true` if any change to its entities can alter a result, or else the only fields that can. */
type Influence = ReadonlyMap<ClassMetaData, true | readonly FieldMetaData[]>;

/** Queries and plans are each bounded, but their pairs would be a million. */
const MAX_KNOWN = 10_000;

/** Works out which pending changes can alter the result of a read. */
export class Influences {
  #known = new WeakMap<object, WeakMap<FetchPlan, Influence>>();
  #count = 0;

  constructor(private readonly repository: MetaDataRepository) {}

  on(reads: ReadonlySet<ClassMetaData>, root: ClassMetaData, plan: FetchPlan): Influence {
    let byPlan = this.#known.get(reads);
    if (!byPlan) this.#known.set(reads, (byPlan = new WeakMap()));
    let influence = byPlan.get(plan);
    if (influence) return influence;
    byPlan.set(plan, (influence = this.#spread([...reads, ...plan.classesReached(root)])));
    if (++this.#count % MAX_KNOWN === 0) this.#known = new WeakMap();
    return influence;
  }

  /** Adds the fields through which a flush writes to these classes on behalf of others. */
  #spread(classes: readonly ClassMetaData[]): Influence {
    const influence = new Map<ClassMetaData, true | FieldMetaData[]>(classes.map((type) => [type, true]));
    const fields = new Set(this.repository.entities.flatMap((type) => type.slots));
    for (const affected of influence.keys()) {
      for (const field of fields) {
        const known = influence.get(field.entity.root) ?? [];
        if (known === true || field.embedded || !withInner(field).some((each) => writesTo(each, affected))) continue;
        influence.set(field.entity.root, [...known, field]);
      }
    }
    return influence;
  }
}

function writesTo(field: FieldMetaData, root: ClassMetaData): boolean {
  const { relation, value, container, inverses } = field;
  // Clearing it makes its own entity an orphan.
  if (field.reference && field.entity.root === root && inverses.some((other) => other.orphanRemoval)) return true;
  if (!relation || value.target!.root !== root) return false;
  return (
    container !== undefined ||
    value.cascade.has('PERSIST') ||
    value.cascade.has('REMOVE') ||
    inverses.some((other) => !other.mappedBy)
  );
}

/** Flushes if a pending change could alter what is about to be read. Gives `undefined` when none could. */
export function flushBeforeRead(
  broker: Broker,
  reads: ReadonlySet<ClassMetaData>,
  root: ClassMetaData,
  plan: FetchPlan,
): Promise<void> | undefined {
  const { influences } = broker.kernel;
  const filtering = broker.view?.filterSet.reads;
  const pending =
    hasPendingChange(broker, influences.on(reads, root, plan)) ||
    (filtering?.size && hasPendingChange(broker, influences.on(filtering, root, plan)));
  return pending && !isInLifecycleCallback(broker) ? flush(broker) : undefined;
}

function hasPendingChange({ context }: Broker, influence: Influence): boolean {
  for (const state of context.added) if (influence.has(state.type.root)) return true;
  if (context.hasRemoved) for (const state of context.removed) if (influence.has(state.type.root)) return true;
  for (const [type, fields] of influence) {
    for (const state of context.identityMap(type).states) {
      if (
        state?.status === Status.Managed &&
        !(fields === true || state.hollow ? isUnchanged(state) : allUnchanged(state, fields))
      )
        return true;
    }
  }
  return false;
}

function allUnchanged(state: StateManager, fields: readonly FieldMetaData[]): boolean {
  for (const field of fields) if (state.type.isA(field.entity) && !isFieldUnchanged(state, field)) return false;
  return true;
}

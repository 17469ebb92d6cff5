import { IllegalStateError } from '@perdure/config';
import { type FieldMetaData, locateError, ROW_KEY, type StateRow, unfit } from '@perdure/metadata';
import type { Broker } from '../context/broker';
import { supplierOf } from '../context/entity-keys';
import type { StateManager } from '../context/state-manager';
import { stateOf } from '../enhance/stamp';
import { isPromise } from '../operations/callbacks';
import { claimKey } from '../operations/persist';
import { PendingKey, type RelatedKeys } from '../store/entity-change';
import type { SeqValue } from '../store/seq';
import type { Change } from './changes';

export function drawsOnSequence({ kernel }: Broker, { enhanced }: StateManager): boolean {
  return enhanced.generated.some((field) => kernel.store.sequenceOf(field));
}

/** Fills the fields that have a sequence in new entities of one class, with one allocation for each field. */
export async function generateValues({ kernel, store }: Broker, inserts: readonly Change[]): Promise<void> {
  for (const field of inserts[0]?.state.enhanced.generated ?? []) {
    const sequence = kernel.store.sequenceOf(field);
    const lacksValue = (row: StateRow): unknown =>
      row[field.slot] === null && (field.id || !field.parent || row[field.parent.slot]);
    const rows = inserts.map(({ after }) => after).filter(lacksValue);
    if (!sequence || rows.length === 0) continue;
    const context = { type: inserts[0].type, field, store };
    await sequence.allocate?.(rows.length, context);
    for (const row of rows) {
      const next = sequence.next(context);
      row[field.slot] = stateOfGenerated(field, isPromise(next) ? await next : next);
    }
  }
}

export function stateOfGenerated(field: FieldMetaData, generated: SeqValue): unknown {
  const { type } = field.value;
  const asText = ['string', 'text'].includes(type.name) && ['number', 'bigint'].includes(typeof generated);
  try {
    if (generated === undefined || generated === null) unfit('a value from its generator', generated);
    return type.toState(type.coerce(asText ? String(generated) : generated));
  } catch (error) {
    throw locateError(error, field.entity.name, field.path);
  }
}

/** The keys of the entities that one flush inserts. Some are known only as the store generates ids. */
export class NewKeys implements RelatedKeys {
  readonly #pending = new Map<StateManager, PendingKey>();
  readonly #deriving = new Set<StateManager>();

  constructor(private readonly broker: Broker) {}

  keyPart(entity: object, index: number): unknown {
    const state = stateOf(entity)!;
    const { identity } = state.type;
    if (state.key !== undefined) return identity.keyIsPart ? state.key : identity.partsOfKey(state.key)[index];
    const { single } = identity;
    return single && !supplierOf(state.type, single) ? this.#ownPart(state, single) : this.#partsOf(state)[index];
  }

  rowOf(entity: object): StateRow | undefined {
    return stateOf(entity)!.row;
  }

  /** Gives a new entity its key, if all of it is known by now. The id may have been edited since `persist`. */
  assign(state: StateManager): void {
    const { identity } = state.type;
    const row = state.row!;
    if (identity.single && identity.keyIsPart && !supplierOf(state.type, identity.single)) {
      state.key = row[ROW_KEY] = (row[identity.single.slot] as StateManager['key'] | null) ?? undefined;
    } else {
      const parts = this.#partsOf(state);
      if (parts.some((part) => part instanceof PendingKey)) return;
      state.key = row[ROW_KEY] = identity.keyOfParts(parts);
    }
    if (state.context) claimKey(this.broker.context, state);
  }

  #partsOf(state: StateManager): unknown[] {
    const { type } = state;
    if (state.key !== undefined) return type.identity.partsOfKey(state.key);
    if (this.#deriving.has(state))
      throw new IllegalStateError(`The id of a new ${type.name} derives from itself.`, { entity: type.name });
    this.#deriving.add(state);
    const row = state.row!;
    const partsThrough = (relation: FieldMetaData): unknown[] => this.#partsOf(stateOf(row[relation.slot] as object)!);
    const parts = type.identity.components.flatMap((field) => {
      if (field.relation) return partsThrough(field);
      const supplier = supplierOf(type, field);
      if (!supplier) return [this.#ownPart(state, field)];
      for (let outer = field.parent; outer; outer = outer.parent) row[outer.slot] = true;
      return [(row[field.slot] = partsThrough(supplier)[supplier.mapsId.indexOf(field)])];
    });
    this.#deriving.delete(state);
    return parts;
  }

  #ownPart(state: StateManager, { slot }: FieldMetaData): unknown {
    const row = state.row!;
    if (row[slot] !== null) return row[slot];
    let pending = this.#pending.get(state);
    if (!pending) this.#pending.set(state, (pending = new PendingKey(row, slot)));
    return pending;
  }
}

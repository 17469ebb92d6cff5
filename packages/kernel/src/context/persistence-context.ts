import { type ClassMetaData, type Key, type StateRow, type ValueMetaData } from '@perdure/metadata';
import { stateOf } from '../enhance/stamp';
import { IdentityMap } from './identity-map';
import type { Model } from './model';
import type { StandIns } from './stand-ins';
import { StateManager } from './state-manager';
import { Flag, REMOVAL_FLAGS, Status } from './status';

const NONE: readonly StateManager[] = [];

/** One manager's entities: the identity map, and what is waiting to be inserted or deleted. */
export class PersistenceContext {
  /** By the index of the root class. A sparse array makes an unused manager nearly free. */
  readonly #identityMaps: (IdentityMap | undefined)[] = [];
  #added: StateManager[] = [];
  /** Some of those may have left, or left and come again. */
  #addedIsOutdated = false;
  #removed: Set<StateManager> | undefined;
  #discarded: StateManager[] | undefined;
  /** Stored entities, by the new ones that have taken their keys. Unless they are removed, the flush fails. */
  #displaced: WeakMap<StateManager, StateManager> | undefined;

  /** What a flush is sending. Until it has their keys, the entities that it inserts are listed nowhere else. */
  writing: readonly { readonly state: StateManager }[] | undefined = undefined;
  /** Whether any entity may have been read from writes that were rolled back. */
  hasUnconfirmed = false;
  /** How often entities have been marked as stale after a write that bypassed them. */
  staleMarks = 0;
  /** Few managers ever have any, and without them an entity that differs from its snapshot needs no second look. */
  standIns: StandIns | undefined = undefined;

  constructor(readonly model: Model) {}

  /** New entities, in the order they were persisted. */
  get added(): readonly StateManager[] {
    if (!this.#addedIsOutdated) return this.#added;
    this.#addedIsOutdated = false;
    const latest = [...new Set(this.#added.toReversed())].reverse();
    return (this.#added = latest.filter(({ status, context }) => status === Status.New && context === this));
  }

  add(state: StateManager): void {
    this.#added.push(state);
  }

  /** Call when one of the new entities is no longer new. */
  reviseAdded(): void {
    this.#addedIsOutdated = true;
  }

  /** Gives the new entities, and forgets that they are waiting. */
  takeAdded(): readonly StateManager[] {
    const { added } = this;
    if (added.length > 0) this.#added = [];
    return added.length > 0 ? added : NONE;
  }

  get removed(): Set<StateManager> {
    return (this.#removed ??= new Set());
  }

  get hasRemoved(): boolean {
    return this.#removed !== undefined && this.#removed.size > 0;
  }

  identityMap(type: ClassMetaData): IdentityMap {
    return (this.#identityMaps[type.root.index] ??= new IdentityMap());
  }

  get identityMaps(): IdentityMap[] {
    return this.#identityMaps.filter((map) => map !== undefined);
  }

  get isEmpty(): boolean {
    return this.added.length === 0 && this.#identityMaps.every((map) => !map?.size);
  }

  lookup(type: ClassMetaData, key: Key): StateManager | undefined {
    return this.#identityMaps[type.root.index]?.get(key);
  }

  /** The entity's state manager, if the entity is in this context. */
  stateOf(entity: unknown): StateManager | undefined {
    const state = typeof entity === 'object' && entity !== null ? stateOf(entity) : undefined;
    return state?.context === this ? state : undefined;
  }

  /** A detached entity counts for its row. This gives the entity that the context has for that row, if any. */
  twinOf(entity: unknown): StateManager | undefined {
    const copy = this.copyOf(entity);
    return copy ? this.lookup(copy.type, copy.key!) : this.standIns?.twinOf(entity);
  }

  /** The entity's state manager, if it stands for a row and is not in this context. */
  copyOf(entity: unknown): StateManager | undefined {
    const state = typeof entity === 'object' && entity !== null ? stateOf(entity) : undefined;
    if (state === undefined || state.context === this || state.status < Status.Managed) return undefined;
    return state.key !== undefined && this.model.owns(state.type) ? state : undefined;
  }

  register(state: StateManager): void {
    if (state.key !== undefined) this.identityMap(state.type).set(state);
  }

  unregister(state: StateManager): void {
    if (state.key !== undefined) this.identityMap(state.type).delete(state);
  }

  displace(stored: StateManager, successor: StateManager): void {
    (this.#displaced ??= new WeakMap()).set(successor, stored);
  }

  /** The entity that a stored key stands for. Until the flush that is the old one, not the new one in its place. */
  storedAs(state: StateManager): StateManager {
    const stored = this.#displaced?.get(state);
    return stored?.context === this ? stored : state;
  }

  /** The entity with this key: the one already here, or a new reference. */
  reference(type: ClassMetaData, key: Key): StateManager {
    const known = this.lookup(type, key);
    if (known?.hollow && type !== known.type && type.isA(known.type) && !type.construct) this.#narrow(known, type);
    if (known) return known;
    const enhanced = this.model.enhance(type);
    const state = new StateManager(
      enhanced.createReference(this.#idRow(type, key)),
      enhanced,
      this,
      Status.Managed,
      key,
      undefined,
    );
    this.identityMap(type).add(state);
    return state;
  }

  /** Takes an entity out. One that was never stored is as it was before `persist`. */
  release(state: StateManager): void {
    this.unregister(state);
    const displaced = this.storedAs(state);
    if (displaced !== state && !this.lookup(displaced.type, displaced.key!)) this.register(displaced);
    if (state.status === Status.New) this.reviseAdded();
    this.#removed?.delete(state);
    letGo(state);
  }

  /** Notes a new entity that the user removed, so that no cascade brings it back before the next flush is done. */
  discard(state: StateManager): void {
    (this.#discarded ??= []).push(state);
  }

  get hasDiscarded(): boolean {
    return Boolean(this.#discarded?.length);
  }

  /** Relating such an entity after this is a new decision. */
  forgetDiscarded(): void {
    this.#discarded?.splice(0).forEach((state) => {
      if (state.status === Status.Transient) state.flags &= ~Flag.RemovedByUser;
    });
  }

  clear(): void {
    this.forgetDiscarded();
    const added = this.takeAdded();
    for (const map of this.#identityMaps) if (map) for (const state of map.states) if (state) letGo(state);
    for (const state of added) [this.storedAs(state), state].forEach(letGo);
    this.#removed?.forEach(letGo);
    this.writing?.forEach(({ state }) => state.context === this && letGo(state));
    this.#identityMaps.length = 0;
    this.#removed = this.standIns = undefined;
  }

  /** A reference that was made through a superclass becomes the subclass that it is now known to be. */
  #narrow(reference: StateManager, type: ClassMetaData): void {
    reference.enhanced = this.model.enhance(type);
    Object.setPrototypeOf(reference.entity, reference.enhanced.referencePrototype);
  }

  #idRow(type: ClassMetaData, key: Key): StateRow {
    const { identity } = type;
    const row = new Array<unknown>(type.rowLength);
    if (identity.single && identity.keyIsPart) {
      row[identity.single.slot] = key;
      return row;
    }
    const parts = identity.partsOfKey(key);
    const take = ({ target }: ValueMetaData): unknown =>
      target
        ? this.reference(target, target.identity.keyOfParts(parts.splice(0, target.identity.parts.length))).entity
        : parts.shift();
    for (const field of identity.components) {
      row[field.slot] = take(field.value);
      for (let outer = field.parent; outer; outer = outer.parent) row[outer.slot] = true;
    }
    return row;
  }
}

function letGo(state: StateManager): void {
  if (state.context === undefined) return;
  state.status = state.status === Status.New ? Status.Transient : Status.Detached;
  state.flags &= ~REMOVAL_FLAGS;
  state.context = state.cohort = undefined;
}

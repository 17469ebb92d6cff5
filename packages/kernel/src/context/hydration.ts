import { IllegalStateError } from '@perdure/config';
import {
  type ClassMetaData,
  deepEqual,
  type FieldMetaData,
  type Key,
  ROW_KEY,
  ROW_TYPE,
  ROW_VERSION,
  type StateRow,
  type ValueMetaData,
} from '@perdure/metadata';
import type { EnhancedClass } from '../enhance/enhanced-class';
import { type Fields, readField, unloadOwn, writeField } from '../enhance/field-access';
import { mapRelated } from '../enhance/related';
import { fromState, trackerOf, valueTracker } from '../enhance/trackers';
import { bindHandles } from '../large/handles';
import type { Entries } from '../store/store-manager';
import type { Broker } from './broker';
import { keepingContainers, loadedBeside, type Renewal } from './renewal';
import { applyField, awaitsRenewal, editedFields, holdsSnapshot, isFieldUnchanged } from './snapshots';
import { type Cohort, StateManager } from './state-manager';
import { Flag, SNAPSHOT_FLAGS, Status } from './status';

/** A related row of this length has only a class and a key: it says which subclass a reference must be. */
export const TYPED_KEY_LENGTH = 2;

/** Turns the rows of one read, and of the reads that complete its fetch plan, into managed entities. */
export class Hydration {
  readonly #cohort: Cohort = { members: [], cursor: 0 };
  /** Entities whose `PostLoad` callbacks are due once the fetch plan is complete. */
  postLoad: StateManager[] | undefined = undefined;
  protected renewals: Map<StateManager, Renewal> | undefined = undefined;

  constructor(
    readonly broker: Broker,
    /** If the manager writes behind its entities' backs after this, the rows may be older than that write. */
    private readonly staleMarks = broker.context.staleMarks,
  ) {
    broker.assertOpen();
  }

  /** Every entity that this has met. */
  protected get met(): readonly StateManager[] {
    return this.#cohort.members;
  }

  /** An entity that is loaded already keeps its state, and only gains the fields that it lacks. */
  entity(row: StateRow): StateManager {
    const { context } = this.broker;
    const enhanced = this.#adopt(row);
    const key = row[ROW_KEY] as Key;
    const identityMap = context.identityMap(enhanced.type);
    let state = identityMap.get(key);
    const successor = state?.status === Status.New ? state : undefined;
    if (successor) state = context.storedAs(successor);
    if (state === undefined || state === successor) {
      state = new StateManager(enhanced.shape.create(row), enhanced, context, Status.Managed, key, row);
      if (successor) context.displace(state, successor);
      else identityMap.add(state);
      this.#loaded(state);
    } else if (state.hollow) {
      this.#fill(state, enhanced, row);
    } else if (state.row !== undefined) {
      if (state.flags & Flag.PostLoadDue) this.queuePostLoad(state);
      if (awaitsRenewal(state)) this.#renew(state, row);
      else for (const field of enhanced.unloadable) this.#offer(state, field, row[field.slot]);
    }
    this.#enrol(state);
    return state;
  }

  queuePostLoad(state: StateManager): void {
    state.flags |= Flag.PostLoadDue;
    (this.postLoad ??= []).push(state);
  }

  /** Says that about so many entities of a class are coming. */
  expect(type: ClassMetaData, count: number): void {
    this.broker.context.identityMap(type).reserve(count);
  }

  /** Gives a loaded entity the state in `row`, except in the fields that `row` lacks and, if asked, edited ones. */
  overwrite(state: StateManager, row: StateRow, keepEdits: boolean): void {
    this.#adopt(row);
    this.#replace(state, row, keepEdits);
    this.#enrol(state);
  }

  /** Has a renewal's fields read before this read is complete. */
  defer(renewal: Renewal): void {
    if (renewal.fields.length > 0) (this.renewals ??= new Map()).set(renewal.state, renewal);
  }

  /** Ends a renewal with its fields' states, unless the entity has been edited or read again meanwhile. */
  protected conclude({ state, row, locked }: Renewal, states: ReadonlyMap<FieldMetaData, unknown>): void {
    if (state.context !== this.broker.context || !(locked ? state.row : awaitsRenewal(state))) return;
    const next = (locked ? state.row! : row).slice();
    for (const [field, loaded] of states) if (!locked || isFieldUnchanged(state, field)) next[field.slot] = loaded;
    keepingContainers(state, () => this.#replace(state, next, locked));
  }

  /** Gives an entity a field that was loaded by itself. */
  field(state: StateManager, field: FieldMetaData, stored: unknown): void {
    this.#offer(state, field, this.adoptLoaded(field, stored));
  }

  /** For a field that was loaded by itself, the store gives nothing where it is empty. */
  protected adoptLoaded(field: FieldMetaData, stored: unknown): unknown {
    return this.adopt(field, stored ?? (field.container ? [] : null));
  }

  /** Turns a field's state as the store gives it into its state in a snapshot. */
  adopt(field: FieldMetaData, stored: unknown): unknown {
    const state = mapRelated(field, stored, Hydration.#relatedIn, this);
    if (field.comparator) sortEntries(field, state as Entries);
    if (field.container !== 'set' || field.large) return state;
    // A table without a key can hold an element twice; the snapshot must match the Set.
    const distinct = new Set(state as Entries);
    return distinct.size === (state as Entries).length ? state : [...distinct];
  }

  protected reference(type: ClassMetaData, key: Key): StateManager {
    return this.broker.context.reference(type, key);
  }

  static #relatedIn(this: void, stored: unknown, via: ValueMetaData, hydration: Hydration): object {
    return hydration.#related(stored, via);
  }

  #related(stored: unknown, { target }: ValueMetaData): object {
    if (Array.isArray(stored) && stored.length > TYPED_KEY_LENGTH) return this.entity(stored).entity;
    let state = Array.isArray(stored)
      ? this.reference(stored[ROW_TYPE] as ClassMetaData, stored[ROW_KEY] as Key)
      : this.reference(target!, stored as Key);
    if (state.status === Status.New) state = this.broker.context.storedAs(state);
    if (state.cohort === undefined) this.#enrol(state);
    return state.entity;
  }

  #adopt(row: StateRow): EnhancedClass {
    const enhanced = this.broker.kernel.model.enhance(row[ROW_TYPE] as ClassMetaData);
    for (const { slot, value } of enhanced.references) {
      const stored = row[slot];
      if (stored !== null && stored !== undefined) row[slot] = this.#related(stored, value);
    }
    for (const field of enhanced.adopted) {
      const stored = row[field.slot];
      if (stored !== null && stored !== undefined) row[field.slot] = this.adopt(field, stored);
    }
    return enhanced;
  }

  #enrol(state: StateManager): void {
    if (state.cohort === this.#cohort) return;
    state.cohort = this.#cohort;
    this.#cohort.members.push(state);
  }

  #loaded(state: StateManager): void {
    if (this.staleMarks !== this.broker.context.staleMarks) state.flags |= Flag.Stale;
    const undo = this.broker.transaction?.undo;
    undo?.snapshotRead(state);
    undo?.loaded(state, state.enhanced.unloadable);
    if (state.enhanced.handles.length > 0) bindHandles(this.broker, state);
    if (state.type.callbacks.PostLoad) this.queuePostLoad(state);
  }

  #offer(state: StateManager, field: FieldMetaData, loaded: unknown): void {
    if (loaded === undefined || state.row?.[field.slot] !== undefined || state.row === undefined) return;
    // A value that was assigned before the stored one arrived stays, and now shows as a change.
    const assigned = readField(state.entity, field) !== undefined;
    const row = assigned ? state.row : state.row.with(field.slot, loaded);
    if (!assigned) applyField(state.entity, field, row);
    state.row[field.slot] = loaded;
    this.broker.transaction?.undo.loaded(state, [field]);
  }

  #fill(state: StateManager, enhanced: EnhancedClass, row: StateRow): void {
    const { entity } = state;
    const { type } = enhanced;
    if (type.construct && type !== state.type) throw cannotBecome(state, type);
    const edits = state.flags & Flag.EditedReference ? takeEdits(entity, type) : undefined;
    Object.setPrototypeOf(entity, type.describedType.prototype as object);
    try {
      enhanced.shape.assign(entity, row);
    } catch (error) {
      // Half filled, it would have its missing fields written as null by the next flush.
      for (const { id, name } of type.fields) if (!id) Reflect.deleteProperty(entity, name);
      Object.setPrototypeOf(entity, state.enhanced.referencePrototype);
      if (edits) for (const [name, value] of edits) (entity as Fields)[name] = value;
      throw error;
    }
    state.enhanced = enhanced;
    state.row = row;
    state.flags &= ~(Flag.EditedReference | Flag.Stale);
    for (const field of enhanced.unloadable) {
      if (field.accessor && !field.parent && row[field.slot] === undefined) unloadOwn(entity, field);
    }
    this.#loaded(state);
    if (edits) for (const [name, value] of edits) (entity as Fields)[name] = value;
  }

  #renew(state: StateManager, row: StateRow): void {
    // An optimistic lock is on the version that was read, which the commit has yet to test.
    const isLocked = this.broker.transaction?.unverified?.has(state);
    if (isLocked && !deepEqual(state.row![ROW_VERSION], row[ROW_VERSION])) return;
    const fields = loadedBeside(state, row);
    if (fields.length > 0) this.defer({ state, row, fields, locked: false });
    else keepingContainers(state, () => this.#replace(state, row, false));
  }

  #replace(state: StateManager, row: StateRow, keepEdits: boolean): void {
    const { entity, type } = state;
    if (row[ROW_TYPE] !== type) throw cannotBecome(state, row[ROW_TYPE] as ClassMetaData);
    // A stored value that cannot be read must fail before the entity and its snapshot part ways.
    for (const field of type.fields) if (!field.surrogate) fromState(trackerOf(field), row[field.slot], row);
    const supplied = state.enhanced.unloadable.filter(({ slot }) => row[slot] !== undefined);
    for (const { slot } of loadedBeside(state, row)) row[slot] = state.row![slot];
    for (const { slot, large } of state.enhanced.handles) if (large) row[slot] ??= state.row![slot];
    const edited = keepEdits ? editedFields(state, type.fields, row) : [];
    const kept = edited.map((field) => [field, readField(entity, field)] as const);
    state.row = row;
    state.flags &= ~SNAPSHOT_FLAGS;
    if (this.staleMarks !== this.broker.context.staleMarks) state.flags |= Flag.Stale;
    this.broker.transaction?.undo.snapshotRead(state);
    for (const field of type.fields) {
      const missing = row[field.slot] !== undefined && readField(entity, field) === undefined;
      if (!field.surrogate && (missing || !holdsSnapshot(state, field))) applyField(entity, field, row);
    }
    this.broker.transaction?.undo.loaded(state, supplied);
    if (state.enhanced.handles.length > 0) bindHandles(this.broker, state, keepEdits);
    if (!keepEdits && type.callbacks.PostLoad) this.queuePostLoad(state);
    for (const [field, value] of kept) writeField(entity, field, value);
  }
}

function takeEdits(reference: object, type: ClassMetaData): [string, unknown][] {
  return type.fields
    .filter((field) => !field.id && Object.hasOwn(reference, field.name))
    .map(({ name }) => {
      const value = (reference as Fields)[name];
      Reflect.deleteProperty(reference, name);
      return [name, value];
    });
}

function sortEntries(field: FieldMetaData, entries: Entries): void {
  const valueOf = (entry: unknown): unknown => {
    if (field.key) return fromState(valueTracker(field.key), (entry as unknown[])[0]);
    const element = fromState(valueTracker(field.value), entry);
    return field.mapKey ? readField(element as object, field.mapKey) : element;
  };
  const sorted = entries.map((entry) => [valueOf(entry), entry]).sort(([a], [b]) => field.comparator!(a, b));
  sorted.forEach(([, entry], index) => (entries[index] = entry));
}

function cannotBecome(state: StateManager, actual: ClassMetaData): IllegalStateError {
  return new IllegalStateError(
    `${String(state)} is stored as a ${actual.name}, which the object in this manager cannot become. ` +
      `Detach it, and use find or getReference with ${actual.name}.`,
    { entity: state.type.name },
  );
}

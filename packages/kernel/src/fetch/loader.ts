import {
  type ClassMetaData,
  type FieldMetaData,
  type Key,
  ROW_KEY,
  ROW_TYPE,
  type StateRow,
  type ValueMetaData,
} from '@perdure/metadata';
import { Hydration } from '../context/hydration';
import type { Renewal } from '../context/renewal';
import { awaitsRenewal } from '../context/snapshots';
import type { StateManager } from '../context/state-manager';
import { Flag } from '../context/status';
import { elementOf, itemsOf } from '../enhance/containers';
import { holderOf, readField, writeField } from '../enhance/field-access';
import { mapRelated } from '../enhance/related';
import { runCallbacks } from '../operations/callbacks';
import type { Entries } from '../store/store-manager';
import type { FetchPlan, FetchStep } from './fetch-plan';
import { addTo, groupBy } from './grouping';

/** An entity, or an embeddable that is an element of a container. */
interface Holder {
  readonly object: object;
  readonly state: StateManager | undefined;
}

interface Reached {
  readonly unread: StateManager[];
  readonly onward: StateManager[];
  readonly embeddables: Holder[];
}

/** One read from the store, with all the further reads that its fetch plan calls for. */
export class Loader extends Hydration {
  /** Fills references, and reads stale entities again. Those that have no row stay as they are. */
  async references(states: Iterable<StateManager>, plan: FetchPlan): Promise<void> {
    const { broker } = this;
    for (const [type, group] of groupBy(new Set(states), (state) => state.type)) {
      const keys = group.filter(isUnread).map((state) => state.key!);
      if (keys.length === 0) continue;
      this.entities(type, await broker.read(() => broker.store.find(type, keys, plan)));
    }
    if (this.renewals) await this.#renew();
  }

  /** Reads a field's stored state for the owners that lack it, or whose snapshot does. */
  async fieldOf(owners: readonly StateManager[], field: FieldMetaData, plan: FetchPlan): Promise<void> {
    // A property that the user deleted is read again.
    for (const { row, entity } of owners)
      if (row && readField(entity, field) === undefined) row[field.slot] = undefined;
    const lacking = owners.filter(({ row }) => row !== undefined && row[field.slot] === undefined);
    if (lacking.length === 0) return;
    const rows = lacking.map(({ row }) => row!);
    this.#distribute(lacking, field, await this.#readField(field, rows, plan));
    if (this.renewals) await this.#renew();
  }

  async #readField(field: FieldMetaData, rows: readonly StateRow[], plan: FetchPlan): Promise<Map<Key, unknown>> {
    const { broker } = this;
    const stored = await broker.read(() => broker.store.loadField(field, rows, plan));
    if (field.comparator && field.key?.kind === 'entity') {
      // The comparator is about to read them.
      const keys = ([...stored.values()].flat() as unknown[][]).map(([key]) =>
        Array.isArray(key)
          ? broker.context.reference(key[ROW_TYPE] as ClassMetaData, key[ROW_KEY] as Key)
          : broker.context.reference(field.key!.target!, key as Key),
      );
      await this.references(keys, plan);
    }
    return stored;
  }

  #distribute(owners: readonly StateManager[], field: FieldMetaData, stored: Map<Key, unknown>): void {
    const { broker } = this;
    if (field.container && field.relation) {
      let count = 0;
      for (const entries of stored.values()) count += (entries as Entries | null)?.length ?? 0;
      this.expect(field.value.target!, count);
    }
    for (const owner of owners) {
      if (owner.context === broker.context && hasValue(field, stored, owner))
        this.field(owner, field, stored.get(owner.key!));
    }
  }

  /** Completes a plan for some entries of a large field, as following the field would for a loaded one. */
  async completeEntries(field: FieldMetaData, entries: Entries, plan: FetchPlan): Promise<void> {
    const wanted: StateManager[] = [];
    mapRelated(field, entries, (entity, via) => {
      if (via.role !== 'value' || via.field.eager) wanted.push(this.broker.context.stateOf(entity)!);
      return entity;
    });
    await this.references(wanted, plan);
    await this.completeLoaded(plan);
  }

  /** Whether `complete` has anything to do, so that the common case need not wait for it. */
  hasWork(type: ClassMetaData | undefined, plan: FetchPlan): boolean {
    return this.postLoad !== undefined || this.renewals !== undefined || (type !== undefined && plan.leadsOn(type));
  }

  /** Makes an entity of each row, in its place. */
  entities(type: ClassMetaData, rows: unknown[]): (object | null)[] {
    this.expect(type, rows.length);
    for (let index = 0; index < rows.length; index++)
      if (rows[index] !== null) rows[index] = this.entity(rows[index] as StateRow).entity;
    return rows as (object | null)[];
  }

  /** Loads whatever the plan asks for that the store did not read along, then runs `PostLoad` callbacks. */
  async complete(states: readonly StateManager[], plan: FetchPlan): Promise<void> {
    if (this.renewals) await this.#renew();
    const visited = new Map<FetchPlan, Set<StateManager>>();
    const queue = new Map([[plan, [...states]]]);
    for (const [current, reached] of queue) {
      queue.delete(current);
      const seen = visited.get(current) ?? new Set();
      visited.set(current, seen);
      const holders = new Map<FetchStep, Holder[]>();
      for (const state of reached) {
        const steps = current.steps(state.type);
        if (steps.length === 0 || state.hollow || seen.has(state)) continue;
        seen.add(state);
        const holder = { object: state.entity, state };
        for (const step of steps) addTo(holders, step, holder);
      }
      for (const [step, group] of holders) await this.#follow(group, step, queue);
    }
    await this.finish();
  }

  /** Completes a plan for every entity read so far. */
  completeLoaded(plan: FetchPlan): Promise<void> {
    return this.complete(this.met, plan);
  }

  /** Follows one field from these entities, then completes the plan for what it leads to. */
  async completeStep(states: readonly StateManager[], step: FetchStep): Promise<void> {
    const queue = new Map<FetchPlan, StateManager[]>();
    await this.#follow(
      states.map((state) => ({ object: state.entity, state })),
      step,
      queue,
    );
    for (const [plan, reached] of queue) await this.complete(reached, plan);
    await this.finish();
  }

  async finish(): Promise<void> {
    if (this.renewals) await this.#renew();
    const due = this.postLoad;
    this.postLoad = undefined;
    if (due) await runCallbacks(this.broker, stillDue(due), 'PostLoad');
  }

  /** Reads the fields that renewals wait for. What those lead to may be stale too, and is read a level at a time. */
  async #renew(): Promise<void> {
    // The cache may lag behind the version that was read.
    const { current } = this.broker.kernel.planner;
    const elements = new Loader(this.broker);
    // One that a later write has left stale must not be read round and round a cycle.
    const renewed = new Set<StateManager>();
    for (let due = this.renewals; due; due = elements.renewals) {
      this.renewals = elements.renewals = undefined;
      const renewals = [...due.values()].filter(
        ({ state, locked }) => locked || (!renewed.has(state) && awaitsRenewal(state)),
      );
      for (const { state } of renewals) renewed.add(state);
      const stored = new Map<FieldMetaData, Map<Key, unknown>>();
      const owners = new Map<FieldMetaData, StateRow[]>();
      for (const { fields, row } of renewals) for (const field of fields) addTo(owners, field, row);
      for (const [field, rows] of owners) stored.set(field, await elements.#readField(field, rows, current));
      for (const renewal of renewals) this.conclude(renewal, elements.#statesFor(renewal, stored));
    }
    await elements.completeLoaded(current);
  }

  #statesFor({ state, fields }: Renewal, stored: Map<FieldMetaData, Map<Key, unknown>>): Map<FieldMetaData, unknown> {
    const present = fields.filter((field) => hasValue(field, stored.get(field)!, state));
    return new Map(present.map((field) => [field, this.adoptLoaded(field, stored.get(field)!.get(state.key!))]));
  }

  async #follow(holders: Holder[], { field, next }: FetchStep, queue: Map<FetchPlan, StateManager[]>): Promise<void> {
    if (field.unloadable) await this.fieldOf(ownersAmong(holders, field), field, next);
    if (field.container && field.relation) for (const holder of holders) this.#reportOrphans(holder, field);
    for (const value of [field.value, field.key]) {
      if (!value?.target) continue;
      const { unread, onward, embeddables } = this.#reached(holders, value, next.leadsOn(value.target));
      if (unread.length > 0) await this.references(unread, next);
      if (field.reference && unread.some((state) => state.hollow))
        for (const holder of holders) this.#dropOrphan(holder, field);
      if (onward.length > 0) queue.set(next, queue.get(next)?.concat(onward) ?? onward);
      if (embeddables.length > 0)
        for (const step of next.steps(value.target)) await this.#follow(embeddables, step, queue);
    }
  }

  /** What the holders have in one place. Only if the plan `leadsOn` are those listed that it may have to follow. */
  #reached(holders: readonly Holder[], value: ValueMetaData, leadsOn: boolean): Reached {
    const { field } = value;
    const found: Reached = { unread: [], onward: [], embeddables: [] };
    for (const { object } of holders) {
      for (const reached of valuesOf(field, value, readField(object, field))) {
        const state = this.broker.context.stateOf(reached);
        if (state && isUnread(state)) found.unread.push(state);
        if (leadsOn && state) found.onward.push(state);
        else if (leadsOn && reached && value.kind === 'embedded')
          found.embeddables.push({ object: reached, state: undefined });
      }
    }
    return found;
  }

  /** The store notes the keys in a join table that had no row. */
  #reportOrphans({ object, state }: Holder, field: FieldMetaData): void {
    const entries = state?.row?.[field.slot] as { orphans?: Key[] } | undefined;
    if (!entries?.orphans) return;
    for (const key of entries.orphans) this.#report(field, object, state, field.value.target!, key);
    entries.orphans = undefined;
  }

  #report(field: FieldMetaData, owner: object, state: StateManager | undefined, target: ClassMetaData, key: Key): void {
    const { identity, name } = target;
    const message = `${field.fullName}${state ? ` of ${String(state)}` : ''} refers to ${name} ${identity.describe(key)}, which does not exist.`;
    this.broker.kernel.settings.orphanedKeyAction.orphan({ field, owner, id: identity.idOfKey(key), message });
  }

  /** A stored key whose row is missing or hidden. The snapshot is cleared too, so the column is never rewritten on that account. */
  #dropOrphan({ object, state }: Holder, field: FieldMetaData): void {
    const target = this.broker.context.stateOf(readField(object, field));
    if (!target?.hollow || (state && state.row?.[field.slot] !== target.entity)) return;
    if (!this.broker.view?.filterSet.hides(target.type)) this.#report(field, object, state, target.type, target.key!);
    if (!state || field.id) return;
    this.broker.transaction?.undo.altering(state, target.type);
    writeField(object, field, null);
    state.row![field.slot] = null;
  }
}

const isUnread = (state: StateManager): boolean => state.hollow || awaitsRenewal(state);

/** A row that has been deleted has no value to give, not even null. */
function hasValue(field: FieldMetaData, stored: Map<Key, unknown>, { key }: StateManager): boolean {
  return Boolean(field.container ?? field.relation ?? field.separate) || stored.has(key!);
}

/** Another read, even one that a callback makes, may get to an entity first. */
function* stillDue(states: readonly StateManager[]): Iterable<StateManager> {
  for (const state of states) {
    if (!(state.flags & Flag.PostLoadDue)) continue;
    state.flags &= ~Flag.PostLoadDue;
    let hasRun = false;
    try {
      yield state;
      hasRun = true;
    } finally {
      if (!hasRun) state.flags |= Flag.PostLoadDue;
    }
  }
}

function ownersAmong(holders: readonly Holder[], field: FieldMetaData): StateManager[] {
  const owners: StateManager[] = [];
  for (const { object, state } of holders) if (state && holderOf(object, field)) owners.push(state);
  return owners;
}

function valuesOf(field: FieldMetaData, meta: ValueMetaData, value: unknown): readonly unknown[] {
  if (!field.container) return [value];
  const items = itemsOf(field, value);
  if (field.container !== 'map') return items;
  return items.map((item) => (meta.role === 'key' ? (item as unknown[])[0] : elementOf(field, item)));
}

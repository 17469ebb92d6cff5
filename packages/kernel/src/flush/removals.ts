import type { ClassMetaData, FieldMetaData, ValueMetaData } from '@perdure/metadata';
import type { Broker } from '../context/broker';
import type { StateManager } from '../context/state-manager';
import { Flag, Status } from '../context/status';
import { elementOf, itemsOf, removeItems } from '../enhance/containers';
import { readField, writeField } from '../enhance/field-access';
import { mapRelated } from '../enhance/related';
import { stateOf } from '../enhance/stamp';
import { StoredLarge } from '../large/stored-large';
import { runCallbacks } from '../operations/callbacks';
import { visitCascadeField } from '../operations/cascade';
import { isStored } from '../operations/persist';
import { belongsTo, dependentsOf, removeCascading } from '../operations/remove';
import { MissingState } from './missing-state';
import { isPrunable, managedTwin, type RelationEdit } from './relation-edits';

/** Entities that left an `orphanRemoval` field and were not taken in elsewhere. */
export function orphansIn({ kernel }: Broker, edits: readonly RelationEdit[]): StateManager[] {
  const orphans = new Set<StateManager>();
  for (const { owner, field, added, removed } of edits) {
    if (field.orphanRemoval) for (const child of removed) if (belongsTo(child, field.value, owner)) orphans.add(child);
    // The same result whether or not the parent's side is loaded.
    const leftParent =
      field.reference && removed.length > 0 && added.length === 0 && kernel.settings.inverses === 'manage';
    if (leftParent && field.inverses.some((inverse) => inverse.orphanRemoval) && !readField(owner.entity, field))
      orphans.add(owner);
  }
  if (orphans.size === 0) return [];
  for (const { owner, field } of edits) {
    if (!field.orphanRemoval) continue;
    const value = readField(owner.entity, field);
    const held = field.container ? itemsOf(field, value).map((item) => elementOf(field, item)) : [value];
    for (const entity of held) if (entity) orphans.delete(stateOf(entity)!);
  }
  for (const child of takenIn(edits).keys()) orphans.delete(child);
  return [...orphans].filter((state) => state.status === Status.Managed);
}

/** The new owner of each entity that has been given one, and so is no orphan of its former one. */
export function takenIn(edits: readonly RelationEdit[]): Map<StateManager, StateManager> {
  const owners = new Map<StateManager, StateManager>();
  for (const { owner, field, added } of edits)
    if (field.orphanRemoval) for (const child of added) owners.set(child, owner);
  return owners;
}

/** Removes entities that the user did not name, with what they cascade to. */
export function removeDerived(broker: Broker, roots: Iterable<StateManager>): StateManager[] {
  const removed = removeCascading(broker, roots);
  broker.transaction?.settled?.removed(removed);
  return removed;
}

/** Follows removals through what was not loaded when `remove` was called. It reads a level at a time. */
export async function completeRemovals(
  broker: Broker,
  due: StateManager[],
  completed: Set<StateManager>,
  newOwners: ReadonlyMap<StateManager, StateManager>,
): Promise<void> {
  const missing = new MissingState(broker);
  for (let level = due; level.length > 0;) {
    for (const state of level) if (state.hollow) missing.reference(state);
    if (missing.any) await missing.read();
    const awaitingCallback = level.filter((state) => state.flags & Flag.PreRemoveDue);
    await runCallbacks(broker, awaitingCallback, 'PreRemove');
    for (const state of awaitingCallback) state.flags &= ~Flag.PreRemoveDue;

    const unsure: UnsureChild[] = [];
    for (const state of level) {
      if (state.status !== Status.Removed) continue;
      for (const field of cascading(state)) {
        const isLoaded = state.row![field.slot] !== undefined && readField(state.entity, field) !== undefined;
        if (field.unloadable && !isLoaded) missing.field(state, field);
        if (!field.large) collectUnsure(broker, state, field, unsure);
      }
    }
    // Only its row can tell whether such a child has moved on, or is gone already.
    for (const { child } of unsure) if (child.hollow) missing.reference(child, () => undefined);
    if (missing.any) await missing.read();
    const [ofPurged, ofOthers]: StateManager[][] = [[], []];
    for (const { child, via, parent } of unsure) {
      if (parent.status === Status.Removed && !child.hollow && belongsTo(child, via, parent))
        (parent.flags & Flag.Purged ? ofPurged : ofOthers).push(child);
    }
    for (const state of level) {
      completed.add(state);
      if (state.status !== Status.Removed) continue;
      const dependents = state.flags & Flag.Purged ? ofPurged : ofOthers;
      for (const dependent of dependentsOf(broker, state)) dependents.push(dependent);
      for (const field of cascading(state)) {
        // Besides what the field holds now, what it held goes too: orphans, and all of a large field.
        const stored = field.large
          ? new StoredLarge(broker, state, field).pages()
          : field.orphanRemoval
            ? [state.row![field.slot]]
            : [];
        if (Array.isArray(stored)) for (const page of stored) collectStored(broker, state, field, page, dependents);
        else for await (const page of stored) collectStored(broker, state, field, page, dependents);
      }
    }
    const lacksNewOwner = (state: StateManager): boolean => {
      const owner = newOwners.get(state);
      return owner?.status !== Status.Managed && owner?.status !== Status.New;
    };
    const purged = removeDerived(broker, ofPurged.filter(lacksNewOwner));
    for (const state of purged) state.flags |= Flag.Purged;
    level = purged.concat(removeDerived(broker, ofOthers.filter(lacksNewOwner)));
  }
}

function cascading({ enhanced }: StateManager): FieldMetaData[] {
  return enhanced.relations.filter((field) => field.value.cascade.has('REMOVE') || field.value.kind === 'embedded');
}

/** A reference that a removal cascades to, or the managed entity for a detached one. */
interface UnsureChild {
  readonly child: StateManager;
  readonly via: ValueMetaData;
  readonly parent: StateManager;
}

function collectUnsure(broker: Broker, parent: StateManager, field: FieldMetaData, into: UnsureChild[]): void {
  const { context } = broker;
  const standsForRow = (entity: object, via: ValueMetaData): boolean =>
    context.twinOf(entity) !== undefined || isStored(context, context.model.findTypeOf(entity) ?? via.target!, entity);
  const collect = (entity: unknown, via: ValueMetaData): unknown => {
    if (via.cascade.has('REMOVE') && (context.stateOf(entity)?.hollow ?? standsForRow(entity as object, via)))
      into.push({ child: managedTwin(broker, entity as object, via), via, parent });
    return entity;
  };
  visitCascadeField(parent.entity, field, { cascade: 'REMOVE', visit: collect });
  if (field.orphanRemoval) mapRelated(field, parent.row![field.slot], collect);
}

function collectStored(
  { context }: Broker,
  parent: StateManager,
  field: FieldMetaData,
  stored: unknown,
  into: StateManager[],
): void {
  mapRelated(field, stored, (entity, via) => {
    const child = context.stateOf(entity);
    if (child && via.cascade.has('REMOVE') && belongsTo(child, via, parent)) into.push(child);
    return entity;
  });
}

/** Takes removed entities out of the loaded collections and inverse sides that still hold them. */
export function pruneRemoved(broker: Broker, dirty: Set<StateManager>): void {
  const { context } = broker;
  if (!context.hasRemoved && !context.hasDiscarded) return;
  const isGone = (entity: unknown): boolean => {
    const state = typeof entity === 'object' && entity !== null ? stateOf(entity) : undefined;
    if (state?.context === context) return state.status === Status.Removed;
    if (state?.status === Status.Transient) return (state.flags & Flag.RemovedByUser) !== 0;
    return context.twinOf(entity)?.status === Status.Removed;
  };
  const twinFor = (entity: unknown, via: ValueMetaData): object => managedTwin(broker, entity as object, via).entity;
  const prune = (state: StateManager, fields: readonly FieldMetaData[]): void => {
    for (const field of fields) {
      if (field.value.kind !== 'entity' || !isPrunable(field.value)) continue;
      const value = readField(state.entity, field);
      if (!(field.container ? itemsOf(field, value).some((item) => isGone(elementOf(field, item))) : isGone(value)))
        continue;
      broker.transaction?.settled?.editing(state, field);
      if (field.container) removeItems(field, value, isGone);
      else writeField(state.entity, field, null);
      // The new state will have twins for the detached entities that stay, and that must not look like a change.
      const { row } = state;
      if (row && !field.large) row[field.slot] = mapRelated(field, row[field.slot], twinFor);
      dirty.add(state);
    }
  };
  for (const state of new Set([...context.added, ...dirty])) prune(state, state.enhanced.relations);
  if (context.removed.size === 0) return;

  const roots = new Set<ClassMetaData>();
  for (const state of context.removed) roots.add(state.type.root);
  for (const type of context.model.repository.entities) {
    const fields = type.slots.filter(
      (field) => field.relation && isPrunable(field.value) && roots.has(field.value.target!.root),
    );
    if (fields.length === 0) continue;
    for (const state of context.identityMap(type).values()) {
      if (state.type === type && state.row && state.status === Status.Managed) prune(state, fields);
    }
  }
}

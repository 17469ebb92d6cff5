import { IllegalArgumentError, IllegalStateError } from '@perdure/config';
import { type ClassMetaData, SOFT_DELETE_FILTER, type ValueMetaData } from '@perdure/metadata';
import type { Broker } from '../context/broker';
import { keyOfEntity } from '../context/entity-keys';
import type { StateManager } from '../context/state-manager';
import { Flag, Status } from '../context/status';
import { readField } from '../enhance/field-access';
import { stateOf } from '../enhance/stamp';
import { beforeNextFlush, startCallbacks } from './callbacks';
import { visitCascade, visitCascadeField } from './cascade';
import { isStored, reinstate } from './persist';

export function remove(broker: Broker, entity: object): void {
  const { context } = broker;
  const type = context.model.typeOf(entity, 'remove');
  const state = context.stateOf(entity);
  if (state) {
    removeCascading(broker, [state]);
    state.flags |= Flag.RemovedByUser;
    if (state.status === Status.Transient) context.discard(state);
  } else if (isStored(context, type, entity)) {
    throw notManaged(type);
  } else {
    removeNew(broker, type, entity);
  }
}

/** Deletes an entity's row, and those that it cascades to, even where their classes have soft delete. */
export function purge(broker: Broker, state: StateManager): void {
  if (broker.view?.isOn(SOFT_DELETE_FILTER)) {
    throw new IllegalStateError(
      'purge has to find soft-deleted entities to cascade to. Use a manager with { filters: { softDelete: false } }.',
      { entity: state.type.name },
    );
  }
  if (state.status === Status.Removed)
    throw new IllegalStateError(`${String(state)} was removed already. Flush, find it again, and purge that.`);
  const removed = removeCascading(broker, [state]);
  for (const each of removed) each.flags |= Flag.Purged;
  state.flags |= Flag.RemovedByUser;
  if (removed.length === 0) broker.context.discard(state);
}

/** Removing a new entity only cascades, but with an assigned id only the store can tell it from a copy of a row. */
function removeNew(broker: Broker, type: ClassMetaData, entity: object): void {
  const { context } = broker;
  const key = stateOf(entity)?.status === Status.Transient ? undefined : keyOfEntity(type, entity);
  const known = key === undefined ? undefined : context.lookup(type, key);
  if (known?.status === Status.Removed) return;
  if (known) throw notManaged(type);
  const removed = removeCascading(broker, managedBehind(broker, entity));
  if (key === undefined) return;
  const refuse = (): never => {
    for (const state of removed) if (state.status === Status.Removed) reinstate(context, state);
    throw notManaged(type);
  };
  const rows = broker.read(() => broker.store.find(type, [key], broker.kernel.planner.bare));
  beforeNextFlush(
    broker,
    rows.then(({ length }) => (length === 0 ? undefined : refuse())),
  );
}

/** The managed entities that a removal reaches from a new entity, through any number of other new ones. */
function managedBehind({ context }: Broker, root: object): StateManager[] {
  const managed: StateManager[] = [];
  const unmanaged = new Set([root]);
  for (const entity of unmanaged) {
    for (const field of context.model.enhance(context.model.typeOf(entity, 'remove')).relations) {
      const visit = (related: object, via: ValueMetaData): void => {
        const state = context.stateOf(related);
        if (!state) {
          if (!isStored(context, context.model.typeOf(related, 'remove'), related)) unmanaged.add(related);
        } else if (belongsTo(state, via, { entity })) managed.push(state);
      };
      visitCascadeField(entity, field, { cascade: 'REMOVE', visit });
    }
  }
  return managed;
}

function notManaged({ name }: ClassMetaData): IllegalArgumentError {
  return new IllegalArgumentError(
    `remove was given a ${name} that this entity manager does not manage. Remove what em.find, em.getReference or em.merge gives for it.`,
    { entity: name },
  );
}

/** Removes entities and what their loaded fields cascade to, all or nothing. A flush follows the unloaded ones. */
export function removeCascading(broker: Broker, roots: Iterable<StateManager>): StateManager[] {
  const { context } = broker;
  const reached = new Set(roots);
  for (const state of reached) {
    if (state.status === Status.Removed || state.context !== context) reached.delete(state);
    else for (const dependent of dependentsOf(broker, state)) reached.add(dependent);
  }
  const takeBack = (): void => {
    for (const state of reached) if (state.status === Status.Removed) reinstate(context, state);
  };
  for (const state of reached) if (state.row) startCallbacks(broker, state, 'PreRemove', takeBack);
  for (const state of reached) {
    if (state.status === Status.New) {
      context.release(state);
      continue;
    }
    if (state.hollow) state.flags |= Flag.PreRemoveDue;
    state.status = Status.Removed;
    context.removed.add(state);
  }
  return [...reached].filter((state) => state.status === Status.Removed);
}

/** The entities that go when this one does, as far as its fields are loaded. */
export function dependentsOf({ context }: Broker, state: StateManager): StateManager[] {
  const dependents: StateManager[] = [];
  const visit = (entity: object, via: ValueMetaData): void => {
    const related = context.stateOf(entity);
    if (related && related.status !== Status.Removed && belongsTo(related, via, state)) dependents.push(related);
  };
  visitCascade(state, { cascade: 'REMOVE', visit });
  return dependents;
}

/**
 * A child whose own field names another parent is not this one's, whatever the parent's field says. Of a reference,
 * that is not known until it is read.
 */
export function belongsTo(child: StateManager, { field }: ValueMetaData, parent: { entity: object }): boolean {
  const { mappedBy } = field;
  if (!mappedBy?.reference) return true;
  if (child.hollow && (mappedBy.parent || !Object.hasOwn(child.entity, mappedBy.name))) return false;
  const current = readField(child.entity, mappedBy);
  if (current === null || current === undefined || current === parent.entity) return true;
  return child.context?.twinOf(current)?.entity === parent.entity;
}

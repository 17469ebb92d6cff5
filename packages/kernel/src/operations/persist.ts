import { EntityExistsError, IllegalArgumentError, NotLoadedError } from '@perdure/config';
import type { ClassMetaData, FieldMetaData } from '@perdure/metadata';
import type { Broker } from '../context/broker';
import { isUnassigned, keyOfEntity } from '../context/entity-keys';
import type { PersistenceContext } from '../context/persistence-context';
import { StateManager } from '../context/state-manager';
import { Flag, REMOVAL_FLAGS, Status } from '../context/status';
import { readField } from '../enhance/field-access';
import { stateOf } from '../enhance/stamp';
import { initialize } from '../flush/managed-fields';
import { startCallbacks } from './callbacks';
import { type CascadeVisitor, visitCascade } from './cascade';

const NUMBERS = new Set<unknown>(['int', 'long', 'bigint', 'decimal']);

/** Persists an entity and what it cascades to, all or nothing. Gives the entities that were not managed before. */
export function persist(broker: Broker, root: object): StateManager[] {
  const { context } = broker;
  const type = context.model.typeOf(root, 'persist');
  if (!context.stateOf(root) && isStored(context, type, root)) throw alreadyStored(type, root);

  const persisted: StateManager[] = [];
  const reinstated: StateManager[] = [];
  const queue = new PersistQueue(context, [root], context.stateOf(root)?.status === Status.Managed);
  /** New entities need no entry: they are known by their status. */
  let visited: Set<StateManager> | undefined;
  try {
    for (const entity of queue.entities) {
      let state = context.stateOf(entity);
      if (!state) {
        persisted.push((state = addNew(broker, entity)));
      } else if (state.status === Status.New ? entity !== root : visited?.has(state)) {
        continue;
      } else {
        (visited ??= new Set()).add(state);
        if (state.status === Status.Removed) {
          reinstate(context, state);
          reinstated.push(state);
        }
      }
      visitCascade(state, queue);
    }
  } catch (error) {
    for (const state of persisted) context.release(state);
    for (const state of reinstated) {
      state.status = Status.Removed;
      context.removed.add(state);
    }
    throw error;
  }
  return persisted;
}

/** The entities that one `persist` has reached. */
export class PersistQueue implements CascadeVisitor {
  readonly cascade = 'PERSIST';

  constructor(
    private readonly context: PersistenceContext,
    readonly entities: object[],
    /** The flush follows what was added to managed entities. Walking them for each new one would be quadratic. */
    private readonly passesManaged: boolean,
  ) {}

  visit(related: object): void {
    const { context } = this;
    const state = stateOf(related);
    if (state?.context === context && state.status === Status.New) return;
    if (state?.context === context && state.status === Status.Managed && !this.passesManaged) return;
    if (state && state.flags & Flag.RemovedByUser) return;
    if (state?.context === context || !isStored(context, context.model.typeOf(related, 'persist'), related))
      this.entities.push(related);
  }
}

/** Whether an object that is not in the context stands for a row: it is detached, or has an id only a row gets. */
export function isStored(context: PersistenceContext, type: ClassMetaData, entity: object): boolean {
  const state = stateOf(entity);
  if (state?.context || state?.hollow) return true;
  if (state?.status === Status.Detached && context.model.owns(state.type)) return true;
  return !(state && state.flags & Flag.Deleted) && presetId(type, entity) !== undefined;
}

/** A number that did not come from the generator could later be issued to another row; a UUID could not. */
export function generatesNumbers({ generation, value }: FieldMetaData): boolean {
  return generation !== undefined && NUMBERS.has(value.type.storage);
}

function presetId(type: ClassMetaData, entity: object): FieldMetaData | undefined {
  for (const field of type.identity.components) {
    if (field.generation && !field.surrogate && !isUnassigned(readField(entity, field)) && generatesNumbers(field))
      return field;
  }
  return undefined;
}

function alreadyStored(type: ClassMetaData, entity: object): EntityExistsError {
  const state = stateOf(entity);
  const reason = state?.context
    ? 'belongs to another entity manager'
    : state && state.status !== Status.Transient
      ? 'is detached'
      : `has a value in its generated id "${presetId(type, entity)?.path}"`;
  return new EntityExistsError(
    `${type.name} ${type.identity.describe(keyOfEntity(type, entity))} ${reason}, so it is not new. Use em.merge to save its changes.`,
    { entity: type.name },
  );
}

/** An entity from another factory is copied as it stands, and a field that was never loaded is not an empty one. */
function assertWhole({ entity, enhanced, type }: StateManager): void {
  const absent = enhanced.unloadable.find((field) => !field.mappedBy && readField(entity, field) === undefined);
  if (!absent) return;
  throw new NotLoadedError(
    `${absent.fullName} is not loaded, so a copy would lack it. Ask for it with { fetch: ['${absent.path}'] }, or assign it.`,
    { entity: type.name, field: absent.path },
  );
}

function addNew(broker: Broker, entity: object): StateManager {
  const { context } = broker;
  const type = context.model.typeOf(entity, 'persist');
  if (type.abstract)
    throw new IllegalArgumentError(`${type.name} is abstract. Persist one of its subclasses.`, { entity: type.name });
  const earlier = stateOf(entity);
  if (earlier?.status === Status.Detached) assertWhole(earlier);
  // An entity that this transaction deleted keeps its state manager, and with it the way back.
  const state =
    earlier?.undo && earlier.type === type
      ? earlier
      : new StateManager(entity, context.model.enhance(type), context, Status.New, undefined, undefined);
  state.context = context;
  state.status = Status.New;
  state.row = undefined;
  state.flags = (earlier?.flags ?? 0) & Flag.Deleted;
  context.add(state);
  try {
    if (broker.view) initialize(broker, state);
    if (type.callbacks.PrePersist) startPrePersist(broker, state);
    const awaitsId =
      type.identity.single?.generation && !(state.flags & Flag.Deleted) && generatesNumbers(type.identity.single);
    state.key = awaitsId ? undefined : keyOfEntity(type, entity);
    claimKey(context, state);
  } catch (error) {
    context.release(state);
    throw error;
  }
  return state;
}

function startPrePersist(broker: Broker, state: StateManager): void {
  startCallbacks(broker, state, 'PrePersist', () => broker.context.release(state));
}

/** Enters a new entity in the identity map, in the place of a removed one or a mere reference if need be. */
export function claimKey(context: PersistenceContext, state: StateManager): void {
  if (state.key === undefined) return;
  const identityMap = context.identityMap(state.type);
  const other = identityMap.get(state.key);
  if (other && other !== state && other.status === Status.Removed) {
    context.displace(other, state);
  } else if (other && other !== state) {
    if (!other.hollow) {
      throw new EntityExistsError(
        `This entity manager has another ${String(other)} already. Change that one, or use em.merge.`,
        {
          entity: state.type.name,
        },
      );
    }
    context.release(other);
  }
  if (other) identityMap.set(state);
  else identityMap.add(state);
}

export function reinstate(context: PersistenceContext, state: StateManager): void {
  claimKey(context, state);
  context.removed.delete(state);
  state.status = Status.Managed;
  state.flags &= ~REMOVAL_FLAGS;
}

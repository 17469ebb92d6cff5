import { describeValue, IllegalStateError, InvalidValueError } from '@perdure/config';
import type { FieldMetaData, ValueMetaData } from '@perdure/metadata';
import type { Broker } from '../context/broker';
import { keyOfEntity } from '../context/entity-keys';
import { isFieldUnchanged } from '../context/snapshots';
import type { StateManager } from '../context/state-manager';
import { Flag, Status } from '../context/status';
import { diffEntries } from '../enhance/entry-diff';
import { readField } from '../enhance/field-access';
import { mapRelated, visitRelated } from '../enhance/related';
import { stateOf } from '../enhance/stamp';
import { editsOf } from '../large/large-edits';
import { isStored, persist } from '../operations/persist';
import type { MissingState } from './missing-state';

/** How one relation field differs from its snapshot. */
export interface RelationEdit {
  readonly owner: StateManager;
  readonly field: FieldMetaData;
  readonly added: readonly StateManager[];
  readonly removed: readonly StateManager[];
}

/** Searching a short array is cheaper than making a set of it. */
export const isInShortList = (list: unknown, entity: object): boolean =>
  Array.isArray(list) && list.length <= 16 && list.includes(entity);

/** A look through one container. */
interface Search {
  readonly finder: RelationEditFinder;
  readonly field: FieldMetaData;
  readonly known: Set<StateManager> | undefined;
  readonly targets: StateManager[];
}

const NONE: readonly StateManager[] = [];
const itself = (state: StateManager): StateManager => state;

/** Finds what changed in an entity's relations, and cascades `persist` to what was added to them. */
export class RelationEditFinder {
  /** Entities that the cascades made managed, and that have yet to be looked at. */
  readonly persisted: StateManager[] = [];

  constructor(
    private readonly broker: Broker,
    private readonly missing: MissingState,
  ) {}

  /** Adds the edits that other entities may have to follow to `edits`. */
  find(owner: StateManager, edits: RelationEdit[]): void {
    if (owner.hollow) return this.missing.reference(owner);
    if (owner.row && !this.#hasStoredState(owner)) return;
    if (!owner.row) assertOwnHandles(owner);
    for (const field of owner.enhanced.relations) {
      if (owner.row && isFieldUnchanged(owner, field)) continue;
      const value = readField(owner.entity, field);
      if (value === undefined && field.unloadable) continue;
      if (!owner.row && this.#isMirrored(owner, field, value)) continue;
      const before = owner.row ? this.#storedTargets(owner, field) : NONE;
      const known = before.length > 0 ? new Set(before) : undefined;
      const current = this.#currentTargets(field, value, known);
      const { added, removed } = known ? diffEntries(before, current, itself) : { added: current, removed: NONE };
      // Only its row can tell whether an orphan has moved to another owner.
      if (field.value.needsLoadedTarget || (field.orphanRemoval && field.mappedBy?.reference))
        for (const target of removed) if (target.hollow) this.missing.reference(target);
      if (field.inverses.length > 0 || field.orphanRemoval) edits.push({ owner, field, added, removed });
    }
  }

  /** The usual way to build a graph, a new child in the collection of its new parent, leaves nothing to follow. */
  #isMirrored({ entity }: StateManager, field: FieldMetaData, value: unknown): boolean {
    const { inverses, value: via } = field;
    if (!field.reference || field.orphanRemoval || inverses.length !== 1) return false;
    const parent = this.broker.context.stateOf(value);
    if (parent?.status !== Status.New || parent.type !== via.target || inverses[0].entity !== parent.type) return false;
    return isInShortList(readField(parent.entity, inverses[0]), entity);
  }

  #currentTargets(field: FieldMetaData, value: unknown, known: Set<StateManager> | undefined): readonly StateManager[] {
    if (!field.container) {
      const target = value === null || value === undefined ? undefined : this.#targetOf(value, field.value, known);
      return target ? [target] : NONE;
    }
    const search: Search = { finder: this, field, known, targets: [] };
    visitRelated(field, value, RelationEditFinder.#collect, search);
    return search.targets;
  }

  static #collect(this: void, related: unknown, via: ValueMetaData, { finder, field, known, targets }: Search): void {
    const target = finder.#targetOf(related, via, known);
    if (target && via === field.value) targets.push(target);
  }

  #targetOf(related: unknown, via: ValueMetaData, known: Set<StateManager> | undefined): StateManager | undefined {
    const { context } = this.broker;
    const state = known && (context.stateOf(related) ?? context.twinOf(related));
    return state && known.has(state) ? state : this.#admit(related, via);
  }

  /** A container that was assigned without being loaded can only be compared once it has been. */
  #hasStoredState(owner: StateManager): boolean {
    const { entity, enhanced } = owner;
    const row = owner.row!;
    const lacking: FieldMetaData[] = [];
    for (const field of enhanced.unloadable) {
      if ((field.container ?? field.relation) && row[field.slot] === undefined && !isFieldUnchanged(owner, field))
        lacking.push(field);
    }
    for (const field of enhanced.handles) {
      if (!field.large || isFieldUnchanged(owner, field)) continue;
      const edits = editsOf(readField(entity, field));
      if (!edits?.isBoundTo(field, row)) throw irreplaceable(field);
      if (!edits.probed) lacking.push(field);
    }
    for (const field of lacking) this.missing.field(owner, field);
    return lacking.length === 0;
  }

  /** In the snapshot, an entity that has been detached gives way to its managed twin, as it does in the new state. */
  #storedTargets({ row }: StateManager, field: FieldMetaData): StateManager[] {
    const targets: StateManager[] = [];
    row![field.slot] = mapRelated(field, row![field.slot], (entity, via) => {
      const twin = this.broker.context.storedAs(managedTwin(this.broker, entity as object, via));
      // The old row has gone, and a link to the new one would pass for being stored already.
      if (twin.status === Status.New && field.container && !field.mappedBy) {
        const text = `was loaded with an earlier ${String(twin)}. Refresh its owner before you change it`;
        throw misuse(IllegalStateError, field, text);
      }
      if (via === field.value) targets.push(twin);
      else if (via.needsLoadedTarget && twin.hollow) this.missing.reference(twin);
      return twin.entity;
    });
    return targets;
  }

  /** The state manager that a newly related object stands for; `undefined` if it is to be dropped as removed. */
  #admit(related: unknown, via: ValueMetaData): StateManager | undefined {
    const { broker } = this;
    const { context } = broker;
    const { field } = via;
    const target = via.target!;
    if (!(related instanceof target.describedType) || (via.exact && context.model.findTypeOf(related) !== target)) {
      const hint = via.exact ? 'It is @Nonpolymorphic' : `Use em.getReference(${target.name}, id) for an id`;
      throw misuse(InvalidValueError, field, `holds ${describeValue(related)} where a ${target.name} belongs. ${hint}`);
    }
    let state = stateOf(related);
    const inContext = state?.context === context;
    const twin = inContext ? undefined : context.twinOf(related);
    if (twin?.status === Status.Removed) return this.#admit(twin.entity, via);
    if (!inContext || state!.status === Status.Removed) {
      const removedByUser = state !== undefined && (state.flags & Flag.RemovedByUser) !== 0;
      const cascades = via.cascade.has('PERSIST') && !removedByUser;
      if (cascades && (inContext || !isStored(context, context.model.typeOf(related, 'persist'), related))) {
        for (const added of persist(broker, related)) {
          this.persisted.push(added);
          broker.transaction?.settled?.persisted(added);
        }
        state = stateOf(related)!;
        if (inContext) this.persisted.push(state);
      } else if (inContext || (removedByUser && state!.status === Status.Transient)) {
        if (isPrunable(via)) return undefined;
        throw misuse(
          IllegalStateError,
          field,
          `refers to ${String(state)}, which was removed. Clear the field, or persist that again`,
        );
      } else {
        state = this.#standIn(related, via);
      }
    }
    // A link to a hidden row, such as another tenant's, is refused as one to no row would be.
    if (state!.hollow && (via.needsLoadedTarget || broker.view?.filterSet.hides(target)))
      this.missing.reference(state!);
    return state;
  }

  /** A detached entity counts for its row. So does a copy of one, once that row is known to exist. */
  #standIn(related: object, via: ValueMetaData): StateManager {
    const target = via.target!;
    const unsaved = (): Error =>
      misuse(
        IllegalStateError,
        via.field,
        `refers to a new ${target.name} that was never persisted. Persist it, or add cascade: ['PERSIST']`,
      );
    if (keyOfEntity(target, related) === undefined) throw unsaved();
    const twin = managedTwin(this.broker, related, via);
    if (twin.hollow && (stateOf(related)?.status ?? Status.Transient) < Status.Managed)
      this.missing.reference(twin, unsaved);
    return twin;
  }
}

/** Another entity's large container would be stored as an empty one. */
function assertOwnHandles({ entity, enhanced }: StateManager): void {
  for (const field of enhanced.handles) {
    const source = field.large ? editsOf(readField(entity, field))?.source : undefined;
    if (source && source.owner.entity !== entity) throw irreplaceable(field);
  }
}

const irreplaceable = (field: FieldMetaData): Error =>
  misuse(IllegalStateError, field, 'is large, and cannot be replaced. Add to it and delete from it');

/** A removed entity simply drops out of collections and inverse sides; a key that points to it is a mistake. */
export function isPrunable({ field, role }: ValueMetaData): boolean {
  return role === 'element' || (role === 'value' && field.mappedBy !== undefined);
}

/** The state manager in this context for an entity, which may be a detached copy. */
export function managedTwin({ context }: Broker, entity: object, via: ValueMetaData): StateManager {
  const own = context.stateOf(entity);
  if (own) return own;
  const type = context.model.findTypeOf(entity) ?? via.target!;
  const key = keyOfEntity(type, entity);
  if (key === undefined)
    throw misuse(
      IllegalStateError,
      via.field,
      `refers to a ${type.name} that is not stored. Persist it, or clear the field`,
    );
  return context.reference(type, key);
}

export function misuse(
  kind: typeof IllegalStateError | typeof InvalidValueError,
  field: FieldMetaData,
  text: string,
): Error {
  return new kind(`${field.fullName} ${text}.`, { entity: field.entity.name, field: field.path });
}

import { IllegalStateError } from '@perdure/config';
import type { FieldMetaData } from '@perdure/metadata';
import type { Broker } from '../context/broker';
import { keyOfEntity } from '../context/entity-keys';
import type { StateManager } from '../context/state-manager';
import { Status } from '../context/status';
import { containerOf, elementOf, itemsOf, removeItems } from '../enhance/containers';
import { holderOf, readField, writeField } from '../enhance/field-access';
import { isStoredByOwner } from '../enhance/related';
import { editsOf } from '../large/large-edits';
import type { MissingState } from './missing-state';
import { isInShortList, managedTwin, misuse, type RelationEdit } from './relation-edits';

/** Carries a change on one side of a two-way relation to the other side, or reports that they disagree. */
export class InverseManager {
  readonly #warned = new Set<string>();
  #touched = new Set<StateManager>();
  #members = new Map<unknown, Set<unknown>>();
  #leaving = new Map<unknown, { field: FieldMetaData; entities: Set<unknown> }>();

  constructor(
    private readonly broker: Broker,
    private readonly missing: MissingState,
  ) {}

  /** Gives the entities that it changed. Running it again on the same edits changes nothing. */
  apply(edits: readonly RelationEdit[]): Set<StateManager> {
    this.#touched = new Set();
    this.#members = new Map();
    this.#leaving = new Map();
    if (this.broker.kernel.settings.inverses === 'off') return this.#touched;
    for (const edit of edits) for (const target of edit.removed) this.#mirror(edit, target, false);
    for (const [container, { field, entities }] of this.#leaving) {
      removeItems(field, container, (element) => entities.has(this.#twin(field, element)));
    }
    this.#members = new Map();
    for (const edit of edits) for (const target of edit.added) this.#mirror(edit, target, true);
    return this.#touched;
  }

  #mirror(edit: RelationEdit, target: StateManager, linked: boolean): void {
    if (target.status === Status.Removed) return;
    for (const inverse of edit.field.inverses) {
      // A side that stores nothing needs mending only where it is loaded.
      const stores = isStoredByOwner(inverse);
      if (target.hollow) {
        if (stores) this.missing.reference(target, linked ? undefined : () => undefined);
        continue;
      }
      if (!target.type.isA(inverse.entity) || !edit.owner.type.isA(inverse.value.target!)) continue;
      if (!linked && this.#holds(edit.owner, edit.field, target)) continue;
      const value = readField(target.entity, inverse);
      if (value === undefined && target.row && inverse.unloadable) {
        if (stores) this.missing.field(target, inverse);
        // If the user deleted the property, its snapshot would now be out of date.
        else target.row[inverse.slot] = undefined;
      } else if (inverse.large && editsOf(value)?.source) {
        if (stores) this.#mirrorLarge(edit, target, inverse, linked);
      } else if (inverse.container) {
        this.#mirrorMany(edit, target, inverse, linked);
      } else {
        this.#mirrorOne(edit, target, inverse, linked);
      }
    }
  }

  #mirrorOne(edit: RelationEdit, target: StateManager, inverse: FieldMetaData, linked: boolean): void {
    const current = this.#twin(inverse, readField(target.entity, inverse));
    if ((current === edit.owner.entity) === linked || !this.#mayChange(edit, target, inverse)) return;
    if (linked && current !== null && current !== this.#twin(inverse, target.row?.[inverse.slot])) {
      const other = String(this.broker.context.stateOf(current));
      throw misuse(
        IllegalStateError,
        inverse,
        `of ${String(target)} is ${other}, yet ${edit.field.fullName} of ${String(edit.owner)} was given it. Make them agree`,
      );
    }
    writeField(target.entity, inverse, linked ? edit.owner.entity : null);
  }

  #mirrorMany(edit: RelationEdit, target: StateManager, inverse: FieldMetaData, linked: boolean): void {
    const { owner } = edit;
    if (this.#holds(target, inverse, owner) === linked || !this.#mayChange(edit, target, inverse)) return;
    let container = readField(target.entity, inverse);
    if (!linked) {
      const leaving = this.#leaving.get(container) ?? { field: inverse, entities: new Set() };
      this.#leaving.set(container, leaving);
      leaving.entities.add(owner.entity);
      return;
    }
    if (container === undefined || container === null)
      writeField(target.entity, inverse, (container = containerOf(inverse, [])));
    const edits = editsOf(container);
    if (inverse.container === 'map') this.#put(edits ?? (container as Map<unknown, unknown>), inverse, owner);
    else if (edits) edits.set(owner.entity, owner.entity);
    else if (Array.isArray(container)) container.push(owner.entity);
    else (container as Set<unknown>).add(owner.entity);
    this.#members.get(container)?.add(owner.entity);
  }

  #mirrorLarge(edit: RelationEdit, target: StateManager, inverse: FieldMetaData, linked: boolean): void {
    const edits = editsOf(readField(target.entity, inverse))!;
    const { entity } = edit.owner;
    // The edit came from this very field, or it is a map whose key only it can know.
    if (inverse.container === 'map' && !inverse.mapKey) return;
    const key = inverse.mapKey ? readField(entity, inverse.mapKey) : entity;
    if (edits.verdictOn(key) === linked || !this.#mayChange(edit, target, inverse)) return;
    if (linked) edits.set(key, entity);
    else edits.delete(key);
  }

  #put(map: { set(key: unknown, value: unknown): unknown }, field: FieldMetaData, element: StateManager): void {
    if (!field.mapKey)
      throw misuse(IllegalStateError, field, `needs a key for ${String(element)}. Put it in the map yourself`);
    const key = readField(element.entity, field.mapKey);
    // An id that is still to be generated is filled in when the map is keyed again after the flush.
    const provisional = key === undefined || key === null || (field.mapKey.generation && element.status === Status.New);
    if (!provisional && map instanceof Map && map.has(key)) {
      throw misuse(IllegalStateError, field, `has an entry with the key of ${String(element)} already`);
    }
    map.set(provisional ? element.entity : key, element.entity);
  }

  /** Whether the field's current value has the entity in it. */
  #holds(holder: StateManager, field: FieldMetaData, { entity }: StateManager): boolean {
    const value = holderOf(holder.entity, field) && readField(holder.entity, field);
    if (!field.container) return this.#twin(field, value) === entity;
    if (isInShortList(value, entity)) return true;
    let members = this.#members.get(value);
    if (!members) {
      members = new Set(itemsOf(field, value).map((item) => this.#twin(field, elementOf(field, item))));
      if (value) this.#members.set(value, members);
    }
    return members.has(entity);
  }

  /** The managed entity that a value stands for, which is nearly always the value itself. */
  #twin(field: FieldMetaData, value: unknown): unknown {
    if (value === undefined || value === null) return null;
    const { context } = this.broker;
    if (context.stateOf(value) || !(value instanceof field.value.target!.describedType)) return value;
    return keyOfEntity(field.value.target!, value) === undefined
      ? value
      : managedTwin(this.broker, value, field.value).entity;
  }

  #mayChange({ owner, field }: RelationEdit, target: StateManager, inverse: FieldMetaData): boolean {
    const { inverses, log } = this.broker.kernel.settings;
    if (inverses === 'manage') {
      this.broker.transaction?.settled?.editing(target, inverse);
      return Boolean(this.#touched.add(target));
    }
    const text = `of ${String(owner)} was changed, but its other side, ${inverse.fullName} of ${String(target)}, was not`;
    const error = misuse(IllegalStateError, field, text);
    if (inverses === 'exception') throw error;
    if (!this.#warned.has(error.message)) log.warn(error.message);
    this.#warned.add(error.message);
    return false;
  }
}

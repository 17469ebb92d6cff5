import { ConstraintViolationError, IllegalStateError, InvalidValueError, NotLoadedError } from '@perdure/config';
import {
  deepEqual,
  type FieldMetaData,
  locateError,
  ROW_KEY,
  ROW_TYPE,
  ROW_VERSION,
  sameValue,
  type StateRow,
} from '@perdure/metadata';
import type { Broker } from '../context/broker';
import { isUnassigned } from '../context/entity-keys';
import { isFieldUnchanged } from '../context/snapshots';
import { StandIns } from '../context/stand-ins';
import type { StateManager } from '../context/state-manager';
import { Flag } from '../context/status';
import { containerOf } from '../enhance/containers';
import { sameEntries } from '../enhance/entry-diff';
import { holderOf, readField, unloadField, writeField } from '../enhance/field-access';
import { mapRelated, type RelatedVisitor } from '../enhance/related';
import { isLoadedElsewhere, loadedEmbeddables } from '../enhance/stamp';
import { assertOwnTenant } from '../filters/tenants';
import { assertUnread } from '../large/stored-stream';
import { conflict } from '../operations/lock';
import { deletionMark, isSoftRemoved, withoutSoftRemoved } from '../operations/soft-delete';
import { type EntityChange, PendingStream } from '../store/entity-change';
import { stampUpdate } from './managed-fields';
import { managedTwin, misuse } from './relation-edits';

export interface Change extends EntityChange {
  readonly state: StateManager;
  /** The update is a soft delete. */
  readonly removes?: true;
}

const NO_FIELDS: readonly FieldMetaData[] = [];

/** Works out what to write for settled entities. It checks every value, and sends nothing. */
export class ChangeBuilder {
  #now: number | undefined = undefined;

  constructor(private readonly broker: Broker) {}

  /** All that one flush stamps has the same time. */
  get now(): number {
    return (this.#now ??= Date.now());
  }

  insert(state: StateManager): Change {
    const { entity, type, enhanced } = state;
    // An initialiser such as `id = ''` is no value to check.
    for (const field of enhanced.generated) {
      if (!field.surrogate && readField(entity, field) === '') writeField(entity, field, undefined);
    }
    const row = this.#capture(state);
    for (const field of enhanced.generated) if (isUnassigned(row[field.slot])) row[field.slot] = null;
    for (const { slot } of enhanced.timestamps) row[slot] ??= this.now;
    if (type.tenantField) assertOwnTenant(this.broker, type.tenantField, row);
    for (const field of type.slots) {
      if (row[field.slot] === undefined) fillAbsent(entity, field, row);
      if (row[field.slot] !== null || field.nullable) checkNewValue(field, entity, row);
      else if (!enhanced.filledOnInsert.includes(field) || (field.defaulted && field.insertable))
        checkPresent(state, field, row);
    }
    return { kind: 'insert', type, entity, state, before: undefined, after: row, changed: NO_FIELDS };
  }

  /** `changed` is empty when the edits come to nothing that is stored; `after` is then just the new snapshot. */
  update(state: StateManager): Change {
    const { entity, type } = state;
    const { context } = this.broker;
    const before = context.model.hasSoftDelete ? withoutSoftRemoved(context, state) : state.row!;
    const after = this.#capture(state, before);
    const changed: FieldMetaData[] = [];
    for (const field of type.slots) {
      const { slot } = field;
      if (isKept(state, field, after)) after[slot] = before[slot];
      else if (after[slot] === undefined || after[slot] === null) after[slot] = field.container ? [] : null;
      if (isSame(field, before[slot], after[slot])) {
        if (field.indexed) after[slot] = before[slot];
        continue;
      }
      if (field.id || field.mapsId.length > 0) {
        throw misuse(
          IllegalStateError,
          field,
          `of ${String(state)} was changed, but an id never changes. Remove the entity and persist a new one`,
        );
      }
      // A version that the user set says which one they expect to be stored.
      if (field.version) throw conflict(state, 'changed');
      if (field === type.tenantField) assertOwnTenant(this.broker, field, after);
      if (!field.updatable) continue;
      if (after[slot] === null && !field.nullable && !field.timestamp) checkPresent(state, field, after);
      else checkNewValue(field, entity, after);
      changed.push(field);
    }
    if (changed.length > 0 && state.enhanced.timestamps.length > 0) stampUpdate(state, after, changed, this.now);
    after[ROW_KEY] = before[ROW_KEY];
    after[ROW_VERSION] = before[ROW_VERSION];
    return { kind: 'update', type, entity, state, before, after, changed };
  }

  delete(state: StateManager): Change {
    const { entity, type, row } = state;
    const version = type.versionField;
    if (version && !sameValue(version.value.type, readField(entity, version), row![version.slot]))
      throw conflict(state, 'changed');
    if (!isSoftRemoved(state))
      return { kind: 'delete', type, entity, state, before: row, after: row!, changed: NO_FIELDS };
    const mark = type.softDeleteField!;
    const after = row!.with(mark.slot, row![mark.slot] || deletionMark(mark, this.now));
    const changed = [mark];
    stampUpdate(state, after, changed, this.now);
    return { kind: 'update', type, entity, state, before: row, after, changed, removes: true };
  }

  #capture(state: StateManager, before?: StateRow): StateRow {
    const { entity, enhanced, type } = state;
    const row = new Array<unknown>(type.rowLength);
    row[ROW_TYPE] = type;
    enhanced.shape.capture(entity, row);
    for (const field of enhanced.unloadable)
      if (field.parent && row[field.slot] === undefined) assertNotMoved(state, field);
    for (const field of enhanced.relations) {
      const { slot } = field;
      // An untouched relation is no change, even if what it refers to has been detached or deleted since.
      const untouched = before && !field.large && row[slot] !== undefined && isFieldUnchanged(state, field);
      row[slot] = untouched ? before[slot] : this.#withTwins(field, row[slot]);
    }
    return row;
  }

  #withTwins(field: FieldMetaData, state: unknown): unknown {
    const { broker } = this;
    return field.reference && broker.context.stateOf(state) ? state : mapRelated(field, state, twinOf, broker);
  }
}

const twinOf: RelatedVisitor<Broker> = (entity, via, broker) => {
  const twin = managedTwin(broker, entity as object, via).entity;
  if (twin !== entity) (broker.context.standIns ??= new StandIns(broker.context)).add(entity as object, twin);
  return twin;
};

/** In an embeddable that was loaded somewhere else, a field that is not loaded stands for what is stored there. */
function assertNotMoved(state: StateManager, field: FieldMetaData): void {
  const holder = holderOf(state.entity, field);
  const origin = holder && loadedEmbeddables.get(holder);
  if (!origin || field.mappedBy || state.flags & Flag.Deleted) return;
  if (state.row?.[field.parent!.slot] && !isLoadedElsewhere(holder, field.parent!, state.key)) return;
  throw new NotLoadedError(
    `${field.fullName} is not loaded, and ${String(state)} is being given that embeddable, so it would be lost. ` +
      `Load ${origin.usage.path}.${field.name} before you move it.`,
    { entity: field.entity.name, field: field.path },
  );
}

const isInNullEmbeddable = ({ parent }: FieldMetaData, row: StateRow): boolean =>
  parent !== undefined && row[parent.slot] === null;

/** Gives a field that a new entity left `undefined` the value that loading it would. */
function fillAbsent(entity: object, field: FieldMetaData, row: StateRow): void {
  if (isInNullEmbeddable(field, row)) {
    row[field.slot] = field.container ? [] : null;
  } else if (field.mappedBy) {
    if (field.unloadable) unloadField(entity, field);
  } else if (!field.defaulted) {
    row[field.slot] = field.container ? [] : null;
    if (!field.large && !field.version) writeField(entity, field, field.container ? containerOf(field, []) : null);
  }
}

/** The entity says nothing about the field, so the snapshot stands. */
function isKept(state: StateManager, field: FieldMetaData, after: StateRow): boolean {
  if (field.surrogate) return true;
  if (field.stream) return isFieldUnchanged(state, field);
  if (isInNullEmbeddable(field, after)) return isInNullEmbeddable(field, state.row!);
  // A handler may spell an untouched value differently from how it is stored.
  const isHandled = field.value.kind === 'basic' && !field.container && !field.value.type.plain;
  if (isHandled && isFieldUnchanged(state, field)) return true;
  return after[field.slot] === undefined && field.unloadable;
}

function isSame(field: FieldMetaData, before: unknown, after: unknown): boolean {
  if (before === after) return true;
  if (before === undefined || before === null || after === null) return false;
  if (field.container) return sameEntries(field, before as unknown[], after as unknown[]);
  return field.value.kind === 'basic' && !field.stream && deepEqual(before, after);
}

function checkPresent(state: StateManager, field: FieldMetaData, row: StateRow): void {
  const writes = state.row ? field.updatable : field.insertable;
  if (!writes || field.container || isInNullEmbeddable(field, row)) return;
  if (field.embedded && field.embedded.fields.every((inner) => state.enhanced.filledOnInsert.includes(inner))) return;
  const remedy = field.id
    ? 'Assign it, or add @GeneratedValue()'
    : `Give it a value, or declare it with { ${field.value.kind === 'basic' ? 'nullable' : 'optional'}: true }`;
  throw new ConstraintViolationError(`${field.fullName} is required, but ${String(state)} has none. ${remedy}.`, {
    kind: 'not-null',
    entity: field.entity.name,
    field: field.path,
  });
}

function checkNewValue(field: FieldMetaData, entity: object, row: StateRow): void {
  const state = row[field.slot];
  if (state === null && field.container) row[field.slot] = [];
  if (field.mapKey && state) checkMapKeys(field, readField(entity, field));
  if (!(field.stream && state instanceof PendingStream)) return;
  try {
    assertUnread(state);
  } catch (error) {
    throw locateError(error, field.entity.name, field.path);
  }
}

/** Such a map's keys are not stored, so one that its element does not have would change on the next load. */
function checkMapKeys(field: FieldMetaData, map: unknown): void {
  const mapKey = field.mapKey!;
  if (!(map instanceof Map) || mapKey.value.kind !== 'basic' || mapKey.generation) return;
  const keys = new Set<unknown>();
  for (const element of map.values() as Iterable<object>) {
    const key = Object.hasOwn(element, mapKey.name) ? readField(element, mapKey) : element;
    if (keys.has(key))
      throw misuse(InvalidValueError, field, `has two entries whose ${mapKey.path} is the same, and is keyed by that`);
    keys.add(key);
  }
}

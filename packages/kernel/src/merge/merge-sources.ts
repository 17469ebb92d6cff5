import { describeValue, IllegalArgumentError, OptimisticLockError } from '@perdure/config';
import {
  type ClassMetaData,
  deepEqual,
  type FieldMetaData,
  type Key,
  locateError,
  ROW_VERSION,
  sameValue,
  type ValueMetaData,
} from '@perdure/metadata';
import { isUnassigned, keyOfEntity, supplierOf } from '../context/entity-keys';
import type { StateManager } from '../context/state-manager';
import { Flag } from '../context/status';
import { stateOf } from '../enhance/stamp';
import { editsOf } from '../large/large-edits';
import { isStoredStream } from '../large/stored-stream';
import { conflict } from '../operations/lock';
import { generatesNumbers } from '../operations/persist';
import { readFromRolledBack, showsUndoneWrites } from '../transaction/tentative-reads';
import { givenValue } from './merge-values';

export function isEntityData(type: ClassMetaData, given: unknown): given is object {
  return typeof given === 'object' && given !== null && !Array.isArray(given) && !isScalarId(type, given);
}

export function isBareReference(given: object): boolean {
  const state = stateOf(given);
  return state !== undefined && state.hollow && !(state.flags & Flag.EditedReference);
}

export function isFollowed(given: unknown, via: ValueMetaData): boolean {
  return via.cascade.has('MERGE') && isEntityData(via.target!, given) && !isBareReference(given);
}

/** Dates and buffers are ids, and an embedded id is given as the object of its fields. */
function isScalarId({ identity }: ClassMetaData, given: object): boolean {
  if (given instanceof Date || ArrayBuffer.isView(given)) return true;
  const { embedded, name } = identity.fields[0];
  return embedded !== undefined && !(name in given) && embedded.fields.every((field) => field.name in given);
}

export function keyOfSource(type: ClassMetaData, object: object): Key | undefined {
  if (object instanceof type.describedType) return keyOfEntity(type, object);
  const { identity } = type;
  const entries = identity.fields.map((field) => {
    const supplier = supplierOf(type, field);
    const supplied = supplier?.mapsId.length === 1 ? givenValue(object, supplier) : undefined;
    const fromSupplier =
      typeof supplied === 'object' && supplied !== null
        ? givenValue(supplied, supplier!.value.target!.identity.fields[0])
        : supplied;
    return [field.name, field.surrogate ? undefined : (givenValue(object, field) ?? fromSupplier)] as const;
  });
  const isMissing = (field: FieldMetaData, value: unknown): boolean => {
    if (field.generation ? isUnassigned(value) : value === undefined || value === null) return true;
    const target = field.relation && field.value.target!;
    return target !== undefined && isEntityData(target, value) && keyOfSource(target, value) === undefined;
  };
  if (identity.fields.some((field, index) => isMissing(field, entries[index][1]))) return undefined;
  return identity.keyOfId(entries.length === 1 && !identity.idClass ? entries[0][1] : Object.fromEntries(entries));
}

export function checkVersion(
  { type, object, key }: { type: ClassMetaData; object: object; key: Key | undefined },
  stored: StateManager | undefined,
): void {
  if (!type.versioned) return;
  const field = type.versionField;
  const copy = stateOf(object);
  const detached = copy?.row;
  const given = field && givenValue(object, field);
  const claimsRow = field ? !isUnassigned(given) : detached !== undefined;
  if (!stored) {
    if (key !== undefined && (claimsRow || type.identity.components.some(generatesNumbers)))
      throw missingRow(type, key);
    return;
  }
  if (!stored.row) return;
  if (field && given !== undefined) {
    const valueType = field.value.type;
    let version: unknown;
    try {
      version = given === null ? null : valueType.toState(valueType.coerce(given));
    } catch (error) {
      throw locateError(error, type.name, field.path);
    }
    if (version !== stored.row[field.slot]) throw conflict(stored, 'changed');
  }
  // The store's own version can be finer than the field's, or have no field at all.
  const asRead = detached && (!field || sameValue(field.value.type, given, detached[field.slot]));
  if (!asRead) return;
  if (!deepEqual(detached[ROW_VERSION], stored.row[ROW_VERSION])) throw conflict(stored, 'changed');
  if (showsUndoneWrites(copy, stored.row)) throw readFromRolledBack(stored);
}

/** Whether a large or stream field has anything to copy. One that only shows what is stored has not. */
export function takesHandle(object: object, field: FieldMetaData, stored: StateManager | undefined): boolean {
  const given = givenThroughEmbeddables(object, field);
  if (field.stream) {
    const contents = [stateOf(object)?.row?.[field.slot], stored?.row?.[field.slot]];
    return !contents.some((content) => content !== undefined && isStoredStream(given, content));
  }
  const edits = editsOf(given);
  const showsStored = edits?.source !== undefined && edits.source.owner.entity === object && edits.keys().length === 0;
  if (given === undefined || showsStored) return false;
  if (!stored?.row && !edits?.source) return true;
  throw new IllegalArgumentError(
    `${field.fullName} is large, so merge cannot replace it with ${describeValue(given)}. Add to and delete from the managed entity's own.`,
    { entity: field.entity.name, field: field.path },
  );
}

function givenThroughEmbeddables(object: object, field: FieldMetaData): unknown {
  const holder = field.parent ? givenThroughEmbeddables(object, field.parent) : object;
  return typeof holder === 'object' && holder !== null ? givenValue(holder, field) : undefined;
}

export function missingRow(type: ClassMetaData, key: Key | undefined): OptimisticLockError {
  return new OptimisticLockError(
    `${type.name} ${type.identity.describe(key)} does not exist: it was deleted since it was read. To insert it anew, leave out its version and any generated id.`,
    { entity: type.name, id: key === undefined ? undefined : type.identity.idOfKey(key) },
  );
}
